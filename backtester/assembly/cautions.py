"""What a job says about the limits of its config, and of its data over the days that it runs on."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from backtester.analysis.desk_cautions import desk_cautions
from backtester.analysis.performance import IDLE_DAYS
from backtester.assembly.contexts import run_context
from backtester.assembly.dataset import Dataset
from backtester.assembly.market_histories import MarketHistory
from backtester.config.market_entries import ConfiguredMarket
from backtester.config.model import Config, Period
from backtester.conventions.closures import BANKS_OF, NAMED
from backtester.conventions.days import FIRST_DATE, LAST_DATE, to_day, to_days
from backtester.conventions.errors import BacktesterError
from backtester.conventions.notices import Notice, notice
from backtester.conventions.tenors import ONE_YEAR_MONTHS, by_length
from backtester.engine.context import RunContext
from backtester.engine.record import DeskRecord
from backtester.marketdata.fixings import FRESH_DAYS
from backtester.wording.warnings import each_once, told

_LONGEST_MEETING_GAP_DAYS = 75
"""A list of meetings that stops further than this from a date does not cover it."""


def data_cautions(config: Config, dataset: Dataset) -> list[str]:
    """The warnings that follow from the config and its files alone, whatever the job."""
    found: list[Notice | str] = [warning for reading in dataset.readings for warning in reading.warnings]
    for name, market in config.by_market.items():
        found += of_market(market, _about_settings(market, dataset.markets[name]))
    return each_once([*found, *dataset.wrong_files.warnings])


def pricing_cautions(config: Config, dataset: Dataset, context: RunContext) -> list[str]:
    """The data's warnings, and those that bear on the prices of the context's days."""
    market = config.by_market[context.name]
    return each_once([*data_cautions(config, dataset), *of_market(market, _about_meetings(market, context))])


def context_cautions(config: Config, dataset: Dataset, contexts: Iterable[RunContext]) -> list[str]:
    """All the warnings for a job that goes through the config's period, in each of these contexts."""
    found, markets = [], config.by_market
    for context in contexts:
        found += of_market(
            markets[context.name],
            _about_void_contracts(context),
            _about_data(context),
            _about_endings(config.period, context),
            _about_meetings(markets[context.name], context),
            _about_volatility(context),
            _about_volume(context),
        )
        found += _about_cash_rate(config.period, context)
    return each_once([*data_cautions(config, dataset), *found])


def cautions_before_running(
    config: Config, dataset: Dataset, message: Callable[[BacktesterError], str]
) -> list[str]:
    """What a backtest would warn of whatever its strategies did, or the fault at which it would stop."""
    contexts, stops = [], []
    for name in dataset.markets:
        try:
            contexts.append(run_context(config, dataset, [name]))
        except BacktesterError as error:
            where = notice("backtest_on", market=name) if config.markets else notice("backtest")
            stops.append(notice("would_stop", backtest=where, fault=message(error)))
    return each_once([*context_cautions(config, dataset, contexts), *stops])


def cautions(config: Config, dataset: Dataset, desks: list[DeskRecord]) -> list[str]:
    """All the warnings of a finished run."""
    by_identity = {id(each): each for desk in desks for each in map(desk.context.of, desk.markets_used)}
    of_desks = (found for desk in desks for found in desk_cautions(desk))
    return [*context_cautions(config, dataset, by_identity.values()), *map(told, of_desks)]


def of_market(market: ConfiguredMarket, *found: Iterable[Notice]) -> list[Notice]:
    """With the market's name in front, if it is an entry of `markets`."""
    return [
        notice("of_market", market=market.name, about=each) if market.block else each
        for each in chain(*found)
    ]


def _about_settings(market: ConfiguredMarket, history: MarketHistory) -> Iterator[Notice]:
    spec, curve = market.spec, history.original.curve
    for name in (spec.calendar, spec.value_calendar, spec.exchange_calendar):
        if name in BANKS_OF:
            yield notice("bank_calendar", name=name, banks=BANKS_OF[name])
        elif name is not None and name not in NAMED:
            yield notice("public_holidays", name=name)
    if changed := len(history.audit.changes):
        yield notice("hindsight", treatment=history.treatment, count=changed)
    if market.interpolation.extrapolate:
        yield notice("extrapolates")
    if market.horizon_months > ONE_YEAR_MONTHS and curve is not None and not market.data.swaps:
        if spec.curve_kind != "swap":
            yield notice("horizon_unused", horizon=market.horizon)
        elif by_length(longest := str(curve.columns[-1])) < by_length(market.horizon) and market.has_futures:
            yield notice("horizon_unreached", horizon=market.horizon, longest=longest)


