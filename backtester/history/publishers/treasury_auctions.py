"""The high discount rate of each 13-week bill auction, from the US Treasury's Fiscal Data API, in pages."""

import json
from datetime import date
from typing import NamedTuple

from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.publication import Cell, Figures, FileLayout, Get, Publication
from backtester.history.publishers.replies import parse_day, parse_rate, put, quoted, reading

_ADDRESS = "https://api.fiscaldata.treasury.gov/services/api/fiscal_service/v1/accounting/od/auctions_query"
_PAGE_ROWS = 1_000
_MOST_PAGES = 200
_ISSUE_TO_MATURITY_DAYS = range(60, 116)
"""Longer than an 8-week bill and shorter than a 17-week one. Two 13-week bills of 1987 ran for 80 days."""
_AUCTION_TO_ISSUE_DAYS = range(32)


class _Auction(NamedTuple):
    """One row as the publisher spells it, under the publisher's names."""

    auction_date: str
    issue_date: str
    maturity_date: str
    high_discnt_rate: str


class _Page(NamedTuple):
    auctions: list[_Auction]
    total_rows: int
    total_pages: int


def _download(get: Get, since: date, today: date) -> tuple[Figures]:
    query = {
        "filter": f"security_type:eq:Bill,security_term:eq:13-Week,auction_date:gte:{since}",
        "fields": ",".join(_Auction._fields),
        "sort": "auction_date",
        "page[size]": str(_PAGE_ROWS),
    }
    figures: Figures = {}
    received: set[_Auction] = set()
    for number in range(1, _MOST_PAGES + 1):
        with reading(get(_ADDRESS, query | {"page[number]": str(number)})) as text:
            page = _page(text)
            for auction in page.auctions:
                _add(auction, figures)
            is_last = number >= page.total_pages or received.issuperset(page.auctions)
            received.update(page.auctions)
            if is_last and len(received) != page.total_rows:
                raise BacktesterError(
                    f"the pages hold {len(received):,} auctions, but the publisher counts {page.total_rows:,}"
                )
        if is_last:
            return (figures,)
    raise BacktesterError(f"the reply has more than the limit of {_MOST_PAGES} pages")


def _page(text: str) -> _Page:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BacktesterError(f"the reply is cut short or is not JSON: {error}") from None
    try:
        auctions = [
            _Auction(*("null" if row[field] is None else str(row[field]) for field in _Auction._fields))
            for row in content["data"]
        ]
        return _Page(auctions, int(content["meta"]["total-count"]), int(content["meta"]["total-pages"]))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        lacks = f"it has no {error.args[0]}, and " if isinstance(error, KeyError) else "it "
        raise BacktesterError(f"the reply is not a page of auctions: {lacks}begins {quoted(text)}") from None


def _add(auction: _Auction, figures: Figures) -> None:
    day = parse_day(auction.auction_date)
    if (rate := parse_rate(auction.high_discnt_rate, day)) is None:  # announced, and not yet held
        return
    issue, maturity = parse_day(auction.issue_date), parse_day(auction.maturity_date)
    wait_days, term_days = (issue - day).days, (maturity - issue).days
    if wait_days not in _AUCTION_TO_ISSUE_DAYS or term_days not in _ISSUE_TO_MATURITY_DAYS:
        raise BacktesterError(
            f"the reply is for another series: the bill auctioned on {day} runs from {issue} to {maturity}, "
            "which is not the next 13 weeks"
        )
    put(figures, Cell(day, "issue_date"), str(issue))
    put(figures, Cell(day, "maturity_date"), str(maturity))
    put(figures, Cell(day, "high_discnt_rate"), rate)


AUCTIONS = Publication(
    name="auctions",
    title="13-week bill auction results",
    data_key="auctions",
    files=(FileLayout("auctions.csv", _Auction._fields),),
    first_day=None,
    publisher="US Treasury, Bureau of the Fiscal Service",
    terms="Free to use and to pass on. Its terms are at fiscaldata.treasury.gov.",
    download=_download,
)
