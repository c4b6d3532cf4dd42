"""9,000 daily curves with three forwards each, date rolling included, against QuantLib."""

from bisect import bisect_right
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.contracts import dated_contract, listed_months
from backtester.conventions.days import to_date, to_days
from backtester.conventions.markets import MARKETS
from backtester.history.simulation import Simulation
from backtester.history.simulator import simulate
from backtester.marketdata.tenor_curves import tenor_knots
from backtester.pricing.curves import Interpolated
from backtester.pricing.forwards import forward_rate, growth
from benchmarks.timing import judge, medians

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
    """Its calendar, periods and contract dates are made once, and used for every day."""
    import QuantLib as ql

    london = ql.UnitedKingdom(ql.UnitedKingdom.Exchange)
    joint = ql.JointCalendar(london, ql.UnitedStates(ql.UnitedStates.Settlement))
    joint.addHoliday(ql.Date(18, 6, 2021))  # the first Juneteenth, which QuantLib lacks
    periods, roll = [ql.Period(months, ql.Months) for months in MONTHS], ql.ModifiedFollowing
    starts, ends, forwards = [], [], []
    for year, month in product(range(curve.index[0].year, curve.index[-1].year + 2), (3, 6, 9, 12)):
        last_day = london.advance(ql.Date.nthWeekday(3, ql.Wednesday, month, year), -2, ql.Days)
        start = joint.adjust(london.advance(last_day, 2, ql.Days))
        starts.append(start.serialNumber())
        ends.append(joint.advance(start, periods[2], roll, True).serialNumber())
    serials = (curve.index - pd.Timestamp("1899-12-30")).days.tolist()
    for serial, rates in zip(serials, (curve.to_numpy() / 100).tolist(), strict=True):
        spot = joint.adjust(london.advance(ql.Date(serial), 2, ql.Days))
        at_spot = spot.serialNumber()
        lengths = [joint.advance(spot, period, roll, True).serialNumber() - at_spot for period in periods]
        line, first = ql.LinearInterpolation(lengths, rates), bisect_right(starts, at_spot)
        for held in range(first, first + 3):
            near, far = starts[held] - at_spot, ends[held] - at_spot
            short, long = (1 + line(min(max(t, lengths[0]), lengths[-1])) * t / 360 for t in (near, far))
            forwards.append((long / short - 1) * 360 / (far - near))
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
    judge("forwards, against QuantLib", seconds["QuantLib"] / seconds["ours"], "{:.0f} x", least=75)
