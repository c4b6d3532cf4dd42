"""A user's file of policy meetings."""

import re
from datetime import date
from pathlib import Path

from backtester.conventions.counts import counted
from backtester.conventions.days import to_date, to_days
from backtester.conventions.errors import BacktesterError, ConfigError, Key
from backtester.conventions.meetings import Meetings
from backtester.history.gathering.day_checks import STANDS_ALONE, lone_day
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.dates import DateForm, first_part, looks_like_date
from backtester.history.readers.grids import read_grids
from backtester.history.readers.source import Reading, Source

MOST_MEETINGS = 2000
_IS_EXPECTED = dict.fromkeys(("scheduled", "regular", "cancelled", "canceled", ""), True) | dict.fromkeys(
    ("unscheduled", "emergency", "intermeeting", "conference call"), False
)
"""By a meeting's kind."""
_PLAIN = "(?:date|day|of|the|meeting|fomc|mpc|ecb|policy|rate|[^a-z])*"
_LAST_DAY = re.compile(f"{_PLAIN}(?:ends?|last|decision|announcement|announced|statement){_PLAIN}")
"""A whole heading. "Blackout end" is none."""
_NO_MEETING = re.compile("minutes|accounts|speech|speaks|testi[fm]|beige")
"""In a calendar's column `event`."""


def read_meetings(file: str, folder: Path, named_at: Key) -> tuple[Meetings, Reading]:
    """Reads a column of dates, or of several the one that is headed as the last day; and any `kind`."""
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
    headings = [cell.casefold() for cell in rows[first - 1]] if first else []
    dated = (
        [] if first is None else [place for place, cell in enumerate(rows[first]) if looks_like_date(cell)]
    )
    if len(dated) > 1:
        dated = [
            place for place, heading in enumerate(headings) if place in dated and _LAST_DAY.fullmatch(heading)
        ]
    if first is None or len(dated) != 1 or len(rows) > MOST_MEETINGS:
        raise BacktesterError(
            f"{file}: expected one column of up to {MOST_MEETINGS:,} meetings' last days. If it has several "
            "columns of dates, head that one `decision`"
        )
    (column,) = dated
    cells = {n: "".join(row[column : column + 1]) for n, row in enumerate(rows) if n >= first and any(row)}
    try:
        order = first_part(cells.values())
    except BacktesterError:
        raise BacktesterError(f"{file}: its dates could be read in two ways; write 2022-07-27") from None
    scheduled, unscheduled = set[date](), set[date]()
    for number, cell in cells.items():
        place = file + grid.place(number)
        fields = dict(zip(headings, rows[number], strict=False))
        kind = fields.get("kind", fields.get("type", "")).casefold()
        if (when := DateForm(first=order, serial_offset=grid.serial_offset).moment(cell)) is None:
            raise BacktesterError(f"{place}: {cell!r} is not a date")
        if kind not in _IS_EXPECTED:
            raise BacktesterError(f"{place}: the kind {kind!r} is not scheduled, cancelled or unscheduled")
        if _NO_MEETING.search(fields.get("event", "").casefold()):
            reading.note("minutes, speeches and the like are left out")
            continue
        (scheduled if _IS_EXPECTED[kind] else unscheduled).add(when.date())
    if lone := lone_day(to_days(sorted(scheduled | unscheduled))):
        raise BacktesterError(f"{file}: {to_date(lone)} {STANDS_ALONE}. Correct it or delete its row")
    reading.note(f"{counted(len(scheduled), 'scheduled meeting')} and {len(unscheduled)} unscheduled")
    return Meetings(tuple(sorted(scheduled)), tuple(sorted(unscheduled))), reading
