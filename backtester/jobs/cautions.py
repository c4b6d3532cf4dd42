"""What a job says about the limits of its config and its data."""

from collections.abc import Iterator

import numpy as np

from backtester.analysis.performance import IDLE_DAYS
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.conventions.closures import BANKS_OF, NAMED
from backtester.conventions.days import span, to_date, to_day, to_days
from backtester.conventions.errors import BacktesterError
from backtester.engine.context import RunContext
from backtester.engine.desk import Desk
from backtester.jobs.dataset import Dataset
from backtester.jobs.desk_cautions import desk_cautions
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


def pricing_cautions(config: Config, dataset: Dataset, context: RunContext) -> list[str]:
    """Those, and the warnings that bear on the prices of the context's days."""
    return [
        *data_cautions(config, dataset),
        *_about_meetings(config, context),
        *_about_opens(config, context),
    ]


def context_cautions(config: Config, dataset: Dataset, context: RunContext) -> list[str]:
    """All the warnings for a job that goes through the config's period."""
    return [
        *data_cautions(config, dataset),
        *_about_data(context),
        *_about_endings(config, context),
        *_about_meetings(config, context),
        *_about_opens(config, context),
    ]


def cautions_before_running(document: Document, dataset: Dataset) -> list[str]:
    """What a backtest would warn of whatever its strategies did, or the fault at which it would stop."""
    try:
        context = dataset.context(document)
    except BacktesterError as error:
        return [*data_cautions(document.config, dataset), f"a backtest would stop at {error}"]
    return [
        *context_cautions(document.config, dataset, context),
        *_about_overnight(context, context.last_signal_day),
    ]


def cautions(config: Config, dataset: Dataset, desks: list[Desk]) -> list[str]:
    """All the warnings of a finished run."""
    context = desks[0].context
    return [
        *context_cautions(config, dataset, context),
        *_about_overnight(context, max(desk.ledger.day for desk in desks)),
        *(warning for desk in desks for warning in desk_cautions(desk)),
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
    if len(days := context.dealing_days):
        idle_days = max(days[0] - context.first_day, context.last_signal_day - days[-1])
        if idle_days > IDLE_DAYS:
            yield (
                f"The period runs from {to_date(context.first_day)} to {to_date(context.last_signal_day)}, "
                f"but the futures have {context.valuation.price_field}s only from {span(days)}. The Sharpe "
                "ratio and the yearly return leave out the other days, unless a trade was open."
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
