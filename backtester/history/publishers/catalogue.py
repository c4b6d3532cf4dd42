"""Every name that `fetch` takes."""

from backtester.conventions.errors import BacktesterError, suggest
from backtester.history.publishers.bank_of_england import SONIA
from backtester.history.publishers.ecb import ESTR
from backtester.history.publishers.new_york_fed import EFFR, SOFR
from backtester.history.publishers.publication import Publication
from backtester.history.publishers.treasury_auctions import AUCTIONS
from backtester.history.publishers.treasury_bills import BILLS

PUBLICATIONS = {each.name: each for each in (SOFR, EFFR, BILLS, AUCTIONS, ESTR, SONIA)}


def publication_named(name: str) -> Publication:
    if name not in PUBLICATIONS:
        raise BacktesterError(f"cannot fetch {name!r}. {suggest(name, PUBLICATIONS)}")
    return PUBLICATIONS[name]
