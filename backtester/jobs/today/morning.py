"""The morning sheet of a config, put together. Nothing is written."""

import datetime as dt
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.assembly.cautions import pricing_cautions
from backtester.assembly.contexts import context_between
from backtester.assembly.data_cautions import of_market
from backtester.assembly.dataset import Dataset
from backtester.assembly.lineup import load_plugins
from backtester.assembly.ready import ready_run
from backtester.authoring.records import Ticket
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.conventions.days import to_date, to_day
from backtester.engine.clock import run_to_last_signals
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.jobs.arguments import ConfigSource, open_document
from backtester.jobs.today.ages import InputAge, age_warnings, input_ages, newest_day, quoted_days
from backtester.jobs.today.gaps import bare_prices, curve_gaps, strip_gaps
from backtester.jobs.today.policy import PolicyPath, policy_path
from backtester.jobs.today.positions import StrategyDay, desk_warnings, strategy_day
from backtester.marketdata.cash_curves import NO_ROW


class MarketDay(NamedTuple):
    """One market's part of the morning sheet."""

    market: str
    date: dt.date
    inputs: list[InputAge]
    gaps_date: dt.date
    """Earlier than `date` where that day has no cash quotes."""
    gaps: pd.DataFrame
    policy_path: PolicyPath


class StripDay(NamedTuple):
    """One market's contracts against the strips of another, as some strategy has looked at them."""

    front: str
    against: str
    date: dt.date
    gaps: pd.DataFrame


class Morning(NamedTuple):
    """All that `backtester today` says."""

    simulated: bool
    today: dt.date
    date: dt.date
    """The newest day of any market."""
    price: str
    currency: str
    markets: dict[str, MarketDay]
    strips: list[StripDay]
    strategies: dict[str, StrategyDay]
    open_trades: int
    value: float
    dv01: float
    """These three are summed over the strategies."""
    notes: list[str]
    warnings: list[str]


class _Replay:
    """The strategies, run from the start of the config's period to their newest days."""

    def __init__(self, document: Document, dataset: Dataset) -> None:
        self.days: dict[str, StrategyDay] = {}
        self.warnings: list[str] = []
        self.strips: dict[tuple[str, str], None] = {}
        """An ordered set of the pairs of markets whose spreads a strategy has looked at."""
        if document.config.strategies:
            plugins = load_plugins(document.config, document.plugin_folders)
            _, contexts, strategies = ready_run(document.config, plugins, dataset, _to_newest_day)
            run_to_last_signals(contexts, strategies, self._look)
            self.days = {name: self.days[name] for name in strategies}

    def _look(self, desk: Desk, waited: list[Ticket]) -> None:
        self.days[desk.name] = strategy_day(desk, waited)
        self.warnings += desk_warnings(desk)
        self.strips |= dict.fromkeys((front, against) for _, front, against in desk.diary.spreads)


def morning(source: ConfigSource, today: dt.date) -> Morning:
    """The newest day in the config's data. `today` is only for telling how old that is.

    The period's end and what is done at it belong to a backtest, and are set aside.
    """
    document = open_document(source)
    period = document.config.period
    if period.end or period.on_end == "unwind":
        document = document.with_values({"period.end": None, "period.on_end": None}, "today")
    config = document.config
    with document.naming_places():
        dataset = Dataset.of(config, document.data_folder)
        replay = _Replay(document, dataset)
    contexts = {name: _on_newest_day(document, dataset, name, today) for name in dataset.markets}
    markets = {name: _market_day(config, dataset, context, today) for name, context in contexts.items()}
    newest = max(each.date for each in markets.values())
    notes = []
    if period.end and period.end < newest:
        notes.append(
            f"The config's period ends on {period.end}. Here the strategies run on to the newest day."
        )
    if period.on_end == "unwind":
        notes.append("A backtest would unwind every trade at the end of its period. Here they stay open.")
    warnings = [
        warning
        for name, context in contexts.items()
        for warning in _market_warnings(config, dataset, context, markets[name], newest, today)
    ]
    strategies = replay.days.values()
    return Morning(
        dataset.is_simulated,
        today,
        newest,
        config.price,
        config.currency,
        markets,
        [_strip_day(contexts[front], contexts[against]) for front, against in replay.strips],
        replay.days,
        sum(len(each.trades) for each in strategies),
        round(sum(each.value for each in strategies), 2) + 0.0,
        round(sum(each.dv01 for each in strategies), 2) + 0.0,
        notes,
        list(dict.fromkeys(warnings + replay.warnings)),
    )


