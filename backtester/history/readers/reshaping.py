"""Grids that are laid out another way, made into grids that each have their dates down a column."""

from dataclasses import replace
from itertools import pairwise, zip_longest

from backtester.history.readers.blocks import NEAR_ROWS, SEARCHED_ROWS, Layout
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.cells import folded, is_number
from backtester.history.readers.dates import dates_in
from backtester.history.readers.roles import is_about_the_file, role_of


def with_dates_joined(grid: CellGrid) -> CellGrid:
    """The grid with one column of dates, where it has a column each for the year, the month and the day."""
    for header, row in enumerate(grid.rows[:NEAR_ROWS]):
        keys = list(map(folded, row))
        if "date" not in keys and {"year", "month", "day"} <= set(keys):
            places, rows = [keys.index(part) for part in ("year", "month", "day")], grid.rows[:header]
            for cells in grid.rows[header:]:
                day = "-".join(cells[at].removesuffix(".0").zfill(2) for at in places if at < len(cells))
                rest = [cell for at, cell in enumerate(cells) if at not in places]
                rows.append(["date" if cells is row else day, *rest])
            return replace(grid, rows=rows)
    return grid


def unstacked(layout: Layout) -> list[Layout]:
    """Each of the tables that stand one above another, with its titles. A repeated heading starts none."""
    grid, rows = layout.grid, layout.grid.rows
    if not layout.headed:
        return [layout]
    column = min(layout.headed, key=layout.headed.__getitem__)
    worded = (n for n in layout.undated_rows(column) if any(map(layout.heads_dates, rows[n])))
    headings = [n for n in worded if not any(layout.is_date(cell, False) for cell in rows[n])]

    def is_body(row: list[str]) -> bool:
        return any(map(layout.is_date, row)) and any(map(is_number, row)) and not is_about_the_file(row[0])

    starts = []
    for above, heading in pairwise(headings):
        last = next((row for row in range(heading - 1, above, -1) if is_body(rows[row])), None)
        if last and (rows[heading] != rows[above] or any(map(any, rows[last + 1 : heading]))):
            starts.append(last + 1)
    parts = (slice(*span) for span in pairwise([0, *starts, len(rows)]))
    grids = (replace(grid, rows=rows[part], lines=grid.lines[part]) for part in parts)
    return [Layout(each, layout.source) for each in grids] if starts else [layout]


def upright(layout: Layout) -> CellGrid | None:
    """The grid turned on its side, if its dates run across the top and none run down."""
    rows = layout.grid.rows
    for number, row in enumerate(rows[: 2 * NEAR_ROWS]):
        dated = [place for place, cell in enumerate(row) if layout.is_date(cell, False)]
        if len(dated) < 2 or 2 * len(dated) < sum(map(bool, row)) or any(map(is_number, row)):
            continue
        below = [pair for cells in rows[number + 1 : number + SEARCHED_ROWS] for pair in enumerate(cells)]
        if any(layout.is_date(cell, place < dated[0]) for place, cell in below):
            return None
        if any(is_number(cell) for _, cell in below):
            top = [""] * dated[0] + row[dated[0] :]
            turned = list(map(list, zip_longest(top, *rows[number + 1 :], fillvalue="")))
            lines = range(1, len(turned) + 1)
            return replace(layout.grid, rows=turned, lines=lines, row_word="column", separator="")
    return None


def dated_by_caption(layout: Layout, name: str) -> CellGrid | None:
    """The grid with a column of dates added, if it has none and a title or the file's name gives one day."""
    grid, rows = layout.grid, layout.grid.rows
    header = next((n for n, row in enumerate(rows[:NEAR_ROWS]) if row[1:] and any(map(role_of, row))), None)
    if header is None or layout.headed or "date" in map(role_of, rows[header]):
        return None
    unnamed = next((cells[header + 1 :] for cells in layout.top if role_of(cells[header]) is None), ())
    days = dates_in(" ".join(cell for row in rows[:header] for cell in row)) or dates_in(name)
    if len(days) != 1 or any(map(layout.is_date, unnamed)) or len(rows) == header + 1:
        return None
    day = str(days.pop())
    body = [[day if any(map(is_number, row)) else "", *row] for row in rows[header + 1 :]]
    return replace(grid, rows=[["date", *rows[header]], *body], lines=grid.lines[header:])
