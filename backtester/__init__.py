"""An event-driven arbitrage backtester for short-term interest-rate futures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from backtester.conventions.version import VERSION

if TYPE_CHECKING:
    from backtester.analysis.result import Result
    from backtester.conventions.errors import BacktesterError, LookAheadError
    from backtester.engine.band import BandStrategy
    from backtester.engine.basis import Basis
    from backtester.engine.book import Book, Refusal, Trade
    from backtester.engine.legs import Bill, Deposit, FixingDeposit, Future, OvernightRoll, Swap
    from backtester.engine.market import Market
    from backtester.engine.orders import Order, Package
    from backtester.engine.strategy import Strategy
    from backtester.jobs.run import open_run, run

__version__ = VERSION
__all__ = [
    "BacktesterError",
    "BandStrategy",
    "Basis",
    "Bill",
    "Book",
    "Deposit",
    "FixingDeposit",
    "Future",
    "LookAheadError",
    "Market",
    "Order",
    "OvernightRoll",
    "Package",
    "Refusal",
    "Result",
    "Strategy",
    "Swap",
    "Trade",
    "open_run",
    "run",
]

# Imported on first use, so that `backtester --help` does not wait for pandas.
_HOMES = {
    "analysis.result": "Result",
    "conventions.errors": "BacktesterError LookAheadError",
    "engine.band": "BandStrategy",
    "engine.basis": "Basis",
    "engine.book": "Book Refusal Trade",
    "engine.legs": "Bill Deposit FixingDeposit Future OvernightRoll Swap",
    "engine.market": "Market",
    "engine.orders": "Order Package",
    "engine.strategy": "Strategy",
    "jobs.run": "open_run run",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