def _about_void_contracts(context: RunContext) -> Iterator[Notice]:
    futures, market, fates = context.quotes.futures, context.market, []
    day, number, _ = futures.quotes(context.valuation.price_field)
    in_period = (day >= context.first_day) & (day <= context.last_signal_day)
    quoted = (futures.listed[each] for each in np.flatnonzero(np.bincount(number[in_period])).tolist())
    if not (void := [contract for contract in quoted if contract.is_void]):
        return
    if terms := market.conversion:
        priced = (each.market for each in context.valuation.data.futures.values() if each.listed)
        stranded = [each.name for each in void if context.valuation.successor(each) is None]
        if len(stranded) < len(void):
            fates.append(notice("converted", date=terms.date, symbol=terms.into_symbol))
        if stranded and not any(each.symbol == terms.into_symbol for each in priced):
            fates.append(notice("stranded", date=terms.date, symbol=terms.into_symbol))
    yield notice("void", count=len(void), first=void[0].name, ceased=market.last_expiry, fates=fates)


def _about_volatility(context: RunContext) -> Iterator[Notice]:
    cash, convexity = context.quotes.cash, context.convexity
    days = cash.days[cash.is_usable][convexity.days_needed :]
    if convexity.days_needed and len(days) and context.first_day < days[0] <= context.last_signal_day:
        which = "contract beyond a year" if convexity.waiting == "far" else "contract"
        yield notice("waits_for_volatility", day=days[0], days=convexity.window_days, which=which)


def _about_volume(context: RunContext) -> Iterator[Notice]:
    futures = context.quotes.futures
    if context.risk.max_volume_pct is None or not len(futures.days):
        return
    in_period = (futures.days >= context.first_day) & (futures.days <= context.last_signal_day)
    if "volume" not in futures.table:
        yield notice("no_volume")
    elif blank := int(futures.table["volume"][in_period].isna().sum()):
        yield notice("blank_volume", count=blank)


def _about_data(context: RunContext) -> Iterator[Notice]:
    futures = context.quotes.futures
    if len(futures.days) and not futures.prices_by_day(price := context.valuation.price_field):
        yield notice("no_prices", price=price)
    for name, series in context.quotes.history.series.items():
        days = to_days(series.index)
        if context.last_signal_day - days[-1] > max(FRESH_DAYS, 2 * np.diff(days).max(initial=0)):
            yield notice("series_ends", name=name, last=days[-1])


def _about_endings(period: Period, context: RunContext) -> Iterator[Notice]:
    """Quoted days that give no signal because another file has ended."""
    quotes, price = context.quotes, context.valuation.price_field
    last_price = int(quotes.futures.quotes(price).day.max(initial=0))
    last_signal, source = int(quotes.cash.days.max(initial=0) or last_price), "cash quotes"
    if quotes.data_end < last_signal:
        last_signal, source = quotes.data_end, "fixings"
    if last_signal < min(last_price, to_day(period.end or LAST_DATE)):
        yield notice("signals_stop", day=last_signal, source=source, last_price=last_price)
    if period.on_end == "unwind" and context.stop_day and context.on_end != "unwind":
        yield notice("ends_before_unwind", day=context.stop_day, end=period.end)
    first, last, days = context.first_day, context.last_signal_day, context.dealing_days
    if len(days) and max(days[0] - first, last - days[-1]) > IDLE_DAYS:
        yield notice("idle_days", first=first, last=last, price=price, priced=days)


def _about_meetings(market: ConfiguredMarket, context: RunContext) -> Iterator[Notice]:
    if not (scheduled := market.interpolation.meetings_for(context.quotes.history).scheduled):
        return
    first, last = min(scheduled), max(scheduled)
    if (bank := market.interpolation.bank) and bank.currency != market.spec.currency:
        yield notice("foreign_bank", bank=bank.title, market=market.spec.name, currency=market.spec.currency)
    furthest = context.last_signal_day + (365 if market.interpolation.method == "meetings" else 0)
    if max(to_day(first) - context.first_day, furthest - to_day(last)) > _LONGEST_MEETING_GAP_DAYS:
        yield notice("meetings_short", first=first, last=last, since=context.first_day, until=furthest)


def _about_cash_rate(period: Period, context: RunContext) -> Iterator[Notice]:
    """The days that the overnight rate keeps out of the period, or on which cash earns nothing."""
    rate, quotes = context.valuation.cash_rate, context.quotes
    if not len(rate.days):
        yield notice("no_cash_rate")
        return
    cash_from, cash_until = rate.cash_span
    wanted_from = max(quotes.first_day, to_day(period.start or FIRST_DATE))
    if wanted_from < cash_from and context.first_day <= cash_from + FRESH_DAYS:
        yield notice("waits_for_cash_rate", day=rate.days[0], file=rate.file)
    elif rate.days[0] > context.first_day and rate.pays_interest:
        yield notice("cash_rate_starts", day=rate.days[0])
    if context.last_signal_day == cash_until < min(quotes.last_day, to_day(period.end or LAST_DATE)):
        yield notice("cash_rate_ends", day=cash_until, file=rate.file)
    if (night := rate.next_unpaid[context.first_day]) < min(context.last_signal_day, rate.days[-1]):
        yield notice("cash_rate_missing", night=night, file=rate.file)
