"""Tables as CSV files, and back.

`DataFrame.to_csv` is several times slower, and would write 1e-05 and True, and leave a formula as it is.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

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
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(",".join(_cell(str(heading)) for heading in table.columns) + "\n")
        for start in range(0, len(table), _CHUNK_ROWS):
            columns = [_cells(column) for _, column in table.iloc[start : start + _CHUNK_ROWS].items()]
            file.write("\n".join([*map(",".join, zip(*columns, strict=True)), ""]))


def _cells(column: "pd.Series[Any]") -> Any:
    if isinstance(column.dtype, np.dtype) and column.dtype in (np.float64, np.int64):
        return _figures(column.to_numpy() + 0)  # which has no minus zero
    codes, values = pd.factorize(column)  # so that each is spelled once
    distinct = values.to_numpy().astype("M8[D]").tolist() if column.dtype.kind == "M" else values.tolist()
    return np.array([*map(_cell, distinct), ""], dtype=object)[codes].tolist()  # a missing value's code is -1


def _figures(values: Any) -> list[str]:
    cells = (
        orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY).decode()[1:-1].replace("null", "").split(",")
    )
    sizes = np.abs(values)
    for place in np.flatnonzero((sizes >= 1e15) | ((sizes < 1e-4) & (sizes > 0))).tolist():  # no exponents
        cells[place] = _cell(values[place].item())
    return cells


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
