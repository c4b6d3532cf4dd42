"""Marks on days that lack a price or a tenor. On a market that does not move, none may show a profit."""

import numpy as np
import pandas as pd
import pytest

from backtester import Deposit, Future, Package
from tests.helpers import closes, figures_of, flat, play, warnings_of

DAYS = pd.bdate_range("2001-01-02", "2001-04-30")
MONDAY = "2001-01-08"


def curve_that_rises(on, by):
    curve = flat(DAYS[0], DAYS[-1])
    curve.loc[curve["date"] >= on, "1W":] += by
    return curve


def prices_until(last, *contracts):
    """Another contract is priced throughout, so that the market's prices have not ended."""
    stopping = [closes(name, dict.fromkeys(DAYS[last >= DAYS], 95.0)) for name in contracts]
    return pd.concat([*stopping, closes("EDZ2001", dict.fromkeys(DAYS, 95.0))])


def test_a_spread_keeps_its_last_joint_mark_when_one_leg_expires():
    spread = {MONDAY: lambda *_: Package(Future("EDH2001", 100), Future("EDM2001", -100))}
    result = play(spread, curve_that_rises("2001-03-01", 1), prices_until("2001-01-31", "EDH2001", "EDM2001"))
    # The near leg settles a point lower, and pays $250,000 of margin that the unquoted far leg would return.
    assert result.equity["cash"].iloc[-1] == -250_000
    assert result.equity["trading_pnl"].abs().max() == 0
    assert figures_of(result)["unrealised"] == 0


@pytest.mark.parametrize("stacked_in", ["EDM2001", "EDU2002"])
def test_a_stacked_hedge_moves_with_the_curve_when_its_prices_stop(stacked_in):
    """A year's deposit against four contracts in one month, which may be beyond the curve's end."""
    hedge = {MONDAY: lambda *_: Package(Deposit(1e8, "12M"), Future(stacked_in, -340))}
    result = play(hedge, curve_that_rises("2001-02-15", 1), prices_until("2001-01-31", stacked_in))
    moves = result.equity.set_index("date")["trading_pnl"].diff()
    # Alone, the deposit would lose about 1e8 x 1% x 11/12.
    assert abs(moves["2001-02-15"]) < 0.1 * 900_000


@pytest.mark.slow
@pytest.mark.parametrize("missing", [["6M", "12M"], ["1W", "1M", "3M", "6M"]])
def test_a_curve_that_loses_an_end_keeps_its_slope_and_is_flagged(missing):
    def marks(curve):
        deposit = {MONDAY: lambda *_: Package(Deposit(1e8, "2001-09-04"))}
        return play(deposit, curve, prices_until(DAYS[-1], "EDZ2001"))

    whole = flat(DAYS[0], DAYS[-1]).assign(**{"1W": 3.0, "1M": 3.5, "3M": 4.0, "6M": 5.0, "12M": 7.0})
    whole.loc[whole["date"] >= "2001-02-06", "1W":] += 0.25
    thin = whole.copy()
    thin.loc[thin["date"].between("2001-02-01", "2001-02-14"), missing] = np.nan
    expected, result = marks(whole), marks(thin)
    assert result.equity["trading_pnl"].tolist() == pytest.approx(
        expected.equity["trading_pnl"].tolist(), abs=0.01
    )
    assert figures_of(result)["risk"]["stale_days"] - figures_of(expected)["risk"]["stale_days"] == 10
    assert "stale marks from 2001-02-01 to 2001-02-14" in warnings_of(result)
