"""An event-driven arbitrage backtester for short-term interest-rate futures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from backtester.conventions.version import VERSION

if TYPE_CHECKING:
    from backtester.assembly.strategy_check import StrategyCheck
    from backtester.authoring.band import BandStrategy
    from backtester.authoring.basis import Basis
    from backtester.authoring.book import Book, Trade, TradeLeg
    from backtester.authoring.legs import Bill, Deposit, FixingDeposit, Future, OvernightRoll, Swap
    from backtester.authoring.market import Market
    from backtester.authoring.orders import Order, Package
    from backtester.authoring.records import Refusal
    from backtester.authoring.spread import Spread
    from backtester.authoring.strategy import Strategy
    from backtester.conventions.errors import BacktesterError, LookAheadError
    from backtester.jobs.check_strategy import check_strategy
    from backtester.jobs.load import LoadedData, load
    from backtester.jobs.result import Result
    from backtester.jobs.run import open_run, run
    from backtester.jobs.study import study
    from backtester.jobs.sweep import sweep
    from backtester.jobs.sweep_result import SweepResult
    from backtester.report.study_result import StudyResult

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
    "LoadedData",
    "LookAheadError",
    "Market",
    "Order",
    "OvernightRoll",
    "Package",
    "Refusal",
    "Result",
    "Spread",
    "Strategy",
    "StrategyCheck",
    "StudyResult",
    "Swap",
    "SweepResult",
    "Trade",
    "TradeLeg",
    "check_strategy",
    "load",
    "open_run",
    "run",
    "study",
    "sweep",
]

# Imported on first use, so that `backtester --help` does not wait for pandas.
_HOMES = {
    "conventions.errors": "BacktesterError LookAheadError",
    "assembly.strategy_check": "StrategyCheck",
    "authoring.band": "BandStrategy",
    "authoring.basis": "Basis",
    "authoring.book": "Book Trade TradeLeg",
    "authoring.spread": "Spread",
    "authoring.records": "Refusal",
    "authoring.legs": "Bill Deposit FixingDeposit Future OvernightRoll Swap",
    "authoring.market": "Market",
    "authoring.orders": "Order Package",
    "authoring.strategy": "Strategy",
    "jobs.check_strategy": "check_strategy",
    "jobs.load": "LoadedData load",
    "jobs.result": "Result",
    "jobs.run": "open_run run",
    "jobs.study": "study",
    "report.study_result": "StudyResult",
    "jobs.sweep": "sweep",
    "jobs.sweep_result": "SweepResult",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
