"""What a page says lies behind a figure is true of that figure."""

import base64
import gzip
import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import backtester
from backtester.analysis.windows import window_of
from backtester.config.market_spec import built_in_spec
from backtester.report.trade_list import trade_data
from backtester.testing import small_market

TYPO_ON = "2001-02-01"


def with_a_typo(market):
    data = small_market(market, days=60)["data"]
    data["curve"].loc[data["curve"]["date"] == TYPO_ON, "5M"] += 1.5
    return {"market": market, "data": data, "interpolation": {"doubt_sd": 0}}


def reasons(result):
    trades = pd.DataFrame(json.loads(gzip.decompress(base64.b64decode(trade_data(result))))[0])
    return trades[trades["suspect_quote"]].groupby("strategy")["why_suspect"].agg(set).to_dict()


@pytest.fixture(scope="module")
def two_typos():
    markets = {"ed": with_a_typo("eurodollar"), "ge": with_a_typo("eurodollar")}
    markets["ge"]["market"] = built_in_spec("eurodollar").model_dump(mode="json") | {
        "name": "ge",
        "symbol": "GE",
    }
    futures = markets["ge"]["data"]["futures"]
    futures["contract"] = futures["contract"].str.replace("ED", "GE")
    strategies = [{"use": "term_carry", "name": name, "market": name} for name in markets]
    return backtester.run({"markets": markets, "strategies": strategies, "quotes": "all"})


@pytest.mark.slow
def test_a_suspect_trade_cites_only_its_own_markets_curve(two_typos):
    (of_ed,), (of_ge,) = reasons(two_typos).values()
    assert ["(ed) 5M" in of_ed, "(ge)" in of_ed, "(ge) 5M" in of_ge, "(ed)" in of_ge] == [True, False] * 2


@pytest.mark.slow
def test_a_later_window_keeps_the_reason(two_typos):
    window = window_of(two_typos, date(2001, 2, 15), date(2001, 3, 15), "run")
    assert reasons(window) == reasons(two_typos) != {}


@pytest.mark.slow
def test_a_sweep_lists_as_fixed_nothing_that_it_varies_by_a_short_key(tmp_path):
    config = {
        "markets": {"ed": small_market(days=10)},
        "strategies": [{"use": "term_carry", "params": {"min_profit": 5, "contracts": 2}}],
        "sweep": {"grid": {"term_carry.min_profit": [0, 200], "costs.futures_fee": [1]}},
    }
    backtester.sweep(config, out=tmp_path / "out")
    fixed = Path(tmp_path / "out/report.html").read_text().rpartition("What was held fixed")[2].lower()
    shown = [each in fixed for each in ("least promised", "futures fee", "commission", "term_carry")]
    assert shown == [False, False, True, True]


def test_a_roll_whose_fixings_start_later_is_told_that_it_lacks_them():
    config = small_market(days=30)
    config["data"]["curve"]["ON"] = config["data"].pop("overnight")["ON"].iloc[20:]
    result = backtester.run(config | {"strategies": ["overnight_roll"], "period": {"end": "2001-01-12"}})
    assert "needs an overnight rate" in " ".join(result.summary["warnings"])
