"""The small markets that authors test on."""

import pytest

from backtester.conventions.markets import MARKETS
from backtester.testing import backtest, small_market


@pytest.mark.parametrize("days", [1, 9])
@pytest.mark.parametrize("market", MARKETS)
def test_every_small_market_runs_however_short(market, days):
    result = backtest("term_carry", small_market(market, days=days))
    assert (len(result.equity), len(result.trades)) == (days, 0)
