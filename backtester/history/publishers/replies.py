"""Reading that all publishers' replies share. A reply that is not as documented is refused, never mended."""

import re
from datetime import date, datetime

from backtester.conventions.english_dates import english_dates
from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.publication import Cell, Figures

LOWEST_RATE_PCT, HIGHEST_RATE_PCT = -3, 25
_MISSING = {"", "null", "na", "n/a", "nan"}
_HTML = re.compile(r"<(!doctype\s+html|html|head|body|h1|div|script)\b", re.IGNORECASE)
_HTML_TITLE = re.compile(r"<title>([^<]{1,200})<", re.IGNORECASE)


def text_of(body: bytes) -> str:
    """A reply's text, unless it is empty or is a page of HTML."""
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


def parse_day(text: str, date_format: str = "%Y-%m-%d") -> date:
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
