"""Reading that all publishers' replies share. A reply that is not as documented is refused, never mended."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime

from backtester.conventions.english_dates import english_dates
from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.publication import Cell, Figures, Reply

ISO_DATE = "%Y-%m-%d"
LOWEST_RATE_PCT, HIGHEST_RATE_PCT = -3, 25
_MISSING = {"", "null", "na", "n/a", "nan"}
_HTML = re.compile(r"<(!doctype\s+html|html|head|body|h1|div|script)\b", re.IGNORECASE)
_HTML_TITLE = re.compile(r"<title>([^<]{1,200})<", re.IGNORECASE)


@contextmanager
def reading(reply: Reply) -> Iterator[str]:
    """Gives a reply's text, and puts its address before any fault that the block finds."""
    try:
        yield _text(reply.body)
    except BacktesterError as error:
        raise BacktesterError(f"{reply.address}: {error}") from None


def _text(body: bytes) -> str:
    text = body.decode("utf-8-sig", errors="replace").lstrip()
    if not text:
        raise BacktesterError("the reply is empty")
    if text.startswith("<") and _HTML.search(text[:1_000]):
        title = _HTML_TITLE.search(text)
        titled = f", titled {quoted(title[1].strip())}" if title else ""
        raise BacktesterError(f"the reply is an HTML page and not data{titled}")
    return text


def quoted(value: object) -> str:
    """The beginning of something that a publisher sent, for a message."""
    text = str(value)
    return repr(text if len(text) <= 80 else f"{text[:80]}...")


def parse_day(text: str, date_format: str = ISO_DATE) -> date:
    """A date in the one format that its publisher uses."""
    with english_dates():
        try:
            return datetime.strptime(text.strip(), date_format).date()
        except ValueError:
            raise BacktesterError(
                f"{quoted(text)} is not a date like {date(2020, 1, 31):{date_format}}"
            ) from None


def parse_rate(text: str, day: date) -> str | None:
    """A rate in percent, spelled with no trailing zeros; or None where the publisher has no figure."""
    if text.strip().lower() in _MISSING:
        return None
    try:
        rate_pct = float(text)
    except ValueError:
        raise BacktesterError(f"the rate for {day}, {quoted(text)}, is not a number") from None
    if not LOWEST_RATE_PCT <= rate_pct <= HIGHEST_RATE_PCT:
        raise BacktesterError(f"the rate for {day}, {quoted(text)}, is not plausible in percent")
    return f"{rate_pct:z.6f}".rstrip("0").rstrip(".")


def put(figures: Figures, cell: Cell, figure: str) -> None:
    """Adds a figure, unless the reply has already given another for its place."""
    if figures.setdefault(cell, figure) != figure:
        raise BacktesterError(f"{cell.day} has both {figures[cell]} and {figure} for {cell.label}")


def overnight_rates(
    reply: Reply, *, date_heading: str, date_format: str, rate_heading: str, series: Mapping[str, str]
) -> Figures:
    """The fixings in a CSV reply. `series` gives what other columns must hold, by their headings."""
    figures: Figures = {}
    with reading(reply) as text:
        for row in _csv_rows(text, [date_heading, rate_heading, *series], rate_heading):
            for heading, wanted in series.items():
                if row[heading] != wanted:
                    raise BacktesterError(
                        f"the reply is for another series: its {heading} is {quoted(row[heading])}, "
                        f"not {wanted}"
                    )
            day = parse_day(row[date_heading], date_format)
            if (rate := parse_rate(row[rate_heading], day)) is not None:
                put(figures, Cell(day, "ON"), rate)
    return figures


def _csv_rows(text: str, needed: list[str], rate_heading: str) -> list[dict[str, str]]:
    try:
        lines = csv.reader(io.StringIO(text, newline=""), strict=True)
        headings, *rows = ([cell.strip() for cell in line] for line in lines if line)
    except csv.Error as error:
        raise BacktesterError(f"the reply is cut short or is not CSV: {error}") from None
    if lacking := [heading for heading in needed if heading not in headings]:
        raise BacktesterError(
            f"the reply is for another series or in another layout: it has no column {lacking[0]}, and "
            f"begins {quoted(','.join(headings))}"
        )
    rows = [row for row in rows if any(row)]
    for row in rows:
        if len(row) != len(headings):
            raise BacktesterError(
                f"the reply is cut short or broken: the row {quoted(','.join(row))} has {len(row)} cells "
                f"under {len(headings)} headings"
            )
    # A rate that has lost its last digits is still a number, so only the line's ending shows it to be whole.
    if rows and headings[-1] == rate_heading and not text.endswith(("\n", "\r")):
        raise BacktesterError(f"the reply is cut short: its last row {quoted(','.join(rows[-1]))} has no end")
    return [dict(zip(headings, row, strict=True)) for row in rows]
