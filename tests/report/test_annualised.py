"""Profit by the days held is a total over contract-days, and the page says which trades it covers."""

import pytest

import backtester
from tests.helpers import buy, closes, flat, play, sell, simulated

H1 = "EDH2001"


@pytest.mark.slow
def test_a_quick_gain_does_not_outweigh_a_larger_and_slower_loss():
    prices = {"2001-01-08": 95.0, "2001-01-09": 95.04, "2001-01-10": 95.0, "2001-01-30": 94.9}
    orders = buy(H1), sell(H1), buy(H1, 3), sell(H1, 3)
    result = play(
        dict(zip(prices, orders, strict=True)), flat("2001-01-08", "2001-01-30"), closes(H1, prices)
    )
    assert result.trades["realised"].tolist() == [100, -750]
    # One contract for a day, and three for twenty. The contract's period is 92 days.
    assert result.annualised["realised_annualised_held"].tolist() == [round(-650 * 365 / 61, 2)] * 2
    assert result.annualised["realised_annualised"].tolist() == pytest.approx(
        [-650 / 4 * 365 / 92] * 2, abs=0.01
    )


@pytest.mark.slow
def test_open_trades_are_left_out_of_the_realised_figure_and_the_page_says_so(tmp_path):
    result = backtester.run(simulated(days=260, random_gaps=30, noise_bp=2), out=tmp_path / "run")
    assert (result.trades["status"] == "open").any()
    shown = result.annualised.query("contract == 'all'").set_index("bucket")["realised_annualised_held"]
    for bucket, closed in result.trades.query("status == 'closed'").groupby("bucket"):
        days = (closed["end_date"] - closed["entry_date"]).dt.days.sum()
        assert shown[bucket] == pytest.approx(closed["realised"].sum() * 365 / days, abs=0.01)
    table = (tmp_path / "run/report.html").read_text().split("By months to expiry")[1].split("<table")[0]
    assert "closed trades only" in table
