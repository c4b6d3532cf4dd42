"""Checking that a strategy's orders depend only on the past, and are the same every time."""

import inspect
import os
import site
import sys
import zoneinfo
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import zip_longest
from operator import length_hint
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from backtester.assembly.cautions import context_cautions
from backtester.assembly.dataset import Dataset
from backtester.assembly.lineup import load_alone, require_strategies
from backtester.assembly.ready import strategy_contexts
from backtester.authoring.orders import Given
from backtester.authoring.records import Ticket
from backtester.authoring.strategy import Strategy
from backtester.config.model import Config, StrategyEntry
from backtester.conventions.counts import counted
from backtester.conventions.days import to_date
from backtester.conventions.errors import BacktesterError
from backtester.engine.clock import run_clock
from backtester.engine.context import RunContext
from backtester.engine.record import DeskRecord
from backtester.history.other_futures import with_other_future
from backtester.marketdata.market_data import MarketData
from backtester.marketdata.valuation import Valuation
from backtester.report.progress import Progress

_MOST_NAMED = 3
_FEW_VALUES = 12
"""A longer list or mapping is taken to be data, and not a setting."""
_SYSTEM_FOLDERS = ("/proc", "/sys", *zoneinfo.TZPATH)
"""Libraries read these for themselves, and they hold no market data."""
_TABLE_SUFFIXES = (
    ".csv", ".tsv", ".xls", ".xlsx", ".parquet", ".feather", ".pkl", ".pickle", ".h5", ".db", ".sqlite",
)  # fmt: skip
"""Among the installed packages, only such a file is taken to be data. The rest are the libraries' own."""
_watchers: list[list[str]] = []


@dataclass
class Checked:
    """One strategy's verdict."""

    orders: int
    dates: list[int]
    """The days after which the data was cut off, and altered."""
    problems: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    out_of_reach: list[str] = field(default_factory=list)
    """A clause for each thing that it may learn from, and that the check can neither cut off nor alter."""

    @property
    def verdict(self) -> Literal["failed", "inconclusive", "passed"]:
        """The check compares orders, so it shows nothing if there are none, or they have another source."""
        if self.problems:
            return "failed"
        return "passed" if self.orders and not self.out_of_reach else "inconclusive"

    @property
    def in_words(self) -> str:
        if self.problems:
            return "FAILED"
        if self.out_of_reach:
            return (
                f"inconclusive. It {' and '.join(self.out_of_reach[:_MOST_NAMED])}. This check cannot cut "
                "that off. Give dated data as data.series, and settings as parameters."
            )
        if not self.orders:
            return "inconclusive. It gave no order. Check it on a period or with parameters where it trades."
        return (
            f"passed. It gave {counted(self.orders, 'order')}, the same again, and the same when the future "
            f"changed at {counted(len(self.dates), 'date')}."
        )


def check_lookahead(
    config: Config, data_folder: Path, plugin_folders: list[list[Path]], samples: int, progress: Progress
) -> dict[str, Checked]:
    """Runs each strategy alone twice, and then twice for each of about `samples` dates. By strategy."""
    require_strategies(config)
    progress.begin("Reading the data")
    dataset = Dataset.of(config, data_folder)
    inputs = {(data_folder / reading.file).resolve() for reading in dataset.readings}
    results = {}
    on_import = defaultdict[str, list[str]](list)  # by module, since an installed one is never imported again
    for place, entry in enumerate(config.strategies):
        progress.begin(f"Running {entry.label}")
        alone = partial(load_alone, config, place, plugin_folders[place])
        with _watching() as opened:
            strategies = alone()
        kind = type(strategies[entry.label])
        on_import[kind.__module__] += opened
        context = strategy_contexts(config, dataset, strategies)[entry.label]
        with chdir(os.curdir), _watching() as opened:
            (desk,) = run_clock(context, strategies)
        orders = _own_orders(desk)
        results[entry.label] = checked = Checked(len(orders), _sampled(context, orders, samples))
        _judge_files(checked, [*on_import[kind.__module__], *opened], inputs)
        checked.out_of_reach += _about_held_data(entry, kind)
        checked.cautions += [f"it {each}, which this check cannot cut off" for each in checked.out_of_reach]
        checked.cautions += context_cautions(config, dataset, map(context.of, desk.markets_used))
        if difference := _difference(orders, _orders(alone, context)):
            checked.problems.append(f"it is not repeatable: on the same data, {difference}")
        else:
            days = progress.track(checked.dates, f"Changing the future for {entry.label}")
            checked.problems += _reruns(alone, context, orders, days)
    return results


