"""The curve that steps at meetings and knows its doubt, against paths of the nightly rate that are known."""

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester.pricing.curves import Interpolated, Knots
from backtester.pricing.fitted import FittedCurves
from tests.helpers import play, simulated

SPOT = 40_000
MEETINGS = np.arange(20, 500, 45)
MONTHLY = np.array([1, 30, 61, 91, 122, 152, 182, 213, 243, 274, 304, 335, 365])
SIX = np.array([1, 7, 30, 61, 91, 182, 365])
EVERY_DAY = np.arange(1, 366)


def stepping(*steps_pct):
    moves = np.append(0, np.cumsum([*steps_pct, *[0] * (len(MEETINGS) - len(steps_pct))]))
    return 0.01 + moves[np.searchsorted(MEETINGS, np.arange(500), side="right")] / 100


def simple_rates(nightly, days):
    return (np.cumprod(1 + nightly / 360)[days - 1] - 1) * 360 / days


def fitted(nightly, quoted, meetings=MEETINGS):
    knots = Knots.pack(quoted[None], simple_rates(nightly, quoted)[None])
    return FittedCurves(knots, np.array([SPOT]), SPOT + meetings)


def rates(curves, days):
    return curves.rate(np.zeros(len(days), int), days)


def doubt_bp(curves, near, far):
    near, far = np.atleast_1d(near, far)
    return 1e4 * np.sqrt(curves.variance(np.zeros(len(near), int), near, far)) * 360 / (far - near)


def test_it_recovers_steps_that_a_line_misses():
    path = stepping(0.75, 0.75, 0.5, 0.25, 0, -0.25)
    curves, true = fitted(path, MONTHLY), simple_rates(path, EVERY_DAY)
    assert rates(curves, EVERY_DAY) == pytest.approx(true, abs=1e-4)
    assert np.abs(rates(Interpolated(curves.knots), EVERY_DAY) - true).max() > 10e-4


@pytest.mark.parametrize("seed", range(3))
def test_it_is_exact_on_any_quotes_and_in_no_doubt_between_two_of_them(seed):
    curves = fitted(0.03 + np.random.default_rng(seed).normal(0, 0.05, 500), MONTHLY)
    assert rates(curves, MONTHLY) == pytest.approx(curves.knots.rates[0], abs=1e-13)
    assert doubt_bp(curves, np.append(0, MONTHLY[:-1]), MONTHLY).max() < 1e-6
    assert doubt_bp(curves, 45, 136).item() > 1


def test_noise_in_six_quotes_is_not_levered_into_the_steps():
    path, month = stepping(-0.5, -0.25, -0.25, -0.25, -0.2, -0.15, -0.1, -0.1), np.arange(30, 336, 30)
    knots = fitted(path, SIX).knots
    noisy = Knots.pack(knots.days, knots.rates + 1e-4 * np.array([0, 1, -1, 1, -1, 1, -1]))
    curves = FittedCurves(noisy, np.array([SPOT]), SPOT + MEETINGS)
    growth = [1 + rates(curves, days) * days / 360 for days in (month, month + 30)]
    true = [path[start : start + 30].mean() for start in month]
    assert np.log(growth[1] / growth[0]) * 12 == pytest.approx(true, abs=15e-4)


def test_doubt_grows_with_the_moves_with_the_gap_between_tenors_and_past_the_calendar():
    calm, hiking = stepping(0.01, 0, 0.02, 0.01), stepping(0.5, 0.25, 0, 0.5, 0.25, 0.25)
    close = doubt_bp(fitted(hiking, MONTHLY), 230, 260).item()
    apart = doubt_bp(fitted(hiking, SIX), 230, 260).item()
    assert 5 * doubt_bp(fitted(calm, SIX), 230, 260).item() < apart
    assert 2 * close < apart
    assert 2 * close < doubt_bp(fitted(hiking, MONTHLY, MEETINGS[:2]), 230, 260).item()


