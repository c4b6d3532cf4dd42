"""Curves beyond a year, and the forward swaps that hedge on them."""

import pandas as pd
import pytest
import QuantLib as ql

import backtester
from backtester import BacktesterError, Package, Swap
from tests import reference
from tests.helpers import assert_books_balance, figures_of, scripted, simulated, warnings_of

QUOTES = {"1M": 5.1, "6M": 5.3, "12M": 5.0, "18M": 4.5, "2Y": 4.2, "3Y": 3.8, "5Y": 3.5, "7Y": 3.4}
NAMES = ["SR3U2023", "SR3U2024", "SR3M2025", "SR3U2026", "SR3Z2027", "SR3U2028"]
HULL_WHITE = {"model": "hull_white", "volatility_pct": 1.2, "mean_reversion": 0.05}


def quoted(**config):
    days = pd.bdate_range("2023-05-22", "2023-06-09")
    data = {
        "curve": pd.DataFrame({"date": days, **QUOTES}),
        "futures": pd.concat(pd.DataFrame({"date": days, "contract": name, "close": 96.5}) for name in NAMES),
        "overnight": pd.DataFrame({"date": days, "ON": 5.05}),
    }
    return {"market": "sofr_3m", "data": data, "horizon": "5Y", "interpolation": "log_linear"} | config


def four_years(market="sofr_3m", **model):
    model = {"start": "2019-01-02", "days": 40, "volatility_pct": 1.2, "mean_reversion": 0.05} | model
    return simulated(market, [{"use": "term_carry", "params": {"min_days": 100}}], **model) | {
        "horizon": "5Y"
    }


def test_forwards_are_quantlibs():
    sheet = backtester.load(quoted(convexity="none")).price("2023-06-01").set_index("contract")
    curve = reference.sofr_curve(ql.Date(1, 6, 2023), QUOTES)
    for name in NAMES[:-1]:
        assert sheet["forward_rate"][name] == pytest.approx(reference.sr3_forward_pct(curve, name), abs=1e-6)
    assert sheet["not_priced"]["SR3U2028"] == "it ends on 2028-12-20, beyond the horizon of 5Y"


def test_a_swap_that_ends_in_a_short_february_pays_on_the_28th_in_a_leap_year():
    quotes, config = {"3M": 5.4, "15M": 5.0, "27M": 4.5, "30M": 4.4}, quoted(convexity="none")
    config["data"]["curve"] = pd.DataFrame({"date": ["2023-11-27"], **quotes})
    config["data"]["futures"] = pd.DataFrame({"date": ["2023-11-27"], "contract": "SR3Z2025", "close": 96})
    forward = reference.sr3_forward_pct(reference.sofr_curve(ql.Date(27, 11, 2023), quotes), "SR3Z2025")
    config["data"]["overnight"] = pd.DataFrame(
        {"date": pd.bdate_range("2023-11-20", "2023-11-28"), "ON": 5.3}
    )
    assert backtester.load(config).price()["forward_rate"].item() == pytest.approx(forward, abs=1e-6)


@pytest.mark.slow
def test_the_default_horizon_is_a_year_and_check_names_what_it_leaves_out(cli, tmp_path):
    config = quoted(horizon=None)
    assert set(backtester.load(config).bases()["contract"]) == {"SR3U2023"}
    for key, table in config["data"].items():
        table.to_csv(tmp_path / f"{key}.csv", index=False)
    (tmp_path / "c.yaml").write_text(
        "market: sofr_3m\ndata: {curve: curve.csv, futures: futures.csv, overnight: overnight.csv}"
    )
    assert "the horizon of 1Y leaves out 18M, 2Y, 3Y, 5Y, 7Y" in cli("check", "c.yaml").out
    out = cli("check", "c.yaml", "--set", "horizon=4Y")
    assert "the horizon of 4Y leaves out 5Y, 7Y" in out.out
    assert "the longest tenor within it is 3Y" in out.err


@pytest.mark.parametrize("horizon", ["6M", 5, "60Y", "100W", "soon"])
def test_a_horizon_is_months_or_years_from_one_to_fifty(horizon):
    with pytest.raises(BacktesterError, match="horizon: expected months or years from 1Y to 50Y"):
        backtester.load(quoted(horizon=horizon))


def test_deposits_stay_within_a_year():
    result = backtester.run(simulated(days=30) | {"horizon": "3Y"})
    assert "only a curve of swaps is read beyond a year" in warnings_of(result)
    assert result.signals["days_to_expiry"].max() < 300


