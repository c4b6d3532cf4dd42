"""9,000 daily curves with three forwards each, date rolling included, against QuantLib."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.contracts import dated_contract, listed_months
from backtester.conventions.days import to_date, to_days
from backtester.conventions.markets import MARKETS
from backtester.history.simulation import Simulation
from backtester.history.simulator import simulate
from backtester.marketdata.cash_curves import tenor_knots
from backtester.pricing.curves import Interpolated
from backtester.pricing.forwards import forward_rate, growth
from benchmarks.timing import medians

DAYS, MONTHS = 9000, range(1, 13)
SPEC = MARKETS["eurodollar"]


def _ours(curve: pd.DataFrame) -> Any:
    days = to_days(curve.index)
    spot = SPEC.index.spot(days)
    curves = Interpolated(tenor_knots(SPEC.index, curve, spot))
    contracts = [
        dated_contract(SPEC, *month)
        for month in listed_months(SPEC, to_date(days[0]).year, to_date(days[-1]).year + 1)
    ]
    starts, ends = np.array([(contract.start, contract.end) for contract in contracts]).T
    rows = np.repeat(np.arange(len(days)), 3)
    held = (np.searchsorted(starts, spot, side="right")[:, None] + np.arange(3)).ravel()
    near, far = starts[held] - spot[rows], ends[held] - spot[rows]
    return forward_rate(
        growth(curves.rate(rows, near), near), growth(curves.rate(rows, far), far), far - near
    )


def _quantlib(curve: pd.DataFrame) -> Any:
    import QuantLib as ql

    london = ql.UnitedKingdom(ql.UnitedKingdom.Exchange)
    joint = ql.JointCalendar(london, ql.UnitedStates(ql.UnitedStates.Settlement))
    joint.addHoliday(ql.Date(18, 6, 2021))  # the first Juneteenth, which QuantLib lacks
    periods, forwards, dates = [ql.Period(months, ql.Months) for months in MONTHS], [], {}
    for day, rates in zip(curve.index, (curve.to_numpy() / 100).tolist(), strict=True):
        spot = start = joint.adjust(london.advance(ql.Date(day.day, day.month, day.year), 2, ql.Days))
        lengths = [joint.advance(spot, period, ql.ModifiedFollowing, True) - spot for period in periods]
        line, found = ql.LinearInterpolation(lengths, rates), 0
        start -= 7
        while found < 3:
            start = ql.IMM.nextDate(start)
            if (key := start.serialNumber()) not in dates:
                value = joint.adjust(london.advance(london.advance(start, -2, ql.Days), 2, ql.Days))
                dates[key] = value, joint.advance(value, periods[2], ql.ModifiedFollowing, True)
            near, far = (each - spot for each in dates[key])
            if near > 0:
                short, long = (1 + line(min(max(t, lengths[0]), lengths[-1])) * t / 360 for t in (near, far))
                forwards.append((long / short - 1) * 360 / (far - near))
                found += 1
    return np.array(forwards)


def main() -> None:
    curve = simulate(SPEC, Simulation(start="1986-01-02", days=DAYS)).curve[
        [f"{months}M" for months in MONTHS]
    ]
    if (gap := np.abs(_ours(curve) - _quantlib(curve)).max()) > 1e-6:
        raise SystemExit(f"the sides disagree by {gap * 1e4:.3f} bp")
    seconds = medians(
        {"ours": lambda: lambda: _ours(curve), "QuantLib": lambda: lambda: _quantlib(curve)}, rounds=7
    )
    for name, taken in seconds.items():
        print(f"  {name}: {DAYS / taken:,.0f} days a second")
    print(f"  ratio: {seconds['QuantLib'] / seconds['ours']:.0f} (target 30)")
