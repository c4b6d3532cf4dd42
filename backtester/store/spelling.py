"""Spelling a whole column at once, for a file of text.

A column's cells are the rows of a matrix of bytes, padded with zeros. No Python runs for a single figure.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
import orjson
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Cells: TypeAlias = NDArray[np.uint8]
_CHUNK_ROWS = 20_000


def chunks(table: pd.DataFrame) -> Iterator[list["pd.Series[Any]"]]:
    """Its columns, a few rows at a time."""
    for start in range(0, len(table), _CHUNK_ROWS):
        yield [column for _, column in table.iloc[start : start + _CHUNK_ROWS].items()]


def figures(column: "pd.Series[Any]") -> Cells | None:
    """In the fewest digits that are exact, with NaN as nothing.

    None unless all are numbers with no exponent.
    """
    if str(column.dtype) not in ("float64", "int64"):
        return None
    sizes = np.abs(values := column.to_numpy() + 0)  # which has no minus zero
    if ((sizes >= 1e15) | ((sizes < 1e-4) & (sizes > 0))).any():
        return None
    spelled = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].replace(b"null", b"") + b","
    ends = np.flatnonzero(np.frombuffer(spelled, np.uint8) == ord(","))
    lengths = np.diff(ends, prepend=-1) - 1
    width = int(lengths.max()) + 1
    windows = sliding_window_view(np.frombuffer(spelled + bytes(width), np.uint8), width)
    return np.asarray(windows[ends - lengths] * np.tri(width, k=-1, dtype=np.uint8).take(lengths, axis=0))


def picked(texts: list[str], places: Any) -> Cells:
    """A cell for each of some places among the texts, none of which holds a zero."""
    spelled = np.array([each.encode(errors="backslashreplace") for each in texts], bytes)
    return np.asarray(spelled.take(places).view(np.uint8).reshape(len(places), -1))


def each_once(column: "pd.Series[Any]", spell: Callable[[Any], str], blank: str = "") -> Cells:
    """For any kind of column. A date is given to `spell` as a `date`."""
    codes, distinct = pd.factorize(column)  # a missing value's code is -1
    values = distinct.to_numpy().astype("M8[D]") if column.dtype.kind == "M" else distinct
    return picked([*map(spell, values.tolist()), blank], codes)


def joined(parts: list[Cells | bytes], rows: int) -> bytes:
    """Row by row. Plain bytes stand in every row."""
    columns = [
        np.broadcast_to(np.frombuffer(each, np.uint8), (rows, len(each))) if isinstance(each, bytes) else each
        for each in parts
    ]
    return np.hstack(columns).tobytes().translate(None, b"\0")