def _about_held_data(entry: StrategyEntry, kind: type[Strategy]) -> Iterator[str]:
    """A strategy that has a table keeps all of it, whatever is cut from the market's data."""
    given = (vars(entry.use) if isinstance(entry.use, Strategy) else {}) | entry.params
    for name, value in given.items():
        size = value.size if isinstance(value, np.ndarray) else length_hint(value)
        if isinstance(value, pd.DataFrame | pd.Series) or (size > _FEW_VALUES and not isinstance(value, str)):
            yield f"is given data as `{name}`"
    for name, value in _within_reach(kind).items():
        if name not in given and isinstance(value, pd.DataFrame | pd.Series):
            yield f"uses the table `{name}`"


def _within_reach(kind: type[Strategy]) -> dict[str, Any]:
    """A class's attributes, and the variables named by its methods or by the author's functions they call."""
    found = dict(inspect.getmembers_static(kind))
    to_read, read = list(found.values()), set()
    while to_read:
        function = to_read.pop()
        if inspect.isfunction(function) and function not in read:
            read.add(function)
            with suppress(ValueError):  # one of its variables has no value yet
                variables = inspect.getclosurevars(function)
                named = {**variables.globals, **variables.nonlocals}
                found |= named
                to_read += filter(_is_the_authors_function, named.values())
    return found


def _is_the_authors_function(value: Any) -> bool:
    return inspect.isfunction(value) and not _is_of_a_library(Path(value.__code__.co_filename).resolve())


def _orders(alone: Callable[[], dict[str, Strategy]], context: RunContext) -> list[Ticket]:
    with chdir(os.curdir):  # a plug-in may move, and is loaded again from here
        (desk,) = run_clock(context, alone())
    return _own_orders(desk)


