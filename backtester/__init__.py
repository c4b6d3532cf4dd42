"""An event-driven arbitrage backtester for short-term interest-rate futures.

Each job that a command does is a function of `backtester`. Those on a config share these arguments:

- `config`: a YAML file, or a mapping with the same keys. A DataFrame may stand for any data file, and a range
  or an array of numbers for an axis of a sweep.
- `data_dir`: where data paths start. By default the config's folder or, for a mapping, the working directory.
- `set`: dotted keys to change, as `--set` does: `{"term_carry.contracts": 5}`. The values are Python's, and
  are not read as YAML.
- `progress`: a bar shows in a terminal or a notebook, at once for a sweep and otherwise after two seconds.
  `False` turns it off.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from backtester.conventions.version import VERSION

if TYPE_CHECKING:
    from backtester.assembly.strategy_check import StrategyCheck as StrategyCheck
    from backtester.authoring.band import BandStrategy as BandStrategy
    from backtester.authoring.basis import Basis as Basis
    from backtester.authoring.book import Book as Book
    from backtester.authoring.book import Trade as Trade
    from backtester.authoring.book import TradeLeg as TradeLeg
    from backtester.authoring.legs import Bill as Bill
    from backtester.authoring.legs import Deposit as Deposit
    from backtester.authoring.legs import FixingDeposit as FixingDeposit
    from backtester.authoring.legs import Future as Future
    from backtester.authoring.legs import OvernightRoll as OvernightRoll
    from backtester.authoring.legs import Swap as Swap
    from backtester.authoring.market import Market as Market
    from backtester.authoring.orders import Order as Order
    from backtester.authoring.orders import Package as Package
    from backtester.authoring.records import Refusal as Refusal
    from backtester.authoring.spread import Spread as Spread
    from backtester.authoring.strategy import Strategy as Strategy
    from backtester.authoring.strip import Strip as Strip
    from backtester.conventions.errors import BacktesterError as BacktesterError
    from backtester.conventions.errors import LookAheadError as LookAheadError
    from backtester.jobs.check_strategy import check_strategy as check_strategy
    from backtester.jobs.fetch import fetch as fetch
    from backtester.jobs.load import LoadedData as LoadedData
    from backtester.jobs.load import load as load
    from backtester.jobs.reports import write_report as write_report
    from backtester.jobs.rerun import Rerun as Rerun
    from backtester.jobs.rerun import rerun as rerun
    from backtester.jobs.result import Result as Result
    from backtester.jobs.run import open_run as open_run
    from backtester.jobs.run import run as run
    from backtester.jobs.simulate import simulate as simulate
    from backtester.jobs.study import study as study
    from backtester.jobs.sweep import sweep as sweep
    from backtester.jobs.sweep_result import SweepResult as SweepResult
    from backtester.jobs.today import today as today
    from backtester.jobs.today_result import Today as Today
    from backtester.report.study_result import StudyResult as StudyResult

__version__ = VERSION

# Each name above is imported on first use, so that `backtester --help` does not wait for pandas.
_HOMES = {
    node.names[0].name: str(node.module)
    for node in ast.walk(ast.parse(Path(__file__).read_bytes()))
    if isinstance(node, ast.ImportFrom) and node.names[0].asname
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
