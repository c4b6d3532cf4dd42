"""The strategy that the tutorial prints does what it says."""

import pytest

from backtester.testing import backtest, small_market
from tests.helpers import ROOT


@pytest.mark.slow
def test_it_waits_for_a_gap_on_the_first_day_to_last(tmp_path):
    page = (ROOT / "docs/learn/tutorial.md").read_text()
    (file := tmp_path / "patient.py").write_text(page.split("# strategies/patient.py\n")[1].split("```")[0])
    market = small_market(days=20, gaps_bp={(f"2001-01-0{day}", "EDM2001"): 80 for day in (2, 3, 4)})
    assert backtest(str(file), market, days=5).trades.empty
    assert backtest(str(file), market, days=2).trades["entry_date"].astype(str).tolist() == ["2001-01-04"]
