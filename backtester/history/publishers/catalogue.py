"""Every name that `fetch` takes."""

from backtester.history.publishers.bank_of_england import SONIA
from backtester.history.publishers.ecb import ESTR
from backtester.history.publishers.new_york_fed import EFFR, SOFR
from backtester.history.publishers.treasury_auctions import AUCTIONS
from backtester.history.publishers.treasury_bills import BILLS

PUBLICATIONS = {each.name: each for each in (SOFR, EFFR, BILLS, AUCTIONS, ESTR, SONIA)}
