"""What a job says about the limits of its data over the days that it runs on."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from backtester.analysis.performance import IDLE_DAYS
from backtester.assembly.contexts import run_context
from backtester.assembly.data_cautions import data_cautions, of_market
from backtester.assembly.dataset import Dataset
from backtester.assembly.desk_cautions import desk_cautions
from backtester.config.market_entries import ConfiguredMarket
from backtester.config.model import Config
from backtester.conventions.days import FIRST_DATE, LAST_DATE, span, to_date, to_day, to_days
from backtester.conventions.errors import BacktesterError
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.marketdata.fixings import FRESH_DAYS

_LONGEST_MEETING_GAP_DAYS = 75
"""A list of meetings that stops further than this from a date does not cover it."""


def pricing_cautions(config: Config, dataset: Dataset, context: RunContext) -> list[str]:
    """Those, and the warnings that bear on the prices of the context's days."""
    market = config.by_market[context.name]
    return [*data_cautions(config, dataset), *of_market(market, _about_meetings(market, context))]


def context_cautions(config: Config, dataset: Dataset, contexts: Iterable[RunContext]) -> list[str]:
    """All the warnings for a job that goes through the config's period, in each of these contexts."""
    found, markets = data_cautions(config, dataset), config.by_market
    for context in contexts:
        found += of_market(
            markets[context.name],
            _about_void_contracts(context),
            _about_data(context),
            _about_endings(config, context),
            _about_meetings(markets[context.name], context),
            _about_volume(context),
        )
        found += _about_cash_rate(config, context)
    return list(dict.fromkeys(found))


def cautions_before_running(
    config: Config, dataset: Dataset, message: Callable[[BacktesterError], str]
) -> list[str]:
    """What a backtest would warn of whatever its strategies did, or the fault at which it would stop."""
    contexts, faults = [], []
    for name in dataset.markets:
        try:
            contexts.append(run_context(config, dataset, [name]))
        except BacktesterError as error:
            faults.append(
                f"a backtest{f' on {name}' * dataset.names_its_markets} would stop at {message(error)}"
            )
    return [*context_cautions(config, dataset, contexts), *faults]


def cautions(config: Config, dataset: Dataset, desks: list[Desk]) -> list[str]:
    """All the warnings of a finished run."""
    by_identity = {id(each): each for desk in desks for each in map(desk.context.of, desk.markets_used)}
    contexts = list(by_identity.values())
    return [
        *context_cautions(config, dataset, contexts),
        *(warning for desk in desks for warning in desk_cautions(desk)),
    ]


def _about_void_contracts(context: RunContext) -> Iterator[str]:
    futures, market = context.quotes.futures, context.market
    day, number, _ = futures.quotes(context.valuation.price_field)
    in_period = (day >= context.first_day) & (day <= context.last_signal_day)
    quoted = (futures.listed[each] for each in np.unique(number[in_period]).tolist())
    if not (void := [contract for contract in quoted if contract.is_void]):
        return
    warning = (
        f"{len(void)} contract(s) from {void[0].name} on give no signal against the curve: they expire after "
        f"{market.last_expiry}, when their rate ceased, and never settled to it."
    )
    if terms := market.conversion:
        priced = (each.market for each in context.valuation.data.futures.values() if each.listed)
        stranded = [each.name for each in void if context.valuation.successor(each) is None]
        if len(stranded) < len(void):
            warning += f" One that is held on {terms.date} becomes {terms.into_symbol}."
        if stranded and not any(each.symbol == terms.into_symbol for each in priced):
            warning += (
                f" The run has no {terms.into_symbol} prices, so they are closed at their settlement "
                f"prices on {terms.date}."
            )
    yield warning


def _about_volume(context: RunContext) -> Iterator[str]:
    futures = context.quotes.futures
    if context.risk.max_volume_pct is None or not len(futures.days):
        return
    in_period = (futures.days >= context.first_day) & (futures.days <= context.last_signal_day)
    if "volume" not in futures.table:
        yield "The futures have no volume, so risk.max_volume_pct does not limit them."
    elif blank := int(futures.table["volume"][in_period].isna().sum()):
        yield (
            f"{blank:,} futures price(s) have no volume, so risk.max_volume_pct does not limit deals at them."
        )