def _newest_together(contexts: list[RunContext]) -> int:
    """The last day on which all these markets are quoted, up to the newest day of each; or 0."""
    days = reduce(np.intersect1d, map(quoted_days, contexts))
    return int(days[days <= min(map(newest_day, contexts))].max(initial=0))


def _to_newest_day(context: RunContext) -> RunContext:
    day = _newest_together([context, *map(context.of, context.needed)])
    day = day if context.first_day <= day else context.unwind_day
    return replace(context, last_signal_day=day, stop_day=day, measures_dv01=False)


def _on_newest_day(document: Document, dataset: Dataset, name: str, today: dt.date) -> RunContext:
    config = document.config
    market = config.by_market[name]
    if not (day := newest_day(context_between(config, dataset, name, 0, 0))):
        lacks = f"futures with {config.price} prices" if market.has_futures else "quotes on a business day"
        raise document.fault(market.key("data"), f"market {name} has no {lacks}")
    # It may already be tomorrow where the market is.
    if day > to_day(today) + 1 and not dataset.markets[name].is_simulated:
        raise document.fault(
            market.key("data"),
            f"market {name} has quotes dated {to_date(day)}, and today is {today}. Correct their dates or, "
            "if they are made up, set `simulated: true` in its data",
        )
    return context_between(config, dataset, name, day, day)


def _market_day(config: Config, dataset: Dataset, context: RunContext, today: dt.date) -> MarketDay:
    day, (futures, cash, _) = context.last_signal_day, context.quotes
    priced = futures.quotes(config.price).day
    both = priced[(priced <= day) & (cash.dealing_row(priced) != NO_ROW)]
    if len(both) and context.timing.knows_cash_on(day):
        gaps_day = int(both.max())
        gaps = curve_gaps(config, dataset, context.name, gaps_day)
    else:
        if not len(cash.days):
            reason = "this market has no curve"
        elif not context.timing.knows_cash_on(day):
            reason = context.timing.why_no_cash
        else:
            reason = "no day has both futures prices and cash quotes"
        gaps_day, gaps = day, bare_prices(context, day, reason)
    return MarketDay(
        config.by_market[context.name].spec.name,
        to_date(day),
        input_ages(context, day, today),
        to_date(gaps_day),
        gaps,
        policy_path(context),
    )


def _strip_day(front: RunContext, against: RunContext) -> StripDay:
    day = _newest_together([front, against]) or front.last_signal_day
    return StripDay(front.name, against.name, to_date(day), strip_gaps(front, against.name, day))


def _market_warnings(
    config: Config, dataset: Dataset, context: RunContext, own: MarketDay, newest: dt.date, today: dt.date
) -> list[str]:
    history = dataset.markets[context.name]
    found = list(age_warnings(context, context.last_signal_day, None if history.is_simulated else today))
    if own.date < newest:
        found.append(
            f"Its newest day is {own.date}, and another market's is {newest}. That holds back any strategy "
            "that needs it."
        )
    if own.gaps_date < own.date:
        found.append(
            f"There are no cash quotes for {own.date}, so the gaps are those of {own.gaps_date}, and no cash "
            "hedge can be dealt."
        )
    findings = history.audit.findings
    for each in findings[findings["suspect"] & (findings["date"] == str(own.gaps_date))].itertuples():
        found.append(f"A quote of {own.gaps_date} is suspect: {each.source} {each.series}: {each.detail}")
    return [*pricing_cautions(config, dataset, context), *of_market(config.by_market[context.name], found)]