def _sampled(context: RunContext, orders: list[Ticket], samples: int) -> list[int]:
    """Days with orders, where a peek is most likely to show, and others spread over the period."""
    clock = context.valuation.data.clock
    days = clock[(clock >= context.first_day) & (clock <= context.last_signal_day)]
    busy = np.unique([ticket.day for ticket in orders]).astype(np.int64)
    chosen = [
        pool[np.linspace(0, len(pool) - 1, count + 2).astype(int)[1:-1]]
        for pool, count in ((busy, samples - samples // 3), (days, samples // 3 if len(busy) else samples))
        if len(pool)
    ]
    return list(np.unique(np.concatenate(chosen)).tolist())


def _reruns(
    alone: Callable[[], dict[str, Strategy]], context: RunContext, orders: list[Ticket], days: Iterable[int]
) -> Iterator[str]:
    """The first difference in the orders up to one of the days, when what came after that day is changed."""
    for day in days:
        for how, rng in (("cut off", None), ("altered", np.random.default_rng(day))):
            if (other := _with_other_future(context, day, rng)) is None:
                continue
            last = other.last_signal_day
            try:
                again = _orders(alone, other) if last >= context.first_day else []
                difference = _difference([ticket for ticket in orders if ticket.day <= last], again)
            except BacktesterError as error:
                difference = str(error)
            if difference:
                yield f"it looks ahead: with all that was unknown on {to_date(day)} {how}, {difference}"
                return


def _with_other_future(context: RunContext, day: int, rng: np.random.Generator | None) -> RunContext | None:
    """The run to `day`, with what came later changed in every market; None if that empties its own."""
    before, sources = context.valuation, {}
    for name, (history, interpolation) in before.data.sources.items():
        changed = with_other_future(history, day, before.timing[name], rng)
        has_lost_all = changed.futures.empty > history.futures.empty or changed.has_curve < history.has_curve
        if has_lost_all and name == context.name:
            return None
        sources[name] = (changed, interpolation)
    valuation = Valuation(MarketData(sources), before.price_field, before.open_time)
    valuation = valuation.earning(before.cash_entry)
    # A run stops with the data that its trades need, which a cut may end a day or so before `day`.
    ends = zip(_last_days(valuation.data), _last_days(before.data), strict=True)
    own_end = valuation.data.of(context.name).data_end
    last = min([day, own_end, *(now for now, was in ends if 0 < now < was)])
    given = tuple(each for each in context.given if each.day <= last - (before.price_field == "open"))
    return replace(context, valuation=valuation, last_signal_day=last, stop_day=last, given=given)


def _last_days(data: MarketData) -> Iterator[int]:
    """How far each market's settlements, prices and overnight rate can take a run."""
    for quotes in map(data.of, data.sources):
        yield from (quotes.data_end, quotes.futures.last_priced_day, quotes.fixings.last_day)


def _difference(orders: list[Ticket], again: list[Ticket]) -> str:
    def told(ticket: Ticket | None) -> str:
        return "no order" if ticket is None else f"{ticket.order} on {to_date(ticket.day)}"

    return next((f"{told(a)} became {told(b)}" for a, b in zip_longest(orders, again) if a != b), "")


def _record(event: str, arguments: tuple[Any, ...]) -> None:
    if _watchers and event == "open" and not isinstance(arguments[0], int) and not arguments[2] & os.O_WRONLY:
        _watchers[-1].append(os.path.abspath(os.fsdecode(arguments[0])))
    elif _watchers and event == "sqlite3.connect":
        _watchers[-1].append(os.path.abspath(os.fsdecode(arguments[0]).removeprefix("file:").split("?")[0]))
    elif _watchers and event in ("subprocess.Popen", "os.system", "socket.connect"):
        _watchers[-1].append("")


@cache
def _install_hook() -> None:
    """Once in a process, since a hook can never be removed."""
    sys.addaudithook(_record)


@contextmanager
def _watching() -> Iterator[list[str]]:
    """The files opened meanwhile, with "" for a program or a connection. No rerun can alter those."""
    _install_hook()
    opened: list[str] = []
    _watchers.append(opened)
    try:
        yield opened
    finally:
        _watchers.pop()


def _judge_files(checked: Checked, opened: list[str], inputs: set[Path]) -> None:
    """Opening one of the config's data files is a problem. Any other file of the user's may be a copy."""
    for name in dict.fromkeys(opened):
        path = Path(name).resolve()
        if not name:
            checked.out_of_reach.append("starts a program or opens a connection")
        elif path in inputs:
            checked.problems.append(
                f"it looks ahead: it opens the data file {path} itself, and so sees every date"
            )
        elif path.is_file() and _may_be_data(path):
            checked.out_of_reach.append(f"opens {path}")


def _is_of_a_library(path: Path) -> bool:
    ours = (sys.prefix, sys.base_prefix, site.getusersitepackages(), str(Path(__file__).parents[1]))
    return any(path.is_relative_to(Path(folder).resolve()) for folder in (*ours, *_SYSTEM_FOLDERS))


def _may_be_data(path: Path) -> bool:
    if _is_of_a_library(path):
        return any(suffix.lower() in _TABLE_SUFFIXES for suffix in path.suffixes)
    return path.suffix not in (".py", ".pyc") and not path.parent.name.endswith("-info")


def _own_orders(desk: DeskRecord) -> list[Ticket]:
    return [ticket for ticket in desk.orders.given if not isinstance(ticket.order, Given)]