def test_past_the_calendars_end_the_nightly_rate_has_no_step():
    curves = fitted(stepping(*[0.25] * 8), SIX, MEETINGS[:2])
    nightly = np.diff(np.log1p(rates(curves, EVERY_DAY) * EVERY_DAY / 360)) * 360
    jumps_bp = 1e4 * np.abs(np.diff(nightly))
    assert jumps_bp[:70].max() > 15 > 2 > jumps_bp[70:].max()


def test_a_days_curve_is_the_same_whatever_other_days_are_fitted_with_it():
    own = simple_rates(stepping(0.25, 0.25, -0.1), SIX)
    table = np.array([[*own, np.nan], [*(own + 0.01), 0.05]])
    together = FittedCurves(
        Knots.pack(np.tile([*SIX, 270], (2, 1)), table), np.array([SPOT, SPOT + 1]), SPOT + MEETINGS
    )
    alone = fitted(stepping(0.25, 0.25, -0.1), SIX)
    assert rates(together, EVERY_DAY).tolist() == rates(alone, EVERY_DAY).tolist()
    assert doubt_bp(together, 100, 191).tolist() == doubt_bp(alone, 100, 191).tolist()


def test_a_long_swap_that_pays_between_two_tenors_is_dealt_at_its_quote():
    quotes = {"1M": 1.0, "3M": 1.6, "12M": 3.0, "18M": 3.4, "2Y": 3.5, "5Y": 2.9, "10Y": 3.3}
    curve = pd.DataFrame({"date": ["2022-06-01", "2022-06-02"], **quotes})
    futures = pd.DataFrame({"date": curve["date"], "contract": "SR3U2022", "close": 97.5})
    overnight = pd.DataFrame({"date": pd.bdate_range("2022-05-27", "2022-06-02"), "ON": 0.8})
    ends, seen = ["2023-06-05", "2023-12-04", "2024-06-03", "2027-06-03", "2032-06-03"], []
    script = {"2022-06-01": lambda market, _: seen.extend(map(market.rate, ends))}
    play(script, curve, futures, overnight, market="sofr_3m", horizon="10Y", convexity="none")
    assert seen == pytest.approx(list(quotes.values())[2:], abs=1e-6)


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("market", ["eurodollar", "sofr_3m"])
def test_the_band_is_wider_by_two_deviations_and_the_futures_move_neither(market):
    tables = backtester.load(
        simulated(market, days=40, policy_step_bp=25, tenors=["1M", "3M", "6M", "12M"])
    ).tables
    config = {"market": market, "data": tables}
    wide, narrow = (backtester.load(config, set=each).bases() for each in ({}, {"interpolation.doubt_sd": 0}))
    assert wide["doubt_bp"].median() > 0.5
    for widening in (wide["upper"] - narrow["upper"], narrow["lower"] - wide["lower"]):
        assert (100 * widening).tolist() == pytest.approx((2 * wide["doubt_bp"]).tolist(), abs=1e-6)
    tables["futures"]["close"] += 0.3
    columns = ["forward_rate", "doubt_bp"]
    assert backtester.load(config).bases()[columns].equals(wide[columns])


def test_no_curve_expects_an_unscheduled_meeting():
    """The Federal Reserve met without notice on 2020-03-03 and 2020-03-15."""
    dates = pd.bdate_range("2020-02-20", "2020-02-28")
    data = {
        "curve": pd.DataFrame({"date": dates, "1M": 1.4, "2M": 1.25, "3M": 1.15, "6M": 1.0}),
        "futures": pd.DataFrame({"date": dates, "contract": "SR1H2020", "close": 98.7}),
        "overnight": pd.DataFrame({"date": pd.bdate_range("2020-02-18", "2020-02-28"), "ON": 1.58}),
    }
    scheduled = ["2020-01-29", "2020-03-18", "2020-04-29", "2020-06-10", "2020-07-29", "2020-09-16"]
    by_default, by_list = (
        backtester.load({"market": "sofr_1m", "data": data, "interpolation": each}).bases()["forward_rate"]
        for each in ({}, {"meetings": scheduled})
    )
    assert len(by_default) == 7
    assert by_default.tolist() == pytest.approx(by_list.tolist(), abs=1e-6)
