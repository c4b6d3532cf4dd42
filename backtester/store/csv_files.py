"""Tables as CSV files, and back.

Cells are spelled a column at a time, as rows of bytes padded with zeros that are dropped on writing. On a
journal of half a million rows that is about ten times faster than `DataFrame.to_csv`.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Bytes: TypeAlias = NDArray[np.uint8]

_FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_TEXT_COLUMNS = (
    "strategy", "contract", "side", "status", "bucket", "financing", "kind", "account", "outcome", "reason",
    "action", "name", "source", "series", "detail", "field", "hedge", "structure", "market",
)  # fmt: skip
_DATE_COLUMNS = ("date", "signal_date", "entry_date", "end_date", "start", "end")
_CHUNK_ROWS = 20_000


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Dates ISO, booleans in lower case, blanks empty. Text that a spreadsheet would run gains a `'`."""
    with path.open("wb") as file:
        file.write(b",".join(_text(str(name)) for name in table.columns) + b"\n")
        for start in range(0, len(table), _CHUNK_ROWS):
            chunk = table.iloc[start : start + _CHUNK_ROWS]
            comma = np.full((len(chunk), 1), ord(","), np.uint8)
            lines = np.hstack([part for _, column in chunk.items() for part in (_cells(column), comma)])
            lines[:, -1] = ord("\n")
            file.write(lines.tobytes().translate(None, b"\0"))


def write_money_by_date(headings: Sequence[str], pieces: Iterable[pd.DataFrame], path: Path) -> None:
    """A table too wide to hold: `date`, then a column of money for each heading. Each piece has some rows."""
    with path.open("wb") as file:
        file.write(b",".join(map(_text, ["date", *headings])) + b"\n")
        for piece in pieces:
            money = _cells(pd.Series(piece.to_numpy().ravel()))
            commas = np.full((len(money), 1), ord(","), np.uint8)
            after_date = np.hstack([commas, money]).reshape(len(piece), -1)
            ends = np.full((len(piece), 1), ord("\n"), np.uint8)
            lines = np.hstack([_cells(piece.index.to_series()), after_date, ends])
            file.write(lines.tobytes().translate(None, b"\0"))


def _cells(column: "pd.Series[Any]") -> Bytes:
    if (kind := column.dtype.kind) in "fiu":
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        known = np.nan_to_num(numbers, posinf=1e18, neginf=1e18)
        for places in (2, 6, 8) if kind == "f" else (0,):
            scaled = np.round(known * 10**places)
            if np.abs(scaled).max() < 1e15 and (scaled / 10**places == known).all():
                return np.asarray(_digits(scaled.astype(np.int64), places) * ~np.isnan(numbers)[:, None])
    codes, values = pd.factorize(column)
    distinct = values.to_numpy().astype("M8[D]").tolist() if kind == "M" else values.tolist()
    return np.array([*map(_text, distinct), b""])[codes].view(np.uint8).reshape(len(column), -1)


def _digits(scaled: NDArray[np.int64], places: int) -> Bytes:
    """Integers over ten to the `places`, without the zeros that lead or, after the first decimal, trail."""
    left, trailing, columns = np.abs(scaled), np.ones(len(scaled), bool), []
    if left.max() < 2**32:
        left = left.astype(np.uint32)  # which divides several times faster
    for position in range(max(len(str(left.max())), places + 1)):
        is_leading = (left == 0) & (position > places)
        higher = left // 10
        left, digit = higher, (left - 10 * higher).astype(np.uint8)
        trailing &= (digit == 0) & (position < places - 1)
        if places and position == places:
            columns.append(np.full(len(scaled), ord("."), np.uint8))
        columns.append((digit + ord("0")) * ~(is_leading | trailing))
    return np.column_stack([(scaled < 0) * np.uint8(ord("-")), *columns[::-1]])


def _text(value: Any) -> bytes:
    if isinstance(value, float):
        return np.format_float_positional(value + 0.0, trim="0").encode()
    if not isinstance(value, str):
        return (str(value).lower() if isinstance(value, bool) else str(value)).encode()
    text = value.replace("\0", " ")
    text = "'" + text if re.match(_FORMULA, text) else text
    quoted = '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
    return quoted.encode(errors="backslashreplace")


def read_csv(path: Path) -> pd.DataFrame:
    text = dict.fromkeys(_TEXT_COLUMNS, str)
    table = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""])
    for name in table.columns:
        if name in text:
            table[name] = table[name].fillna("").astype(object).replace(f"^'({_FORMULA})", r"\1", regex=True)
        elif name in _DATE_COLUMNS:
            table[name] = pd.to_datetime(table[name], format="%Y-%m-%d").astype("M8[ns]")
        elif table.empty:
            table[name] = table[name].astype(float)
    return table


def holds_words(column: "pd.Series[Any]") -> bool:
    """Whether a column that `read_csv` gave has text where there should be figures."""
    return column.name not in _TEXT_COLUMNS and pd.api.types.infer_dtype(column) == "string"
