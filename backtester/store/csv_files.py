"""Tables as CSV files, and back.

`DataFrame.to_csv` is several times slower, and would write 1e-05 and True, and leave a formula as it is.
"""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from backtester.store.spelling import Cells, chunks, dates, each_once, figures, joined

_FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
_TEXT_COLUMNS = (
    "strategy", "contract", "side", "status", "bucket", "financing", "kind", "account", "outcome", "reason",
    "action", "name", "source", "series", "detail", "field", "hedge", "structure", "market", "dropped_by",
    "tenor",
)  # fmt: skip
_DATE_COLUMNS = ("date", "signal_date", "entry_date", "end_date", "start", "end")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Dates ISO, booleans in lower case, blanks empty. Text that a spreadsheet would run gains a `'`."""
    with path.open("wb") as file:
        headings = ",".join(_cell(str(heading)) for heading in table.columns)
        file.write(f"{headings}\n".encode(errors="backslashreplace"))
        for columns in chunks(table):
            parts: list[Cells | bytes] = []
            for column in columns:
                cells = dates(column) if column.dtype.kind == "M" else figures(column)
                parts += each_once(column, _cell) if cells is None else cells, b","
            file.write(joined([*parts[:-1], b"\n"], len(columns[0])))


def write_figures_by_date(table: pd.DataFrame, headings: list[str], rows_at_once: int, path: Path) -> None:
    """The same for sums of money, in a table that may be very wide, and too large to copy."""
    write_csv(pd.DataFrame(columns=["date", *headings]), path)
    with path.open("ab") as file:
        for start in range(0, len(table), rows_at_once):
            part = table.iloc[start : start + rows_at_once]
            for day, row in zip(part.index.astype(str), np.ascontiguousarray(part), strict=True):
                cells = orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].replace(b"null", b"")
                file.write(b"%b,%b\n" % (day.encode(), cells))


@lru_cache(1024, typed=True)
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
