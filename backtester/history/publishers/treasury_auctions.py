"""The high discount rate of each 13-week bill auction, from the US Treasury's Fiscal Data API, in pages."""

from datetime import date

from pydantic import AliasPath, BaseModel, Field, ValidationError

from backtester.conventions.counts import counted
from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.publication import Cell, Figures, Get
from backtester.history.publishers.replies import parse_day, parse_rate, put, quoted, text_of

_ADDRESS = "https://api.fiscaldata.treasury.gov/services/api/fiscal_service/v1/accounting/od/auctions_query"
_PAGE_ROWS = 1_000
_MOST_PAGES = 200
_ISSUE_TO_MATURITY_DAYS = range(60, 116)
"""Longer than an 8-week bill and shorter than a 17-week one. Two 13-week bills of 1987 ran for 80 days."""
_AUCTION_TO_ISSUE_DAYS = range(32)


class _Auction(BaseModel, frozen=True, coerce_numbers_to_str=True, defer_build=True):
    """One row, under the publisher's names. One that is not yet held may lack all but its date."""

    auction_date: str
    issue_date: str | None
    maturity_date: str | None
    high_discnt_rate: str | None


class _Page(BaseModel, defer_build=True):
    data: list[_Auction]
    total_rows: int = Field(validation_alias=AliasPath("meta", "total-count"))
    total_pages: int = Field(validation_alias=AliasPath("meta", "total-pages"))


AUCTION_FIELDS = tuple(_Auction.model_fields)


def download_auctions(get: Get, since: date, today: date) -> tuple[Figures]:
    query = {
        "filter": f"security_type:eq:Bill,security_term:eq:13-Week,auction_date:gte:{since}",
        "fields": ",".join(AUCTION_FIELDS),
        "sort": "auction_date",
        "page[size]": str(_PAGE_ROWS),
    }
    figures: Figures = {}
    received: set[_Auction] = set()
    for number in range(1, _MOST_PAGES + 1):
        page = _page(text_of(get(_ADDRESS, query | {"page[number]": str(number)})))
        for auction in page.data:
            _add(auction, figures)
        received.update(page.data)
        if number >= page.total_pages:
            break
    if len(received) != page.total_rows:
        raise BacktesterError(
            f"there are {len(received):,} auctions on {counted(number, 'page')}, but the publisher counts "
            f"{page.total_rows:,}"
        )
    return (figures,)


def _page(text: str) -> _Page:
    try:
        return _Page.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = " ".join([*map(str, fault["loc"]), fault["msg"]])
        raise BacktesterError(f"the reply is not a page of auctions ({cause}): {quoted(text)}") from None


def _add(auction: _Auction, figures: Figures) -> None:
    day = parse_day(auction.auction_date)
    if (rate := parse_rate(auction.high_discnt_rate or "", day)) is None:  # announced, and not yet held
        return
    issue, maturity = parse_day(auction.issue_date or ""), parse_day(auction.maturity_date or "")
    wait_days, term_days = (issue - day).days, (maturity - issue).days
    if wait_days not in _AUCTION_TO_ISSUE_DAYS or term_days not in _ISSUE_TO_MATURITY_DAYS:
        raise BacktesterError(
            f"the reply is for another series: the bill auctioned on {day} runs from {issue} to {maturity}, "
            "which is not the next 13 weeks"
        )
    for label, figure in zip(AUCTION_FIELDS[1:], (issue, maturity, rate), strict=True):
        put(figures, Cell(day, label), str(figure))
