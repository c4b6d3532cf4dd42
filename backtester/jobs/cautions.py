"""What a job says about its own limits."""

import inspect
from collections.abc import Iterator

import numpy as np

from backtester.authoring.band import BandStrategy
from backtester.authoring.orders import Unwind
from backtester.config.model import Config
from backtester.conventions.closures import BANKS_OF, NAMED
from backtester.conventions.days import to_date, to_day, to_days
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.jobs.dataset import Dataset
from backtester.marketdata.fixings import FRESH_DAYS

_LONGEST_MEETING_GAP_DAYS = 75
"""A list of meetings that stops further than this from a date does not cover it."""


def data_cautions(config: Config, dataset: Dataset) -> list[str]:
    """The warnings that follow from the config and its files alone, whatever the job."""
    return [
        *(warning for reading in dataset.readings for warning in reading.warnings),
        *_about_calendars(config),
        *_about_treatment(config, dataset),
    ]


def cautions(config: Config, dataset: Dataset, desks: list[Desk]) -> list[str]:
    """All the warnings of a finished run."""
    context = desks[0].context
    return [
        *data_cautions(config, dataset),
        *_about_data(context),
        *_about_endings(config, context),
        *_about_meetings(config, context),
        *_about_opens(config, context),
        *_about_overnight(context, max(desk.ledger.day for desk in desks)),
        *(warning for desk in desks for warning in (*_about_marks(desk), *_about_period_end(desk))),
        *(warning for desk in desks for warning in _about_signals(desk)),
    ]


def _about_calendars(config: Config) -> Iterator[str]:
    spec = config.market
    for name in dict.fromkeys((spec.calendar, spec.value_calendar, spec.exchange_calendar)):
        if name in BANKS_OF:
            yield (
                f"The calendar {name} is a country code, and is taken as the bank calendar {BANKS_OF[name]}. "
                "Write that name to confirm it."
            )
        elif name is not None and name not in NAMED:
            yield (
                f"The calendar {name} is a country code, and has only the public holidays. Banks often close "
                "on other days too: list those in market.holidays."
            )


def _about_treatment(config: Config, dataset: Dataset) -> Iterator[str]:
    if changed := len(dataset.audit.changes):
        yield (
            f"data.suspect: {config.data.suspect} changed {changed:,} values with hindsight; see changes.csv."
        )
    if config.interpolation.extrapolate:
        yield (
            "interpolation.extrapolate prices dates beyond the curve on its first or last rate, which nobody "
            "quoted, so a gap there may be only the curve's slope. A trade on such a rate is flagged "
            "`extrapolated`."
        )


def _about_data(context: RunContext) -> Iterator[str]:
    futures, cash = context.quotes.futures, context.quotes.cash
    day, number, _ = futures.quotes(context.valuation.price_field)
    in_period = (day >= context.first_day) & (day <= context.last_signal_day)
    quoted = (futures.listed[each] for each in np.unique(number[in_period]).tolist())
    if void := [contract.name for contract in quoted if contract.is_void]:
        yield (
            f"{len(void)} contract(s) from {void[0]} on give no signal: they expire after "
            f"{context.market.last_expiry}, when their rate ceased, and never settled to it."
        )
    for name, series in context.valuation.data.history.series.items():
        days = to_days(series.index)
        if context.last_signal_day - days[-1] > max(FRESH_DAYS, 2 * np.diff(days).max(initial=0)):
            yield (
                f"Series {name} ends on {to_date(days[-1])}; its last value stands for the rest of the "
                "period."
            )
    if cash.index.curve == "bill" and not cash.has_single_bills and not context.costs.spread_bp:
        yield "Bills by tenor are dealt with no bid-ask spread; set costs.spread_bp."


def _about_endings(config: Config, context: RunContext) -> Iterator[str]:
    """Quoted days that give no signal because another file has ended."""
    quotes, end = context.quotes, config.period.end
    last_price = int(quotes.futures.quotes(context.valuation.price_field).day.max())
    last_signal, source = int(quotes.cash.days[-1]), "cash quotes"
    if quotes.data_end < last_signal:
        last_signal, source = quotes.data_end, "fixings"
    if last_signal < (min(last_price, to_day(end)) if end else last_price):
        yield (
            f"Signals stop on {to_date(last_signal)}, with the {source}; the futures run to "
            f"{to_date(last_price)}."
        )


