"""What a run says about its own limits."""

import inspect
from collections.abc import Iterator

import numpy as np

from backtester.config.model import Config
from backtester.conventions.days import to_date, to_days
from backtester.conventions.meetings import FOMC
from backtester.engine.desk import Desk
from backtester.history.overnight import FRESH_DAYS
from backtester.inputs import Loaded


def data_cautions(config: Config, loaded: Loaded) -> list[str]:
    """The warnings that follow from the config and its files alone, whatever the job."""
    return [warning for reading in loaded.readings for warning in reading.warnings]


def cautions(config: Config, loaded: Loaded, desks: list[Desk]) -> list[str]:
    """All the warnings of a finished run."""
    return [
        *data_cautions(config, loaded),
        *_about_data(config, loaded, desks[0]),
        *_about_overnight(desks[0]),
        *_about_signals(desks),
    ]


def _about_data(config: Config, loaded: Loaded, desk: Desk) -> Iterator[str]:
    setup, market = desk.setup, desk.setup.marks.market
    day, number, _ = market.quotes(config.price)
    in_period = (day >= setup.first_day) & (day <= setup.last_signal_day)
    if void := [
        market.listed[each].name
        for each in sorted(set(number[in_period].tolist()))
        if market.listed[each].is_void
    ]:
        yield (
            f"{len(void)} contract(s) from {void[0]} on give no signal: they expire after "
            f"{market.spec.last_expiry}, "
            "when their rate ceased, and never settled to it."
        )
    if setup.last_signal_day == market.settlement.data_end < day.max() - FRESH_DAYS:
        yield (
            f"Signals stop on {to_date(setup.last_signal_day)}, with the fixings; the futures run to "
            f"{to_date(day.max())}."
        )
    for name, series in market.history.series.items():
        days = to_days(series.index)
        if setup.last_signal_day - days[-1] > max(FRESH_DAYS, 2 * np.diff(days).max(initial=0)):
            yield (
                f"Series {name} ends on {to_date(days[-1])}; its last value stands for the rest of the "
                "period."
            )
    if changed := len(loaded.audit.changes):
        yield (
            f"data.suspect: {config.data.suspect} changed {changed:,} values with hindsight; see changes.csv."
        )
    if market.spec.settlement == "delivery" and market.history.bills is None and not setup.costs.spread_bp:
        yield "Bills by tenor are dealt with no bid-ask spread; set costs.spread_bp."
    if config.interpolation.meetings == "fomc":
        years = range(to_date(setup.first_day).year, to_date(setup.last_signal_day).year + 2)
        if missing := [str(year) for year in years if year not in {meeting.year for meeting in FOMC}]:
            yield f"No FOMC dates are bundled for {', '.join(missing)}: there the curve is log-linear."


def _about_overnight(desk: Desk) -> Iterator[str]:
    fixings, first, last = desk.setup.marks.market.overnight.days, desk.setup.first_day, desk.books.day
    if not len(fixings):
        yield "There is no overnight rate, so cash earns and pays nothing; give data.overnight."
        return
    if fixings[0] > first:
        yield f"The overnight rate starts on {to_date(fixings[0])}: before that, cash earns and pays nothing."
    ends = [*fixings[1:].tolist(), max(last, int(fixings[-1]))]
    for start, end in zip(fixings.tolist(), ends, strict=True):
        if end - start > FRESH_DAYS and start < last and end > first:
            yield (
                f"The overnight rate of {to_date(start)} is carried on to {to_date(min(end, last))}, for "
                "want of a later one."
            )
            return


def _about_signals(desks: list[Desk]) -> Iterator[str]:
    for desk in desks:
        marks, convexity = desk.setup.marks, desk.setup.convexity
        if not desk.tickets and not inspect.isgeneratorfunction(desk.strategy.on_quote):
            yield f"{desk.name} gave no order. One is dealt only if on_quote yields or returns it."
        for financing, days in desk.priced_days.items():
            if not desk.setup.carry(financing).rows_on.keys().isdisjoint(days):
                continue
            if marks.price_field == "open" and not marks.market.settlement.cash_known_at_open:
                why = "this market's cash quotes are not known until the close, so use `price: close`"
            elif financing == "overnight" and not len(marks.market.overnight.days):
                why = "it needs an overnight rate"
            elif (
                convexity.model != "none"
                and convexity.volatility_pct is None
                and marks.market.cash.last_row(days[-1]) < convexity.window_days + 4
            ):
                why = (
                    "the volatility's estimate needs more past days; see convexity.window_days and "
                    "volatility_pct"
                )
            else:
                why = (
                    "the cash quotes reach no contract's dates (see `backtester price` and "
                    "interpolation.extrapolate)"
                )
            yield f"{desk.name} priced no contract: {why}."
