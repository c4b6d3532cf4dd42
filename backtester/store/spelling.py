"""Spelling a whole column at once, for a file of text.

A column's cells are the rows of a matrix of bytes, padded with zeros. No Python runs for a single figure.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
import orjson
import pandas as pd
from numpy.typing import NDArray

Cells: TypeAlias = NDArray[np.uint8]
_CHUNK_ROWS, _WIDEST_FIGURE = 20_000, 24


def chunks(table: pd.DataFrame) -> Iterator[list["pd.Series[Any]"]]:
    """Its columns, a few rows at a time."""
    for start in range(0, len(table), _CHUNK_ROWS):
        yield [column for _, column in table.iloc[start : start + _CHUNK_ROWS].items()]


def figures(column: "pd.Series[Any]") -> Cells | None:
    """In the fewest digits that are exact, with NaN as nothing.

    None unless all are numbers with no exponent.
    """
    if (kind := column.dtype.kind) not in "if":
        return None
    is_blank = column.isna().to_numpy()
    values = column.to_numpy(np.int64 if kind == "i" else np.float64, na_value=0) + 0  # with no minus zero
    sizes = np.abs(values)
    if sizes.max() >= 1e15 or ((sizes < 1e-4) & (sizes > 0)).any():
        return None
    spelled = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] + b"," + bytes(_WIDEST_FIGURE)
    ends = np.flatnonzero(np.frombuffer(spelled, np.uint8) == ord(","))
    lengths = np.diff(ends, prepend=-1) - 1
    width = int(lengths.max())
    from_each_byte = np.ndarray(len(spelled) - width, f"V{width}", spelled, strides=1)
    cells = from_each_byte[ends - lengths].view(np.uint8).reshape(-1, width)
    return np.asarray(cells * np.tri(width + 1, width, -1, np.uint8).take(lengths * ~is_blank, axis=0))


def dates(column: "pd.Series[Any]") -> Cells:
    """As 1987-10-20, with a missing one as nothing."""
    codes, distinct = pd.factorize(column.to_numpy())
    return np.append(distinct.astype("M8[D]").astype("S10"), b"").take(codes).view(np.uint8).reshape(-1, 10)


def picked(texts: list[str], places: Any) -> Cells:
    """A cell for each of some places among the texts, none of which holds a zero."""
    spelled = np.array([each.encode(errors="backslashreplace") for each in texts], bytes)
    return np.asarray(spelled.take(places).view(np.uint8).reshape(len(places), -1))


def each_once(column: "pd.Series[Any]", spell: Callable[[Any], str], blank: str = "") -> Cells:
    """For any kind of column. A date is given to `spell` as a `date`."""
    is_coded = isinstance(column.dtype, pd.CategoricalDtype)  # either way, a missing value's code is -1
    codes, distinct = (column.cat.codes, column.cat.categories) if is_coded else pd.factorize(column)
    values = distinct.to_numpy().astype("M8[D]") if column.dtype.kind == "M" else distinct
    return picked([*map(spell, values.tolist()), blank], codes)


def joined(parts: list[Cells | bytes], rows: int) -> bytearray:
    """Row by row. Plain bytes stand in every row."""
    blank_row = b"".join(each if isinstance(each, bytes) else bytes(each.shape[1]) for each in parts)
    text, start = bytearray(blank_row) * rows, 0
    for each in parts:
        width = len(each) if isinstance(each, bytes) else each.shape[1]
        if not isinstance(each, bytes):
            np.ndarray(rows, f"V{width}", text, start, len(blank_row))[:] = each.view(f"V{width}")[:, 0]
        start += width
    return text.translate(None, b"\0")
