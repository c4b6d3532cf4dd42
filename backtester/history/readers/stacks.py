"""Tables that stand one above another in a grid, as files that were joined end to end do."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from backtester.history.readers.blocks import Layout
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.numbers import is_number, text_of
from backtester.history.readers.roles import is_about_the_file


def unstacked(layout: Layout) -> list[CellGrid]:
    """A grid for each table, with the titles above it. A heading that only repeats the last is dropped."""
    rows, headings = layout.grid.rows, _heading_rows(layout)
    starts, repeats = [0], set()
    for above, heading in pairwise(headings):
        body = (row for row in range(heading - 1, above, -1) if _is_dated(layout, rows[row]))
        if (last := next(body, None)) is None:
            continue
        has_titles = any(text_of(cell) for row in rows[last + 1 : heading] for cell in row)
        if rows[heading] == rows[above] and not has_titles:
            repeats.add(heading)
        else:
            starts.append(last + 1)
    if len(starts) == 1 and not repeats:
        return [layout.grid]
    parts = ([row for row in range(*span) if row not in repeats] for span in pairwise([*starts, len(rows)]))
    return [
        replace(layout.grid, rows=[rows[row] for row in part], lines=[layout.grid.lines[row] for row in part])
        for part in parts
    ]


def _heading_rows(layout: Layout) -> list[int]:
    """The rows that head a column of dates. Most rows begin with a year there, and need no closer look."""
    if (column := layout.first_headed_column()) is None:
        return []
    rows = layout.grid.rows
    worded = [
        number for number, row in enumerate(rows) if len(row) <= column or not str(row[column])[:4].isdigit()
    ]
    return [
        number
        for number in worded
        if not any(map(layout.is_date, rows[number][column : column + 1]))
        and any(map(layout.heads_dates, rows[number]))
        and not any(layout.is_date(cell, numbers=False) for cell in rows[number])
    ]


def _is_dated(layout: Layout, row: list[Any]) -> bool:
    """Whether it is a row of a body, and not a note such as "Start Date" above the next."""
    is_a_note = bool(row) and is_about_the_file(row[0])
    return not is_a_note and any(map(layout.is_date, row)) and any(map(is_number, row))
