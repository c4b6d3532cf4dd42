"""Grids that are laid out another way, made into grids that each have their dates down a column."""

from dataclasses import replace
from itertools import pairwise, zip_longest

from backtester.history.readers.blocks import NEAR_ROWS, SEARCHED_ROWS, Survey
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.cells import folded, is_missing, is_number
from backtester.history.readers.dates import dates_in
from backtester.history.readers.headings import TENOR_UNITS, meaning_of, says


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


def unstacked(survey: Survey) -> list[Survey]:
    """Each of the tables that stand one above another, with its titles. A repeated heading starts none."""
    grid, rows = survey.grid, survey.grid.rows
    if not (headed := [each for each in survey.dates if survey.role_of(each.heading) == "date"]):
        return [survey]
    column = min(headed, key=lambda each: each.first_row).column
    worded = (n for n in survey.undated_rows(column) if "date" in map(survey.role_of, rows[n]))
    headings = [n for n in worded if not any(survey.is_date(cell, False) for cell in rows[n])]

    def is_body(row: list[str]) -> bool:
        return (
            any(map(survey.is_date, row)) and any(map(is_number, row)) and not says("about_the_file", row[0])
        )

    starts = []
    for above, heading in pairwise(headings):
        last = next((row for row in range(heading - 1, above, -1) if is_body(rows[row])), None)
        if last and (rows[heading] != rows[above] or any(map(any, rows[last + 1 : heading]))):
            starts.append(last + 1)
    parts = (slice(*span) for span in pairwise([0, *starts, len(rows)]))
    grids = (replace(grid, rows=rows[part], lines=grid.lines[part]) for part in parts)
    return list(map(survey.of, grids)) if starts else [survey]


def upright(survey: Survey) -> CellGrid | None:
    """The grid turned on its side, if its dates run across the top and none run down."""
    rows = survey.grid.rows
    for number, row in enumerate(rows[: 2 * NEAR_ROWS]):
        dated = [place for place, cell in enumerate(row) if survey.is_date(cell)]
        if len(dated) < 2 or 2 * len(dated) < sum(map(bool, row)):
            continue
        if any(is_number(cell) and not survey.is_date(cell) for cell in row[dated[0] :]):
            continue
        below = [pair for cells in rows[number + 1 : number + SEARCHED_ROWS] for pair in enumerate(cells)]
        if any(survey.is_date(cell, place < dated[0] or is_number(row[dated[0]])) for place, cell in below):
            return None
        if any(is_number(cell) for _, cell in below):
            corner = row[dated[0] - 1] if meaning_of(row[dated[0] - 1]).has(*TENOR_UNITS) else "date"
            top = [""] * (dated[0] - 1) + [corner] * bool(dated[0]) + row[dated[0] :]
            turned = list(map(list, zip_longest(top, *rows[number + 1 :], fillvalue="")))
            titles = [[" ".join(filter(None, cells))] for cells in rows[:number]]
            lines = range(1 - len(titles), len(turned) + 1)
            return replace(survey.grid, rows=titles + turned, lines=lines, row_word="column", separator="")
    return None


def dated_by_caption(survey: Survey, name: str) -> CellGrid | None:
    """The grid with a column of dates added, if a title or the file's name gives one day."""
    grid, rows = survey.grid, survey.grid.rows
    wide = (n for n, row in enumerate(rows[:NEAR_ROWS]) if sum(not is_missing(cell) for cell in row) > 1)
    header = next(
        (n for n in wide if any(map(survey.role_of, rows[n])) and not dates_in(" ".join(rows[n]))), None
    )
    if header is None or "date" in map(survey.role_of, rows[header]):
        return None
    titles = (title for title in map(" ".join, rows[:header]) if not says("made_on", title))
    days = dates_in(" ".join(titles)) or dates_in(name)
    if len(days) != 1 or len(rows) == header + 1:
        return None
    day = str(days.pop())
    body = [
        [*row, *[""] * (len(rows[header]) - len(row)), day if any(map(is_number, row)) else ""]
        for row in rows[header + 1 :]
    ]
    return replace(grid, rows=[*rows[:header], [*rows[header], "date"], *body])
