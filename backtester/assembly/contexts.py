"""The days, costs and rules on which a config's strategies run."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from operator import methodcaller

from backtester.assembly.dataset import Dataset
from backtester.config.market_entries import ConfiguredMarket
from backtester.config.model import Config, Period
from backtester.conventions.closures import known_years
from backtester.conventions.days import FIRST_DATE, LAST_DATE, Ints, span, to_date, to_day
from backtester.conventions.errors import BacktesterError, ConfigError
from backtester.engine.context import MarketTerms, RunContext
from backtester.marketdata.reach import hedgeable_days, newest_day
from backtester.marketdata.valuation import Valuation


def run_context(config: Config, dataset: Dataset, names: Sequence[str] = ()) -> RunContext:
    """What a backtest runs on, where these markets all have data. By default that is the first market alone.

    Raises `BacktesterError` if the data cannot support it.
    """
    names, period = names or [config.first_market.name], config.period
    _require_data(config, dataset, names)
    valuation = _valuation(config, dataset, names)
    quotes, clock = list(map(valuation.data.of, names)), valuation.data.clock_of(names[0])
    cash_from, cash_until = valuation.cash_rate.cash_span
    first_day = max(cash_from, *(each.first_day for each in quotes))
    last_day = min(cash_until, *(each.last_day for each in quotes))
    quoted = clock[(clock >= first_day) & (clock <= last_day)]
    if not len(days := _within(period, quoted)):
        needs = (
            f"quotes and fixings for {' and '.join(names)}"
            if config.markets
            else "cash quotes, futures and fixings"
        )
        raise ConfigError(("period",), f"no day in it has {needs}; they overlap on {span(quoted)}")
    end = min(cash_until, *(each.data_end for each in quotes), to_day(period.end)) if period.end else last_day
    if period.on_end == "unwind":
        end = int(days[-1])
    context = replace(
        context_between(config, dataset, names[0], int(days[0]), end),
        valuation=valuation,
        on_end="hold" if period.on_end == "close_bare_futures" and not period.end else period.on_end,
        unwind_day=int(days[-1]),
        bare_until=period.bare_until,
        needed=tuple(names[1:]),
    )
    if period.on_end == "unwind" and period.end and last_day < context.last_dealing_day(to_day(period.end)):
        return replace(context, on_end="hold", stop_day=last_day)  # the day of the unwind never comes
    return context


def _valuation(config: Config, dataset: Dataset, names: Sequence[str]) -> Valuation:
    """With the cash rate of an account that trades these markets."""
    valuation = dataset.valuation(config)
    used = dataset.markets if config.account == "shared" else names
    return valuation.earning(valuation.data.cash_entry(used))


def study_context(config: Config, dataset: Dataset) -> RunContext:
    """On the first market. A study holds nothing to its end, so any day with cash quotes counts."""
    market = config.first_market
    if not len(days := dataset.markets[market.name].treated.cash_days()):
        raise ConfigError(market.key("data"), f"a study needs cash quotes, and market {market.name} has none")
    if not len(within := _within(config.period, days)):
        raise ConfigError(("period",), f"no day in it has cash quotes; they run {span(days)}")
    at_close = config.model_copy(update={"price": "close"})
    return context_between(at_close, dataset, market.name, int(within[0]), int(within[-1]))


def day_context(config: Config, dataset: Dataset, name: str, when: date | None) -> RunContext:
    """For one day's pricing sheet, whatever the period: by default, the newest that can be priced."""
    quotes, price = dataset.quotes(config, name), config.price
    if not len(quotes.cash.days):
        raise BacktesterError(f"market {name} has no curve, so it has no hedge to price")
    both = hedgeable_days(quotes, price)
    if (day := to_day(when) if when else int(both.max(initial=0))) not in both:
        raise BacktesterError(
            f"market {name} has no futures {price} with cash quotes to deal on {when or 'any day'}. Its "
            f"{price}s cover {span(quotes.futures.quotes(price).day)}, and its cash {span(quotes.cash.days)}"
        )
    return context_between(config, dataset, name, day, day)


def newest_context(config: Config, dataset: Dataset, name: str, today: date) -> RunContext:
    """For a market's newest day, which real data must not put after `today`."""
    market = config.by_market[name]
    if not (day := newest_day([dataset.quotes(config, name)], config.price)):
        lacks = f"futures with {config.price} prices" if market.has_futures else "quotes on a business day"
        raise ConfigError(market.key("data"), f"market {name} has no {lacks}")
    # It may already be tomorrow where the market is.
    if day > to_day(today) + 1 and not dataset.markets[name].is_simulated:
        raise ConfigError(
            market.key("data"),
            f"market {name} has quotes dated {to_date(day)}, and today is {today}. Correct their dates or, "
            "if they are made up, set `simulated: true` in its data",
        )
    return context_between(config, dataset, name, day, day)


def context_between(config: Config, dataset: Dataset, name: str, first_day: int, last_day: int) -> RunContext:
    """The config's costs and rules on any span of days, seen from one market. It may lack data there."""
    _require_holidays(config.by_market[name], first_day, last_day)
    terms = {}
    for each in config.by_market.values():
        dead = methodcaller("dead", each.name) if each.quotes == "live" else None
        terms[each.name] = MarketTerms(
            each.costs, each.convexity, each.interpolation.doubt_sd, dead, each.hedge
        )
    return RunContext(
        dataset.valuation(config),
        terms,
        name,
        first_day,
        last_day,
        next_quote=config.execution == "next_quote",
        risk=config.risk,
        is_shared=config.account == "shared",
    )


def _require_holidays(market: ConfiguredMarket, first_day: int, last_day: int) -> None:
    spec, first, last = market.spec, to_date(first_day), to_date(last_day)
    for name in filter(None, (spec.calendar, spec.value_calendar, spec.exchange_calendar)):
        if first.year not in (years := known_years(name)) or last.year not in years:
            raise BacktesterError(
                f"market {market.name} has data from {first} to {last}, but the holidays of calendar {name} "
                f"are known only from {years[0]} to {years[-1]}. Keep `period` within those years, or use "
                "`calendar: weekdays` and list the closed days in `market.holidays`"
            )


def _within(period: Period, days: Ints) -> Ints:
    return days[(days >= to_day(period.start or FIRST_DATE)) & (days <= to_day(period.end or LAST_DATE))]


def _require_data(config: Config, dataset: Dataset, traded: Sequence[str]) -> None:
    for name, each in config.by_market.items():
        history, quotes = dataset.markets[name].original, dataset.quotes(config, name)
        if not quotes.data_end:
            raise ConfigError(
                each.key("data"), f"market {each.spec.name} settles to overnight fixings; give `overnight`"
            )
        if name in traded and each.has_futures and not quotes.futures.prices_by_day(config.price):
            raise ConfigError(("price",), f"{history.files.get('futures')} has no {config.price} prices")
