"""Overnight rates, each of which its publisher gives as one CSV reply."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from backtester.conventions.english_dates import english_dates
from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.publication import Cell, Figures, Get
from backtester.history.publishers.replies import parse_day, parse_rate, put, quoted, text_of


@dataclass(frozen=True, kw_only=True)
class OvernightFeed:
    """What to ask one publisher for, and the layout of its reply."""

    address: str
    query: Mapping[str, str]
    """Its values may name the days `{since}` and `{today}`."""
    date_headings: tuple[str, ...]
    """The names by which the column of dates may go."""
    date_format: str
    rate_heading: str
    series: Mapping[str, str]
    """What other columns must hold, by their headings."""
    is_empty_without_rows: bool = False

    def __call__(self, get: Get, since: date, today: date) -> tuple[Figures]:
        with english_dates():
            query = {key: value.format(since=since, today=today) for key, value in self.query.items()}
        body = get(self.address, query)
        figures: Figures = {}
        for row in [] if self.is_empty_without_rows and not body else self._rows(text_of(body)):
            for heading, wanted in self.series.items():
                if row[heading] != wanted:
                    raise BacktesterError(
                        f"the reply is for another series: its {heading} is {quoted(row[heading])}, "
                        f"not {wanted}"
                    )
            day = parse_day(row[self.date_headings[0]], self.date_format)
            if (rate := parse_rate(row[self.rate_heading], day)) is not None:
                put(figures, Cell(day, "ON"), rate)
        return (figures,)

    def _rows(self, text: str) -> list[dict[str, str]]:
        try:
            lines = csv.reader(io.StringIO(text, newline=""), strict=True)
            headings, *rows = ([cell.strip() for cell in line] for line in lines if line)
        except csv.Error as error:
            raise BacktesterError(f"the reply is cut short or is not CSV: {error}") from None
        headings = [self.date_headings[0] if each in self.date_headings else each for each in headings]
        for needed in (self.date_headings[0], self.rate_heading, *self.series):
            if needed not in headings:
                raise BacktesterError(f"the reply begins {quoted(text)}, and it has no column {needed}")
        rows = [row for row in rows if any(row)]
        for row in rows:
            if len(row) != len(headings):
                raise BacktesterError(
                    f"the reply is cut short or broken: the row {quoted(','.join(row))} has {len(row)} cells "
                    f"under {len(headings)} headings"
                )
        # A rate that has lost its last digits is still a number, so only the line's end shows it to be whole.
        if rows and headings[-1] == self.rate_heading and not text.endswith(("\n", "\r")):
            raise BacktesterError(f"the reply is cut short: last row {quoted(','.join(rows[-1]))} has no end")
        return [dict(zip(headings, row, strict=True)) for row in rows]


def new_york_fed(kind: str, name: str) -> OvernightFeed:
    """One of the `secured` or `unsecured` rates of the Markets Data API."""
    return OvernightFeed(
        address=f"https://markets.newyorkfed.org/api/rates/{kind}/{name}/search.csv",
        query={"startDate": "{since}", "endDate": "{today}"},
        date_headings=("Effective Date", "Date"),
        date_format="%m/%d/%Y",
        rate_heading="Rate (%)",
        series={"Rate Type": name.upper()},
    )


ECB = OvernightFeed(
    address="https://data-api.ecb.europa.eu/service/data/EST/B.EU000A2X2A25.WT",
    query={"format": "csvdata", "detail": "dataonly", "startPeriod": "{since}"},
    date_headings=("TIME_PERIOD",),
    date_format="%Y-%m-%d",
    rate_heading="OBS_VALUE",
    series={"KEY": "EST.B.EU000A2X2A25.WT"},
    is_empty_without_rows=True,
)
BANK_OF_ENGLAND = OvernightFeed(
    address="https://www.bankofengland.co.uk/boeapps/database/_iadb-fromshowcolumns.asp",
    query={
        "csv.x": "yes",
        "Datefrom": "{since:%d/%b/%Y}",
        "Dateto": "now",
        "SeriesCodes": "IUDSOIA",
        "CSVF": "TN",
        "UsingCodes": "Y",
        "VPD": "Y",
        "VFD": "N",
    },
    date_headings=("DATE",),
    date_format="%d %b %Y",
    rate_heading="IUDSOIA",
    series={},
)
