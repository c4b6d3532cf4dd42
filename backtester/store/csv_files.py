"""Tables as CSV files, and back.

`DataFrame.to_csv` is several times slower, and would write 1e-05 and True, and leave a formula as it is.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_TEXT_COLUMNS = (
    "strategy", "contract", "side", "status", "bucket", "financing", "kind", "account", "outcome", "reason",
    "action", "name", "source", "series", "detail", "field", "hedge", "structure", "market", "dropped_by",
    "tenor",
)  # fmt: skip
_DATE_COLUMNS = ("date", "signal_date", "entry_date", "end_date", "start", "end")
_CHUNK_ROWS = 20_000


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Dates ISO, booleans in lower case, blanks empty. Text that a spreadsheet would run gains a `'`."""
    with path.open("wb") as file:
        file.write(_encoded(",".join(_cell(str(heading)) for heading in table.columns) + "\n"))
        for start in range(0, len(table), _CHUNK_ROWS):
            columns = [_cells(column) for _, column in table.iloc[start : start + _CHUNK_ROWS].items()]
            padded = np.hstack(columns)
            padded[:, np.cumsum([each.shape[1] for each in columns]) - 1] = list(
                b"," * (len(columns) - 1) + b"\n"
            )
            file.write(padded.tobytes().translate(None, b"\0"))


def _cells(column: "pd.Series[Any]") -> NDArray[np.uint8]:
    """A row of bytes for each cell, padded with at least one zero."""
    if str(column.dtype) in ("float64", "int64") and _are_plain(
        values := column.to_numpy() + 0
    ):  # no minus zero
        spelled = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].replace(b"null", b"") + b","
        ends = np.flatnonzero(np.frombuffer(spelled, np.uint8) == ord(","))
        lengths = np.diff(ends, prepend=-1) - 1
        width = int(lengths.max()) + 1
        windows = sliding_window_view(np.frombuffer(spelled + bytes(width), np.uint8), width)
        return np.asarray(windows[ends - lengths] * np.tri(width, k=-1, dtype=np.uint8).take(lengths, axis=0))
    codes, distinct = pd.factorize(column)  # so that each is spelled once
    if column.dtype.kind == "M":
        texts = distinct.to_numpy().astype("M8[D]").astype("S10").tolist()
    else:
        texts = [_encoded(_cell(each)) for each in distinct.tolist()]
    width = max(map(len, texts), default=0) + 1
    return (
        np.array([*texts, b""], f"S{width}").take(codes).view(np.uint8).reshape(-1, width)
    )  # a blank's code is -1


def _are_plain(values: Any) -> bool:
    """Whether JSON spells them all with no exponent."""
    sizes = np.abs(values)
    return not ((sizes >= 1e15) | ((sizes < 1e-4) & (sizes > 0))).any()


def _encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _cell(value: Any) -> str:
    if isinstance(value, float):
        text = str(value + 0.0)  # which has no minus zero
        return np.format_float_positional(value, trim="0") if "e" in text else text
    if not isinstance(value, str):
        return str(value).lower() if isinstance(value, bool) else str(value)
    text = value.replace("\0", " ")
    text = "'" + text if re.match(_FORMULA, text) else text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def read_csv(path: Path) -> pd.DataFrame:
    text = dict.fromkeys(_TEXT_COLUMNS, str)
    if path.stem == "daily_attribution":
        del text["financing"]  # which is money there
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
