"""Each rule of the split, on gaps that are made to order."""

import math

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester.analysis.causes.measures import late_cash, made_by_cash, standing_premium
from backtester.marketdata.series import ContractDays
from backtester.testing import backtest, small_market
from tests.helpers import day, simulated

DAYS, CONTRACTS = 360, 3
ITEMS = ContractDays(
    np.tile(np.arange(CONTRACTS), DAYS), day("2001-01-01") + np.arange(DAYS).repeat(CONTRACTS)
)
MOVES = np.random.default_rng(0).normal(0, 5e-4, DAYS + 5)
MARKET = np.cumsum(MOVES[:DAYS]).repeat(CONTRACTS)


def gaps(*spells):
    """Each spell has its first day, its number of days, and a size for each contract."""
    table = np.zeros((DAYS, CONTRACTS))
    for first, days, sizes in spells:
        table[first : first + days] += sizes
    return table.ravel()


@pytest.mark.parametrize(
    ("spells", "share"),
    [
        ([(100, 25, [1, 1, 1])], 1),
        ([(100, 15, [1, 1, 1])], 0),
        ([(100, 90, [0, 1, 0])], 0),
        ([(100, 90, [1, -1, 0])], 0),
        ([(50, 100, [1, 1, 1]), (250, 100, [-0.04, -0.04, -0.04])], 1 / 1.04),
        ([(50, 100, [1, 1, 1]), (250, 100, [-0.08, -0.08, -0.08])], 0),
    ],
    ids=["a month", "three weeks", "one contract", "opposite neighbours", "nearly one side", "both sides"],
)
def test_a_premium_stands_for_a_month_in_company_and_on_one_side(spells, share):
    gap = gaps(*spells)
    assert np.abs(standing_premium(ITEMS, gap)).sum() == pytest.approx(share * np.abs(gap).sum())


@pytest.mark.parametrize(("quotes_ahead", "share"), [(0, 1), (1, 1), (2, 1), (3, 0), (-1, 0)])
def test_a_gap_is_late_cash_if_it_is_the_cashs_move_of_that_day_or_the_next_two(quotes_ahead, share):
    gap = np.roll(MOVES, -quotes_ahead)[:DAYS].repeat(CONTRACTS)
    explained = late_cash(ITEMS, gap, MARKET, np.ones(len(gap)))
    assert explained @ gap / (gap @ gap) == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize("by_cash", [True, False])
@pytest.mark.parametrize(("sizes", "part"), [([1, -1, 0], 0), ([1, 1, 1], 1)], ids=["own", "common"])
def test_a_gap_of_two_days_in_four_is_put_down_to_the_side_that_moved(by_cash, sizes, part):
    gap = 30e-4 * gaps(*((first, 2, sizes) for first in range(2, DAYS, 4)))
    shares = made_by_cash(ITEMS, MARKET + (0 if by_cash else gap), gap)[part]
    assert shares[gap != 0] == pytest.approx(float(by_cash), abs=0.05)


def test_a_gap_that_was_always_there_is_not_put_down_to_the_noise_around_it():
    gap = 80e-4 * gaps((0, DAYS, [0, 1, 0])) + np.random.default_rng(1).uniform(-1e-4, 1e-4, len(MARKET))
    own, common = made_by_cash(ITEMS, MARKET, gap)
    assert max(own[1::CONTRACTS].max(), common[1::CONTRACTS].max()) < 0.03


def convexity_bp(swinging):
    """In the gap of EDZ2002 on 2002-04-02, if all rates swing by 50 bp a week in these rows of the curve."""
    market = small_market(days=640, gaps_bp={("2002-04-02", "EDZ2002"): 90})
    curve, futures = market["data"]["curve"], market["data"]["futures"]
    swing = pd.Series(0.5 * (curve.index // 5 % 2) * curve.index.isin(swinging), curve["date"])
    curve.loc[:, "ON":] = curve.loc[:, "ON":].add(swing.to_numpy(), axis=0)
    futures["close"] -= futures["date"].map(swing)
    return backtest("term_carry", market).trades["gap_convexity"].item() / 25


@pytest.mark.slow
def test_convexity_is_ho_and_lees_at_the_weekly_volatility_of_the_year_around_the_day():
    variance, start, length = 0.005**2 * 365 / 7, 260 / 365, 90 / 365
    z = variance * length * (start**2 / 2 + start * length)
    assert convexity_bp(range(640)) == pytest.approx(
        1e4 * (1 - math.exp(-z)) * (0.059 + 1 / length), rel=0.05
    )
    assert convexity_bp(range(160)) == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_what_rolling_adds_to_the_gap_at_fixed_rates_is_a_basis():
    trades = backtester.run(simulated(strategies=["overnight_roll"], term_premium_bp=60)).trades
    assert trades["gap_basis"].sum() > 0.95 * trades["gross_gap"].sum() > 0
