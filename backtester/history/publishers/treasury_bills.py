"""Daily discount rates of the newest bill of each tenor, from the US Treasury's XML feed, a year a call."""

import re
from datetime import date

from defusedxml import DefusedXmlException, ElementTree

from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.publication import Cell, Figures, Get
from backtester.history.publishers.replies import parse_day, parse_rate, put, quoted, text_of

_ADDRESS = "https://home.treasury.gov/resource-center/data-chart-center/interest-rates/pages/xml"
_DISCOUNT_FIELD = re.compile(r"ROUND_B1_CLOSE_([1-9][0-9]?)WK_2")
_LONGEST_BILL_DAYS = 380


def download_bills(get: Get, since: date, today: date) -> tuple[Figures, Figures]:
    """The rates by maturity, and the same by tenor."""
    by_maturity: Figures = {}
    by_tenor: Figures = {}
    empty_year = None
    for year in range(since.year, today.year + 1):
        reply = get(_ADDRESS, {"data": "daily_treasury_bill_rates", "field_tdr_date_value": str(year)})
        entries, count_before = _entries(text_of(reply)), len(by_tenor)
        for entry in entries:
            _add_day(entry, year, by_maturity, by_tenor)
        if entries and len(by_tenor) == count_before:
            raise BacktesterError("no entry has a discount rate, such as ROUND_B1_CLOSE_13WK_2")
        if entries and empty_year:
            raise BacktesterError(f"the feed has no rows for {empty_year}, but has earlier and later ones")
        if by_tenor and not entries:
            empty_year = empty_year or year
    return by_maturity, by_tenor


def _entries(text: str) -> list[dict[str, str]]:
    """The fields of each entry, by their names without namespaces."""
    try:
        feed = ElementTree.fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise BacktesterError("the reply has a document type or XML entities, which are refused") from None
    except ElementTree.ParseError as error:
        raise BacktesterError(f"the reply is cut short or is not XML: {error}") from None
    if _local(feed.tag) != "feed":
        raise BacktesterError(f"the reply is not an Atom feed: it begins {quoted(text)}")
    return [
        {_local(field.tag): (field.text or "").strip() for field in entry.iter()}
        for entry in feed.iterfind("{*}entry")
    ]


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _add_day(entry: dict[str, str], year: int, by_maturity: Figures, by_tenor: Figures) -> None:
    if "INDEX_DATE" not in entry:
        raise BacktesterError("the reply is for another series: an entry has no INDEX_DATE")
    day = _day_of(entry["INDEX_DATE"])
    if day.year != year:
        raise BacktesterError(f"the reply for {year} has a row for {day}")
    if entry.get("BOND_MKT_UNAVAIL_REASON"):  # the market was shut, so any figures are not quotes
        return
    for weeks in sorted(int(found[1]) for found in map(_DISCOUNT_FIELD.fullmatch, entry) if found):
        if (rate := parse_rate(entry[f"ROUND_B1_CLOSE_{weeks}WK_2"], day)) is None:
            continue
        put(by_tenor, Cell(day, f"{weeks}W"), rate)
        if stamp := entry.get(f"MATURITY_DATE_{weeks}WK"):
            maturity = _day_of(stamp)
            if not 0 <= (maturity - day).days <= _LONGEST_BILL_DAYS:
                raise BacktesterError(f"the {weeks}-week bill of {day} cannot mature on {maturity}")
            # A reopened bill can stand for two tenors at once. The shorter is its newer issue, and is kept.
            by_maturity.setdefault(Cell(day, str(maturity)), rate)


def _day_of(stamp: str) -> date:
    return parse_day(stamp.partition("T")[0])
