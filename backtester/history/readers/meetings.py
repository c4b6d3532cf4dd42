"""A user's file of policy meetings."""

from datetime import date
from pathlib import Path

from backtester.conventions.days import to_date, to_days
from backtester.conventions.errors import BacktesterError, ConfigError, Key
from backtester.conventions.meetings import Meetings
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.dates import find_order, looks_like_date, parse_day
from backtester.history.readers.day_checks import lone_day
from backtester.history.readers.grids import read_grids
from backtester.history.readers.numbers import text_of
from backtester.history.readers.source import Reading, Source

MOST_MEETINGS = 2000
_KINDS = ("scheduled", "cancelled", "unscheduled", "")


def read_meetings(file: str, folder: Path, named_at: Key) -> tuple[Meetings, Reading]:
    """Reads a column of dates and, beside it if there is one, a column headed `kind`."""
    reading, source = Reading("interpolation.meetings", file), Source.model_validate(file)
    try:
        grid = next(read_grids(folder / Path(file).expanduser(), source, reading), CellGrid([], []))
    except (BacktesterError, ValueError, RuntimeError) as error:
        raise ConfigError(named_at, f"{error}. Give fomc, a list of dates, or a file of them", file) from None
    # In a file of one column, the spaces or the comma inside "July 27, 2022" pass for a separator.
    lines = [" ".join(map(text_of, row)) for row in grid.rows]
    grid.rows[:] = [
        [line] if looks_like_date(line) else row for line, row in zip(lines, grid.rows, strict=True)
    ]
    dated = [[looks_like_date(cell, numbers=True) for cell in row] for row in grid.rows]
    first = next((number for number, row in enumerate(dated) if any(row)), None)
    if first is None or sum(dated[first]) > 1 or len(grid.rows) > MOST_MEETINGS:
        raise BacktesterError(
            f"{file}: expected one column of up to {MOST_MEETINGS:,} dates, the last day of each meeting"
        )
    headings = [text_of(cell).casefold() for cell in grid.rows[first - 1]] if first else []
    numbers = [n for n in range(first, len(grid.rows)) if any(map(text_of, grid.rows[n]))]

    def column(index: int | None) -> list[object]:
        rows = (grid.rows[number] for number in numbers)
        return [row[index] if index is not None and index < len(row) else "" for row in rows]

    cells, kinds = (
        column(dated[first].index(True)),
        column(headings.index("kind") if "kind" in headings else None),
    )
    order = find_order(cells)
    if order.problem:
        raise BacktesterError(f"{file}: its dates could be read in two ways; write them as 2022-07-27")
    scheduled: set[date] = set()
    unscheduled: set[date] = set()
    for number, cell, kind in zip(numbers, cells, (text_of(each).casefold() for each in kinds), strict=True):
        if (day := parse_day(cell, source, order.day_first, grid.serial_offset)) is None:
            raise BacktesterError(f"{file}{grid.place(number)}: {text_of(cell)!r} is not a date")
        if kind not in _KINDS:
            raise BacktesterError(
                f"{file}{grid.place(number)}: the kind {kind!r} is not scheduled, cancelled or unscheduled"
            )
        (unscheduled if kind == "unscheduled" else scheduled).add(to_date(day))
    if lone := lone_day(to_days(sorted(scheduled | unscheduled))):
        raise BacktesterError(
            f"{file}: {to_date(lone)} stands alone, far from all the other dates, so it may be mistyped. "
            "Correct it or delete its row"
        )
    reading.note(f"{len(scheduled)} scheduled meeting(s) and {len(unscheduled)} unscheduled")
    return Meetings(tuple(sorted(scheduled)), tuple(sorted(unscheduled))), reading
