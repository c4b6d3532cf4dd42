"""Swaps against a 3-month fixing in QuantLib, from tables in the plain layouts."""

from collections import defaultdict

import pandas as pd
import QuantLib as ql

BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)


def _date(day):
    return ql.Date.from_date(pd.Timestamp(day).date())


def _period(label):
    return ql.Period(label)


class Reference:
    """Projects log-linearly through the fixing and the swaps, and discounts on the overnight swaps."""

    def __init__(self, kind, own, ois):
        self._is_dollar = kind == "eurodollar"
        self._fixings = own["curve"].set_index("date")["3M"].dropna() / 100
        self._swaps, self._ois = (each.set_index("date") / 100 for each in (own["swaps"], ois["curve"]))
        self._overnight = ois["overnight"].set_index("date")["ON"] / 100
        self._projection, self._discount = (ql.RelinkableYieldTermStructureHandle() for _ in range(2))
        self._index = (ql.USDLibor if self._is_dollar else ql.Euribor)(_period("3M"), self._projection)
        london, new_york = ql.UnitedKingdom(), ql.UnitedStates(ql.UnitedStates.FederalReserve)
        self._calendar = ql.JointCalendar(london, new_york) if self._is_dollar else ql.TARGET()
        self._index.clearFixings()
        for day, rate in self._fixings.items():
            if self._index.isValidFixingDate(_date(day)):
                self._index.addFixing(_date(day), rate)

    def swap(self, day, years, notional, rate=None):
        """By default it receives that day's quoted rate."""
        label = next(each for each in (f"{years}Y", f"{12 * years}M") if each in self._swaps)
        return self._swap(day, _period(label), rate or self._swaps[label][day], notional)

    def net_flows(self, swap):
        ql.Settings.instance().evaluationDate = swap.maturityDate()
        flows = defaultdict(float)
        for sign, leg in ((1, swap.fixedLeg()), (-1, swap.floatingLeg())):
            for each in leg:
                flows[each.date().to_date()] += sign * each.amount()
        return dict(flows)

    def value(self, swap, day, shift=0.0):
        today = ql.Settings.instance().evaluationDate = _date(day)
        self._discount.linkTo(self._overnight_curve(day, shift))
        spot = self._spot(day)
        dates = [today, spot, self._schedule(spot, _period("3M"), _period("3M"))[-1]]
        factors = [1.0, 1.0, 1 / (1 + (self._fixings[day] + shift) * (dates[2] - spot) / 360)]
        for label, rate in self._swaps.loc[day].dropna().items():
            quoted = self._swap(day, _period(label), rate + shift, 1e6)

            def worth(factor, quoted=quoted):
                curve = ql.DiscountCurve([*dates, quoted.maturityDate()], [*factors, factor], ql.Actual360())
                curve.enableExtrapolation()
                self._projection.linkTo(curve)
                # The first period is at the curve's own first point, which under a shift is not the fixing.
                first = quoted.floatingLeg()[0]
                days = ql.as_coupon(first).accrualDays()
                projected = 1e6 * (curve.discount(spot) / curve.discount(spot + days) - 1)
                return quoted.NPV() + (first.amount() - projected) * self._discount.discount(first.date())

            factors.append(ql.Brent().solve(worth, 1e-13, 0.9, 0.1, 1.5))
            dates.append(quoted.maturityDate())
        self._projection.linkTo(ql.DiscountCurve(dates, factors, ql.Actual360()))
        return swap.NPV()

    def _spot(self, day):
        return self._calendar.adjust(self._index.fixingCalendar().advance(_date(day), 2, ql.Days))

    def _schedule(self, start, length, every):
        rolled = ql.ModifiedFollowing
        return ql.Schedule(
            start, start + length, every, self._calendar, rolled, rolled, ql.DateGeneration.Forward, False
        )

    def _swap(self, day, length, rate, notional):
        spot = self._spot(day)
        fixed = self._schedule(spot, length, _period("6M" if self._is_dollar else "1Y"))
        floating = self._schedule(spot, length, _period("3M"))
        terms = fixed, rate, BOND_BASIS, floating, self._index, 0.0, ql.Actual360()
        swap = ql.VanillaSwap(ql.Swap.Receiver, notional, *terms)
        swap.setPricingEngine(ql.DiscountingSwapEngine(self._discount))
        return swap

    def _overnight_curve(self, day, shift):
        """The nights to spot are at the last fixing."""
        index = ql.FedFunds() if self._is_dollar else ql.Estr()
        last = self._overnight[self._overnight.index < day].iloc[-1]
        calendar, quote = index.fixingCalendar(), lambda rate: ql.QuoteHandle(ql.SimpleQuote(rate + shift))
        helpers = [
            ql.DepositRateHelper(quote(last), _period("2D"), 0, calendar, ql.Following, False, ql.Actual360())
        ]
        for label, rate in self._ois.loc[day].drop("ON", errors="ignore").dropna().items():
            helpers.append(ql.OISRateHelper(2, _period(label), quote(rate), index))
        curve = ql.PiecewiseLogLinearDiscount(_date(day), helpers, ql.Actual360())
        curve.enableExtrapolation()
        return curve
