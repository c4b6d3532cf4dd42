import numpy as np
import pytest
import QuantLib as ql

from backtester.pricing.curves import Interpolated, Knots
from backtester.pricing.turns import TurnCurves

DAYS = np.array([1, 7, 30, 61, 91, 182, 273, 365])
RATES = np.array([4.9, 5.0, 5.1, 5.3, 5.35, 5.6, 5.7, 5.9]) / 100
BETWEEN = np.array([1, 3, 45, 91, 150, 300, 365])


def rates_at(curves, days):
    return curves.rate(np.zeros(len(days), int), days)


def knots(rates=RATES, days=DAYS):
    return Knots.pack(days[None], rates[None].copy())


@pytest.mark.parametrize(
    ("method", "theirs"), [("linear", ql.LinearInterpolation), ("cubic_spline", ql.CubicNaturalSpline)]
)
def test_rates_between_tenors_agree_with_quantlib(method, theirs):
    line = theirs(DAYS.tolist(), RATES.tolist())
    assert rates_at(Interpolated(knots(), method), BETWEEN) == pytest.approx(
        [line(int(d)) for d in BETWEEN], abs=1e-12
    )


def test_log_linear_discounts_agree_with_quantlib():
    line = ql.LogLinearInterpolation(DAYS.tolist(), (1 / (1 + RATES * DAYS / 360)).tolist())
    expected = [(1 / line(int(days)) - 1) * 360 / days for days in BETWEEN]
    assert rates_at(Interpolated(knots(), "log_linear"), BETWEEN) == pytest.approx(expected, abs=1e-12)


def test_the_quadratic_fit_is_least_squares():
    expected = np.polyval(np.polyfit(DAYS, RATES, 2), BETWEEN)
    assert rates_at(Interpolated(knots(), "quadratic_fit"), BETWEEN) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("method", ["linear", "log_linear", "cubic_spline"])
def test_a_missing_tenor_is_skipped_and_the_ends_are_flat(method):
    holed = np.where(np.isin(DAYS, [1, 61, 365]), np.nan, RATES)
    curves = Interpolated(knots(holed), method)
    assert rates_at(curves, np.array([1, 91, 400])) == pytest.approx([0.05, 0.0535, 0.057])
    assert curves.knots.reach(np.zeros(4, int), np.array([6, 7, 273, 274])).tolist() == [
        False,
        True,
        True,
        False,
    ]


def test_of_two_tenors_that_end_together_the_first_stands():
    packed = knots(np.array([0.05, 0.06, 0.07]), np.array([28, 28, 56]))
    assert rates_at(Interpolated(packed), np.array([28, 42])) == pytest.approx([0.05, 0.06])


def simple_rates(nightly, days):
    return (np.cumprod(1 + nightly / 360)[days - 1] - 1) * 360 / days


def test_a_given_turn_is_charged_only_to_dates_that_span_it():
    premium = np.where(np.isin(np.arange(400), [45, 46, 47]), 0.10, 0)
    wanted = np.array([44, 45, 48, 55])
    packed = knots(simple_rates(0.05 + premium, DAYS))
    curves = TurnCurves(packed, lambda each: Interpolated(each, "log_linear"), premium, np.array([0]), 360)
    assert rates_at(curves, wanted) == pytest.approx(simple_rates(0.05 + premium, wanted), abs=1e-6)
