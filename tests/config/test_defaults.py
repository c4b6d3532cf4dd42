"""The defaults that depend on the market, and the papers' assumptions in their place."""

import shutil

import pandas as pd
import pytest
import yaml

import backtester
from backtester import BacktesterError
from backtester.testing import small_market
from tests.helpers import CONFIGS, PAPER, bundled_for, simulated


def recorded(market, **config):
    return backtester.run(simulated(market, start="2022-01-04", days=3) | config).manifest["config"]


@pytest.mark.parametrize(
    ("market", "meetings", "lag"),
    [
        ("sofr_3m", "fomc", 1),
        ("sofr_1m", "fomc", 1),
        ("fed_funds", "fomc", 1),
        ("estr_3m", "ecb", 6),
        ("sonia_3m", "boe", 0),
    ],
)
def test_an_overnight_market_steps_at_its_own_banks_meetings(market, meetings, lag):
    curve = recorded(market)["interpolation"]
    assert (curve["method"], curve["meetings"], curve["decision_lag_days"]) == ("meetings", meetings, lag)


@pytest.mark.parametrize("market", ["eurodollar", "euribor", "tbill", "tbf3"])
def test_deposits_and_bills_stay_linear_but_are_live_and_in_doubt(market):
    config = recorded(market)
    curve = config["interpolation"]
    assert (curve["method"], curve["meetings"], curve["doubt_sd"], config["quotes"]) == (
        "linear",
        [],
        2,
        "live",
    )


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("log_linear", ("log_linear", [], 0)),
        ({"doubt_sd": 1}, ("meetings", "boe", 0)),
        ({"decision_lag_days": 3}, ("meetings", "boe", 3)),
        ({"meetings": ["2022-02-03"]}, ("meetings", ["2022-02-03"], 0)),
    ],
)
def test_what_the_config_says_of_the_curve_leaves_the_other_defaults(given, expected):
    curve = recorded("sonia_3m", interpolation=given)["interpolation"]
    assert (curve["method"], curve["meetings"], curve["decision_lag_days"]) == expected


@pytest.mark.parametrize(
    ("market", "config", "model"),
    [
        ("sofr_3m", {}, "none"),
        ("sofr_3m", {"horizon": "12M"}, "none"),
        ("sofr_3m", {"horizon": "13M"}, "hull_white"),
        ("sonia_3m", {"horizon": "2Y", "convexity": {"volatility_pct": 1}}, "hull_white"),
        ("sofr_3m", {"horizon": "2Y", "convexity": "none"}, "none"),
        ("eurodollar", {"horizon": "2Y"}, "none"),
    ],
)
def test_convexity_is_allowed_for_where_swaps_are_read_beyond_a_year(market, config, model):
    assert recorded(market, **config)["convexity"]["model"] == model


@pytest.mark.slow
@pytest.mark.parametrize(("top", "own"), [("live", "all"), ("all", "live")])
def test_an_entry_of_markets_has_its_own_quotes_or_else_those_at_the_top(top, own):
    markets = {
        "a": small_market("eurodollar", days=5),
        "b": small_market("sofr_3m", days=5) | {"quotes": own},
    }
    for entry in markets.values():
        entry["data"]["curve"].loc[3, "6M"] = 7.0
    strategies = [{"use": "term_carry", "name": name, "market": name} for name in markets]
    config = {"markets": markets, "quotes": top, "interpolation": {"doubt_sd": 0}}
    result = backtester.run(config | {"strategies": strategies})
    assert [each["quotes"] for each in result.manifest["config"]["markets"].values()] == [top, own]
    live, dealing_on_all = "ab" if top == "live" else "ba"
    assert result.dead_quotes[["market", "series"]].to_numpy().tolist() == [[live, "6M"]]
    assert set(result.trades["strategy"]) == {dealing_on_all}


@pytest.mark.slow
def test_extending_the_papers_config_brings_back_their_assumptions(tmp_path):
    shutil.copy(CONFIGS / "paper.yaml", tmp_path)
    config = simulated("sofr_3m", days=5, noise_bp=3) | {"horizon": "2Y"}
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(config | {"extends": "paper.yaml"}))
    result = backtester.run(tmp_path / "c.yaml")
    settings = result.manifest["config"]
    curve = settings["interpolation"]
    assert (settings["quotes"], curve["method"], curve["doubt_sd"]) == ("all", "linear", 0)
    assert (settings["convexity"]["model"], len(result.trades) > 0) == ("none", True)
    pd.testing.assert_frame_equal(result.trades, backtester.run(config | PAPER).trades)


@pytest.mark.parametrize(
    ("market", "bank", "message"),
    [
        ("sofr_3m", "ecb", "the ECB sets rates in EUR, but sofr_3m is in USD"),
        ("estr_3m", "boe", "the Bank of England sets rates in GBP, but estr_3m is in EUR"),
    ],
)
def test_another_currencys_bank_is_refused(market, bank, message):
    config = {"market": market, "data": {"curve": "c.csv", "futures": "f.csv", "overnight": "o.csv"}}
    with pytest.raises(BacktesterError, match=f"interpolation.meetings: {message}"):
        backtester.load(config | {"interpolation": {"meetings": bank}})


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("name", "market"),
    [
        ("mispricing", "eurodollar"),
        ("mispricing", "sofr_3m"),
        ("forward_futures", "eurodollar"),
        ("convexity_sign", "eurodollar"),
        ("bill_forwards", "tbill"),
    ],
)
def test_a_study_keeps_the_papers_assumptions_unless_its_config_says_otherwise(name, market):
    config = simulated(market, [bundled_for(market)], days=300, noise_bp=12, random_gaps=20, typos=6)

    def tables(**settings):
        return {key: each.to_csv() for key, each in backtester.study(name, config | settings).tables.items()}

    by_default = tables()
    assert by_default == tables(**PAPER) != {}
    if market == "sofr_3m":  # deposits are studied on a band of the paper's own
        assert tables(interpolation={"doubt_sd": 2}) != by_default