def _about_meetings(config: Config, context: RunContext) -> Iterator[str]:
    if not (scheduled := config.interpolation.meetings_for(context.valuation.data.history).scheduled):
        return
    first, last = min(scheduled), max(scheduled)
    if config.interpolation.meetings == "fomc" and config.market.currency != "USD":
        yield f"The FOMC sets dollar rates, but {config.market.name} is in {config.market.currency}."
    furthest = context.last_signal_day + 365 * (config.interpolation.method == "meetings")
    if max(to_day(first) - context.first_day, furthest - to_day(last)) > _LONGEST_MEETING_GAP_DAYS:
        yield (
            f"The meetings run from {first} to {last}, and the curves from {to_date(context.first_day)} to "
            f"{to_date(furthest)}. Outside the meetings' dates, the curve takes no account of decisions."
        )


def _about_opens(config: Config, context: RunContext) -> Iterator[str]:
    spec = config.market
    if config.price != "open" or config.open_time is not None:
        return
    if spec.late_opens_until is None or context.last_signal_day > to_day(spec.late_opens_until):
        since = f"after {spec.late_opens_until} " if spec.late_opens_until else ""
        yield (
            f"This run may look ahead. It shows the morning's fixings at the open, but {since}an electronic "
            "session may have opened before them, even on the evening before. Set open_time: before_fixing, "
            "or after_fixing if your opens are from later in the day."
        )


def _about_overnight(context: RunContext, last: int) -> Iterator[str]:
    fixings, first = context.quotes.fixings.days, context.first_day
    if not len(fixings):
        yield "There is no overnight rate, so cash earns and pays nothing; give data.overnight."
        return
    if fixings[0] > first:
        yield f"The overnight rate starts on {to_date(fixings[0])}: before that, cash earns and pays nothing."
    ends = np.append(fixings[1:], max(last, fixings[-1]))
    for gap in np.flatnonzero((ends - fixings > FRESH_DAYS) & (fixings < last) & (ends > first))[:1]:
        yield (
            f"The overnight rate of {to_date(fixings[gap])} is carried on to "
            f"{to_date(min(ends[gap], last))}, for want of a later one."
        )


def _about_marks(desk: Desk) -> Iterator[str]:
    """The longest stretch of carried marks within the data, if it is more than a holiday's."""
    data_end, stretches, since = desk.context.quotes.data_end, [(0, 0)], None
    for record in desk.ledger.days:
        since = (since or record.day) if record.is_stale and record.day <= data_end else None
        if since:
            stretches.append((record.day - since, since))
    length, start = max(stretches)
    if length > FRESH_DAYS:
        yield (
            f"{desk.name} has stale marks from {to_date(start)} to {to_date(start + length)}: it held trades "
            "with no futures price or no curve. A hedge's gap was carried unchanged, so the drawdown and the "
            "Sharpe ratio miss the moves of those days."
        )


def _about_period_end(desk: Desk) -> Iterator[str]:
    context, end = desk.context, desk.context.last_signal_day
    late = [trade for trade in desk.ledger.trades if not trade.closed_on or trade.closed_on > end]
    if context.stop_day is not None or not late:
        return
    if context.on_end == "unwind":
        yield (
            f"{desk.name}: {len(late):,} trade(s) could not be unwound on {to_date(end)}, for want of a "
            "quote. Each was tried again every day until it was unwound or ended."
        )
    elif context.on_end == "hold" and end < context.quotes.last_day:
        has_exits = any(isinstance(ticket.order, Unwind) for ticket in desk.orders.given) or (
            isinstance(desk.strategy, BandStrategy) and desk.strategy.unwind_gap_bp is not None
        )
        if exposed := [trade for trade in late if has_exits or not trade.is_hedged]:
            yield (
                f"{desk.name}: {len(exposed):,} {'' if has_exits else 'unhedged '}trade(s) were held on "
                f"after the period ended on {to_date(end)}, and no exit or stop was applied to them. Set "
                "period.on_end to manage or unwind."
            )


def _about_signals(desk: Desk) -> Iterator[str]:
    quotes, timing, convexity = desk.context.quotes, desk.context.timing, desk.context.convexity
    if not desk.orders.given and not inspect.isgeneratorfunction(desk.strategy.on_quote):
        yield f"{desk.name} gave no order. One is dealt only if on_quote yields or returns it."
    for financing, days in desk.priced_days.items():
        if not days or not desk.context.sheets[financing].rows_on.keys().isdisjoint(days):
            continue
        if not timing.knows_todays_cash:
            why = f"{timing.why_no_cash}, so use `price: close`"
        elif financing == "overnight" and not len(quotes.fixings.days):
            why = "it needs an overnight rate"
        elif (
            convexity.model != "none"
            and convexity.volatility_pct is None
            and quotes.cash.last_row(days[-1]) < convexity.window_days + 4
        ):
            why = (
                "the volatility's estimate needs more past days; see convexity.window_days and volatility_pct"
            )
        else:
            why = (
                "the cash quotes reach no contract's dates (see `backtester price` and "
                "interpolation.extrapolate)"
            )
        yield f"{desk.name} priced no contract: {why}."