def _about_data(context: RunContext) -> Iterator[str]:
    futures, cash, _ = context.quotes
    if len(futures.days) and not futures.prices_by_day(price := context.valuation.price_field):
        yield f"The futures have no {price} prices, so none can be dealt."
    for name, series in cash.history.series.items():
        days = to_days(series.index)
        if context.last_signal_day - days[-1] > max(FRESH_DAYS, 2 * np.diff(days).max(initial=0)):
            yield (
                f"Series {name} ends on {to_date(days[-1])}; its last value stands for the rest of the "
                "period."
            )


def _about_endings(config: Config, context: RunContext) -> Iterator[str]:
    """Quoted days that give no signal because another file has ended."""
    quotes, end = context.quotes, config.period.end
    last_price = int(quotes.futures.quotes(context.valuation.price_field).day.max(initial=0))
    last_signal, source = int(quotes.cash.days.max(initial=0) or last_price), "cash quotes"
    if quotes.data_end < last_signal:
        last_signal, source = quotes.data_end, "fixings"
    if last_signal < (min(last_price, to_day(end)) if end else last_price):
        yield (
            f"Signals stop on {to_date(last_signal)}, with the {source}; the futures run to "
            f"{to_date(last_price)}."
        )
    if config.period.on_end == "unwind" and context.stop_day and context.on_end != "unwind":
        yield (
            f"The data ends on {to_date(context.stop_day)}, before the unwind on {end}, so open trades stay "
            "at that day's marks."
        )
    if len(days := context.dealing_days):
        idle_days = max(days[0] - context.first_day, context.last_signal_day - days[-1])
        if idle_days > IDLE_DAYS:
            yield (
                f"The period runs from {to_date(context.first_day)} to {to_date(context.last_signal_day)}, "
                f"but the futures have {context.valuation.price_field}s only from {span(days)}. The Sharpe "
                "ratio and the yearly return leave out the other days, unless a trade was open."
            )


def _about_meetings(market: ConfiguredMarket, context: RunContext) -> Iterator[str]:
    if not (scheduled := market.interpolation.meetings_for(context.quotes.history).scheduled):
        return
    first, last = min(scheduled), max(scheduled)
    if market.interpolation.meetings == "fomc" and market.spec.currency != "USD":
        yield f"The FOMC sets dollar rates, but {market.spec.name} is in {market.spec.currency}."
    furthest = context.last_signal_day + 365 * (market.interpolation.method == "meetings")
    if max(to_day(first) - context.first_day, furthest - to_day(last)) > _LONGEST_MEETING_GAP_DAYS:
        yield (
            f"The meetings run from {first} to {last}, and the curves from {to_date(context.first_day)} to "
            f"{to_date(furthest)}. Outside the meetings' dates, the curve takes no account of decisions."
        )


def _about_cash_rate(config: Config, context: RunContext) -> Iterator[str]:
    """The days that the overnight rate keeps out of the period, or on which cash earns nothing."""
    rate, quotes, period = context.valuation.cash_rate, context.quotes, config.period
    if not len(rate.days):
        yield "There is no overnight rate, so cash earns and pays nothing; give data.overnight."
        return
    (cash_from, cash_until), starts_on = rate.cash_span, to_date(rate.days[0])
    wanted_from = max(quotes.first_day, to_day(period.start or FIRST_DATE))
    if wanted_from < cash_from and context.first_day <= cash_from + FRESH_DAYS:
        yield f"No trade is opened before {starts_on}, when the overnight rate in {rate.file} starts."
    elif rate.days[0] > context.first_day and rate.pays_interest:
        yield f"The overnight rate starts on {starts_on}: before that, cash earns and pays nothing."
    if context.last_signal_day == cash_until < min(quotes.last_day, to_day(period.end or LAST_DATE)):
        yield f"The run ends on {to_date(cash_until)}, as {rate.file} has no overnight rate from then on."
    if (night := rate.next_unpaid[context.first_day]) < min(context.last_signal_day, rate.days[-1]):
        yield (
            f"The overnight rate of {to_date(night)} is missing from {rate.file}. A strategy stops at such a "
            "night if it has trades open, and otherwise its cash earns nothing for it."
        )
