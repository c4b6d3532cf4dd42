"""A user's file of policy meetings."""

from datetime import date
from pathlib import Path

from backtester.conventions.days import to_date, to_days
from backtester.conventions.errors import BacktesterError, ConfigError, Key
from backtester.conventions.meetings import Meetings
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.dates import first_part, looks_like_date, parse_moment
from backtester.history.readers.day_checks import STANDS_ALONE, lone_day
from backtester.history.readers.grids import read_grids
from backtester.history.readers.source import Reading, Source

MOST_MEETINGS = 2000
_KINDS = ("scheduled", "cancelled", "unscheduled", "")


def read_meetings(file: str, folder: Path, named_at: Key) -> tuple[Meetings, Reading]:
    """Reads a column of dates and, beside it if there is one, a column headed `kind`."""
    reading, source = Reading("interpolation.meetings", file), Source.model_validate(file)
    try:
        grid = next(read_grids(folder / Path(file).expanduser(), source, reading), CellGrid([], []))
    except (BacktesterError, ValueError, RuntimeError) as error:
        raise ConfigError(
            named_at, f"{error}. Give fomc, ecb, boe, a list of dates, or a file of them", file
        ) from None
    # In a file of one column, the spaces or the comma inside "July 27, 2022" pass for a separator.
    rows = [[" ".join(row)] if looks_like_date(" ".join(row), False) else row for row in grid.rows]
    first = next((number for number, row in enumerate(rows) if any(map(looks_like_date, row))), None)
    if first is None or sum(map(looks_like_date, rows[first])) > 1 or len(rows) > MOST_MEETINGS:
        raise BacktesterError(f"{file}: expected one column of up to {MOST_MEETINGS:,} meetings' last days")
    column = list(map(looks_like_date, rows[first])).index(True)
    headings = [cell.casefold() for cell in rows[first - 1]] if first else []
    cells = {n: "".join(row[column : column + 1]) for n, row in enumerate(rows) if n >= first and any(row)}
    try:
        order = first_part(cells.values())
    except BacktesterError:
        raise BacktesterError(f"{file}: its dates could be read in two ways; write 2022-07-27") from None
    scheduled, unscheduled = set[date](), set[date]()
    for number, cell in cells.items():
        place = file + grid.place(number)
        kind = dict(zip(headings, rows[number], strict=False)).get("kind", "").casefold()
        if (when := parse_moment(cell, source, order, grid.serial_offset)) is None:
            raise BacktesterError(f"{place}: {cell!r} is not a date")
        if kind not in _KINDS:
            raise BacktesterError(f"{place}: the kind {kind!r} is not scheduled, cancelled or unscheduled")
        (unscheduled if kind == "unscheduled" else scheduled).add(when.date())
    if lone := lone_day(to_days(sorted(scheduled | unscheduled))):
        raise BacktesterError(f"{file}: {to_date(lone)} {STANDS_ALONE}. Correct it or delete its row")
    reading.note(f"{len(scheduled)} scheduled meeting(s) and {len(unscheduled)} unscheduled")
    return Meetings(tuple(sorted(scheduled)), tuple(sorted(unscheduled))), reading
