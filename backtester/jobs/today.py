"""The morning sheet of a config, put together."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import pandas as pd

from backtester.analysis.ages import age_warnings, input_ages
from backtester.analysis.book_risk import risk_table, usual_scenarios
from backtester.analysis.daily import DAILY_LINES, worst_days
from backtester.analysis.gaps import YEAR_DAYS, bare_prices, curve_gaps, strip_gaps, tenor_gaps
from backtester.analysis.morning import MarketDay, Morning, StripDay, market_warnings
from backtester.analysis.summary import rounded
from backtester.assembly.cautions import of_market, pricing_cautions
from backtester.assembly.contexts import context_between, newest_context
from backtester.assembly.dataset import Dataset
from backtester.assembly.lineup import load_plugins
from backtester.assembly.newest_day import AtNewestDay, run_to_newest_day
from backtester.config.document import Document
from backtester.config.model import Config, Period
from backtester.conventions.days import to_date, to_day, to_days
from backtester.conventions.errors import BacktesterError
from backtester.conventions.notices import Notice, notice
from backtester.engine.context import RunContext
from backtester.jobs.arguments import ConfigSource, DateLike, PathLike, as_date, as_path, open_document
from backtester.jobs.today_result import Today
from backtester.marketdata.policy_path import policy_path
from backtester.marketdata.reach import hedgeable_days, newest_day
from backtester.report.morning_page import morning_report
from backtester.store.pages import save_page
from backtester.wording.pricing_sheet import with_reasons_told
from backtester.wording.warnings import each_once

_EXPLAINED = ["date", "strategy", *DAILY_LINES]


def today(
    config: ConfigSource,
    *,
    date: DateLike | None = None,
    data_dir: PathLike | None = None,
    out: PathLike | None = None,
    set: Mapping[str, Any] | None = None,
) -> Today:
    """Where a config stands on the newest day in its data or, with all that came later cut off, on `date`.

    Nothing is written unless `out` names a file for its page.
    """
    document, day = open_document(config, data_dir, set), None if date is None else as_date(date, "date")
    found = morning(document, day or dt.date.today(), is_past=day is not None)
    if out is not None:
        save_page(as_path(out, "out"), morning_report(found.sheet).content)
    return found


def morning(document: Document, today: dt.date, is_past: bool = False) -> Today:
    """`today` tells how old the data is. If it `is_past`, the data is cut off there.

    The period's end and what is done at it belong to a backtest, and are set aside.
    """
    period, desks = document.config.period, AtNewestDay({}, [], set(), [], [], [])
    config = document.config.model_copy(update={"period": Period(start=period.start)})
    with document.naming_places():
        dataset = Dataset.of(config, document.data_folder)
        if is_past:
            dataset = _as_of(dataset, today, period)
        if config.strategies or dataset.positions:
            desks = run_to_newest_day(config, load_plugins(config, document.plugin_folders), dataset)
        contexts = {name: newest_context(config, dataset, name, today) for name in dataset.markets}
    markets = {
        name: _market_day(config, dataset, context, today, name in desks.by_tenor)
        for name, context in contexts.items()
    }
    newest, strategies = max(each.date for each in markets.values()), desks.strategies.values()
    notes = [notice("runs_past_period", end=period.end)] if period.end and period.end < newest else []
    if period.on_end == "unwind":
        notes.append(notice("not_unwound"))
    warnings: list[Notice | str] = []
    for name, context in contexts.items():
        history, market = dataset.markets[name], config.by_market[name]
        now = None if history.is_simulated else today
        warnings += pricing_cautions(config, dataset, context)
        warnings += of_market(market, age_warnings(context.quotes, config.price, context.first_day, now))
        findings, dead = history.audit.findings, context.valuation.dead(name).table
        warnings += of_market(market, market_warnings(markets[name], newest, findings, dead))
    explained = pd.concat(desks.explained or [pd.DataFrame(columns=_EXPLAINED)], ignore_index=True)
    sheet = Morning(
        dataset.is_simulated,
        today,
        newest,
        config.price,
        config.currency,
        markets,
        [_strip_day(contexts[front], contexts[against]) for front, against in desks.strips],
        desks.strategies,
        sum(len(each.trades) for each in strategies),
        rounded(sum(each.value for each in strategies)),
        rounded(sum(each.dv01 for each in strategies)),
        risk_table(desks.risks),
        usual_scenarios(desks.risks),
        explained,
        worst_days(explained),
        each_once(notes),
        each_once([*warnings, *desks.warnings]),
    )
    return Today(sheet, desks.risks)


def _as_of(dataset: Dataset, date: dt.date, period: Period) -> Dataset:
    """Refuses a date on which some market, or the period, had not begun."""
    if period.start and date < period.start:
        raise BacktesterError(f"the date {date} is before period.start, which is {period.start}")
    for name, market in dataset.markets.items():
        history = market.original
        firsts = [*to_days(history.futures["date"])[:1], *history.cash_days()[:1]]
        if to_day(date) < (first := int(max(firsts, default=0))):
            raise BacktesterError(
                f"the date {date} is before the data of {name}, which starts on {to_date(first)}"
            )
    return dataset.until(to_day(date))


def _market_day(
    config: Config, dataset: Dataset, context: RunContext, today: dt.date, by_tenor: bool
) -> MarketDay:
    day, quotes, timing = context.first_day, context.quotes, context.timing
    both = hedgeable_days(quotes, config.price)
    if (gaps_day := int(both[both <= day].max(initial=0))) and timing.knows_cash_on(day):
        year = context_between(config, dataset, context.name, gaps_day - YEAR_DAYS, gaps_day)
        gaps = curve_gaps(year.sheets, gaps_day)
        tenors = tenor_gaps(year.sheets.strips, gaps_day) if by_tenor else None
    else:
        gaps_day, gaps, tenors = day, bare_prices(quotes, timing, day), None
    return MarketDay(
        config.by_market[context.name].spec.name,
        to_date(day),
        input_ages(quotes, config.price, today),
        to_date(gaps_day),
        with_reasons_told(gaps),
        policy_path(quotes, timing, day),
        tenors,
    )


def _strip_day(front: RunContext, against: RunContext) -> StripDay:
    day = newest_day([front.quotes, against.quotes], front.timing.price) or front.first_day
    gaps = strip_gaps(front, front.name, against.name, front.quotes.futures, day)
    return StripDay(front.name, against.name, to_date(day), gaps)
