"""The HJM tree, the convexity adjustment and Chance's appendices."""

from itertools import product

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from backtester.pricing import hjm
from backtester.pricing.convexity import convexity_bias, trailing_volatility

FORWARDS = np.linspace(0.05, 0.065, 12)[None]
VOLATILITY = np.linspace(0.02, 0.012, 12)[None]
MONTH = 30 / 365


def test_the_tree_reprices_its_initial_bonds():
    value = np.ones(1)  # state prices, by the number of up moves
    for step in range(11):
        short = FORWARDS[0, step] + hjm.node_shifts(VOLATILITY, step, "no_arbitrage")[0, :, step]
        value = np.convolve(value * np.exp(-short * MONTH), [0.5, 0.5])
        assert value.sum() == pytest.approx(np.exp(-FORWARDS[0, : step + 1].sum() * MONTH), abs=1e-9)


def test_at_one_step_the_future_is_the_forward_only_without_arbitrage():
    forward = hjm.forward_price(FORWARDS, 1)
    assert hjm.futures_prices(FORWARDS, VOLATILITY, 1, "no_arbitrage")["add_on"] == pytest.approx(
        forward, abs=1e-11
    )
    assert hjm.futures_prices(FORWARDS, VOLATILITY, 1, "as_published")["add_on"] < forward - 1e-6


def test_the_tree_agrees_with_a_gaussian_monte_carlo():
    sigma, step = VOLATILITY[0], 1 / 12
    shocks = np.random.default_rng(0).standard_normal((50_000, 9))
    shocks = np.vstack([shocks, -shocks])
    curves = np.tile(FORWARDS, (len(shocks), 1))
    for month in range(9):
        # The drift that makes each discounted bond a martingale over the step.
        bond_volatility = np.cumsum(np.where(np.arange(12) > month, sigma, 0)) * MONTH
        drift = np.diff(bond_volatility**2 * step / 2, prepend=0) / MONTH
        curves += drift + np.outer(shocks[:, month], sigma) * step**0.5
    simulated = np.exp(-curves[:, 9:].sum(axis=1) * MONTH).mean()
    tree, forward = (
        hjm.futures_prices(FORWARDS, VOLATILITY, 9, "no_arbitrage")["add_on"][0],
        hjm.forward_price(FORWARDS, 9)[0],
    )
    assert tree - forward == pytest.approx(simulated - forward, rel=0.02)


def test_with_flat_volatility_expected_libor_converges_to_ho_lee():
    errors = []
    for months in (9, 36, 144):
        forwards, sigma = np.full((1, months + 3), 0.05), 0.01
        price = hjm.futures_prices(forwards, np.full_like(forwards, sigma), months, "no_arbitrage")[
            "discount"
        ][0]
        length = 3 * MONTH
        future, forward = (1 - price) / length, (1 / hjm.forward_price(forwards, months)[0] - 1) / length
        # The tree's variance runs on twelfths of a year and its interest on 30/365.
        bias = ql.HullWhite.convexityBias(
            100 * (1 - future), months * MONTH, months * MONTH + length, sigma * (1 / 12 / MONTH) ** 0.5, 1e-7
        )
        errors.append(abs((future - forward) / bias - 1))
    assert errors[0] > 2 * errors[1] > 4 * errors[2]
    assert errors[2] < 0.01


@pytest.mark.parametrize(("reversion", "forward_pct"), [(0.03, 5.73037), (0, 5.68611)])
def test_the_five_year_adjustment(reversion, forward_pct):
    assert 6 - 100 * convexity_bias(0.06, 5, 0.25, 0.015, reversion) == pytest.approx(forward_pct, abs=6e-6)


@pytest.mark.slow
@given(st.floats(90, 101), st.floats(0, 5), st.floats(0.001, 0.03), st.floats(0.001, 1))
def test_hull_white_agrees_with_quantlib(price, start, sigma, reversion):
    expected = ql.HullWhite.convexityBias(price, start, start + 0.25, sigma, reversion)
    assert convexity_bias(1 - price / 100, start, 0.25, sigma, reversion) == pytest.approx(
        expected, abs=1e-12
    )


def test_trailing_volatility_finds_a_random_walks_and_uses_no_later_day():
    days = np.arange(6000)
    rates = 0.05 + np.cumsum(np.random.default_rng(1).normal(0, 0.01 / 365**0.5, len(days)))
    whole = trailing_volatility(days, rates, 3000)
    assert whole[-1] == pytest.approx(0.01, rel=0.06)
    np.testing.assert_array_equal(trailing_volatility(days[:4000], rates[:4000], 3000), whole[:4000])
    assert np.isnan(whole[:3004]).all()


@given(st.floats(-0.01, 0.2), st.lists(st.floats(0, 0.04), min_size=12, max_size=12), st.integers(1, 9))
def test_with_add_on_settlement_the_forward_price_is_never_below_the_future(level, volatility, months):
    forwards = np.full((1, 12), level)
    future = hjm.futures_prices(forwards, np.array([volatility]), months, "no_arbitrage")["add_on"]
    assert future <= hjm.forward_price(forwards, months) + 1e-12


def test_just_two_of_the_four_hedges_are_perfect():
    """A hedge is perfect if some number of futures makes the loan's repayment the same at every rate."""
    rates, perfect = np.linspace(0.01, 0.3, 7), set()
    for loan, future in product((hjm.add_on_price, hjm.discount_price), repeat=2):
        # repayment x loan price = 1 + contracts x (final price - entry price), in two unknowns
        terms = np.column_stack([loan(rates), future(0.06) - future(rates)])
        miss = terms @ np.linalg.lstsq(terms, np.ones(7))[0] - 1
        if np.abs(miss).max() < 1e-12:
            perfect.add((loan, future))
    assert perfect == {(hjm.add_on_price,) * 2, (hjm.discount_price,) * 2}


def test_the_settlement_effect_and_the_five_readings_at_six_percent():
    assert 1e4 * (hjm.add_on_price(0.06) - hjm.discount_price(0.06)) == pytest.approx(2.2167, abs=1e-4)
    assert list(hjm.futures_rate_readings(94).values()) == pytest.approx(
        [6, 6.3212, 6.2319, 6.2242, 6.1364], abs=6e-5
    )