@pytest.mark.slow
@pytest.mark.parametrize("market", ["sofr_3m", "sofr_1m", "sonia_3m"])
def test_with_no_arbitrage_a_distant_gap_is_only_convexity(market):
    config = four_years(market)
    bare, adjusted = (backtester.run(config | {"convexity": each}) for each in ("none", HULL_WHITE))
    assert adjusted.trades.empty
    assert adjusted.signals["days_to_expiry"].max() > 4 * 365
    assert set(bare.trades["side"]) == {"long"}
    assert "48-60" in set(bare.trades["bucket"])
    for row in adjusted.summary["convexity_bias"][market]:
        assert row["observed_bp"] == pytest.approx(row["model_bp"], abs=0.2)
    assert row["observed_bp"] > 8


@pytest.mark.slow
@pytest.mark.parametrize("size_bp", [-25, 40])
def test_a_gap_planted_four_years_out_is_found_and_hedged_by_one_swap(size_bp):
    gaps = [{"date": "2019-01-15", "contract": "SR3H2023", "size_bp": size_bp}]
    config = four_years(days=1200, volatility_pct=0, gaps=gaps) | {"period": {"end": "2019-02-01"}}
    config["convexity"] = "none"
    result = backtester.run(config | {"strategies": [{"use": "term_carry", "params": {"contracts": 100}}]})
    (trade,) = result.trades.itertuples()
    assert 100 * (trade.futures_rate - trade.forward_rate) == pytest.approx(size_bp, abs=0.2)
    assert trade.promised == pytest.approx(100 * (25 * (abs(size_bp) - 0.25) - 15), abs=500)
    (swap,) = result.legs.query("kind == 'swap'").itertuples()
    assert (str(swap.start.date()), str(swap.end.date())) == ("2023-03-15", "2023-06-21")
    assert swap.quantity * size_bp < 0
    assert abs(result.equity.set_index("date")["dv01"]["2019-01-15"]) < 0.005 * 2500
    # The gap closes the next day, and that margin then earns four years of interest at over 4%.
    assert 1.15 < trade.realised / trade.promised < 1.25
    assert_books_balance(result)


@pytest.mark.slow
def test_a_distant_hedge_without_the_model_is_called_convexity():
    config = four_years(days=1500, seed=3) | {"period": {"end": "2019-06-30"}, "costs": {"futures_fee": 1}}
    config["strategies"] = [{"use": "term_carry", "params": {"min_days": 700}}]
    result = backtester.run(config | {"convexity": "none"})
    assert figures_of(result)["reality"]["main_cause"] == "convexity"
    assert figures_of(result)["reality"]["conclusion"] in ("risk_premium", "no_profit")
    assert_books_balance(result)


@pytest.mark.slow
def test_a_swap_of_over_a_year_pays_once_a_year_with_its_short_period_first():
    days = pd.bdate_range("2021-01-04", "2023-12-29")
    data = {
        "curve": pd.DataFrame({"date": days, "12M": 3.0, "2Y": 3.0, "30M": 3.0, "3Y": 3.0}),
        "futures": pd.DataFrame({"date": days[:5], "contract": "SR3H2022", "close": 97.0}),
        "overnight": pd.DataFrame({"date": days, "ON": 0.0}),
    }
    strategy = scripted({"2021-01-05": lambda *_: Package(Swap(1e6, "30M"))})
    result = backtester.run(quoted(data=data, costs={"commission_bp": 0}, strategies=[strategy]))
    paid = result.journal.query("account == 'swaps'")
    assert dict(zip(paid["date"].astype(str), -paid["amount"], strict=True)) == {
        "2021-07-07": round(30_000 * 181 / 360, 2),
        "2022-07-07": round(30_000 * 365 / 360, 2),
        "2023-07-07": round(30_000 * 365 / 360, 2),
    }
    assert_books_balance(result)


@pytest.mark.slow
def test_the_page_and_the_terminal_reach_to_the_horizon(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(
        "market: sofr_3m\nhorizon: 5Y\ndata: {simulate: {days: 20, volatility_pct: 1.2}}\nstrategies: "
        "[term_carry]\nconvexity: {volatility_pct: 1.2}"
    )
    out = cli("run", "c.yaml", "--out", "r").out
    assert all(words in out for words in ("48-60", "by years until its period starts"))
    page = (tmp_path / "r/report.html").read_text()
    assert all(words in page for words in (">48-60<", "The convexity bias by years ahead"))
    result = backtester.open_run(tmp_path / "r")
    assert result.plot("band").axes[-1].get_title("left") == "48-60 months to expiry"
    assert len(result.plot("convexity").axes) == 1
