"""What could have been dealt on the real histories, and the verdict on markets that other code made."""

import json
import os
import zipfile
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml

import backtester
from tests.helpers import CONFIGS, PAPER, buy, figures_of, scripted

ROW = ["date", "contract"]
USUAL_TENORS = ["ON", "1W", "1M", "3M", "6M", "12M"]


@pytest.fixture(scope="module")
def read(market_data):
    return cache(lambda name: pd.read_csv(market_data / "tidy" / f"{name}.csv", parse_dates=["date"]))


@pytest.fixture(scope="module")
def zq(market_data):
    """From 2002: by default, and on the papers' keys."""
    config = CONFIGS / "fed_funds_long.yaml"
    return [backtester.run(config, data_dir=market_data / "tidy", set=keys) for keys in ({}, PAPER)]


@pytest.fixture(scope="module")
def sr3(read):
    """The bases to a year: by default, and on the papers' keys."""
    tables = read("sofr_ois"), read("sofr_futures"), read("sofr")
    return [bases("sofr_3m", *tables, **keys) for keys in ({}, PAPER)]


def bases(market, curve, futures, overnight, **keys):
    data = {"curve": curve, "futures": futures, "overnight": overnight}
    return backtester.load({"market": market, "data": data} | keys).bases()


def median_and_95th_bp(rows):
    return np.percentile(100 * (rows["futures_rate"] - rows["forward_rate"]).abs(), [50, 95])


def test_zq_makes_little_by_default_and_none_of_it_could_have_been_dealt(zq):
    figures = figures_of(zq[0])
    assert 0 < figures["trading_pnl"] < 350_000
    assert abs(figures["dealable_pnl"]) < 100_000
    assert figures["reality"]["conclusion"] == "artefact"


def test_zqs_millions_on_the_papers_keys_are_put_down_to_bad_quotes(zq):
    figures = figures_of(zq[1])
    assert (figures["trades"], figures["promised"]) == (17_681, pytest.approx(5_899_246, abs=1))
    assert figures["trading_pnl"] == pytest.approx(5_943_842, abs=1)
    assert (figures["reality"]["conclusion"], figures["reality"]["main_cause"]) == ("artefact", "bad_quote")
    assert abs(figures["dealable_pnl"]) < 100_000


def test_no_zq_trade_is_opened_on_a_price_with_no_volume(zq, read):
    futures = read("fed_funds_futures_long")
    on_busy_days = futures[futures.groupby("date")["volume"].transform("sum") > 0]
    untraded = on_busy_days.query("volume == 0").rename(columns={"date": "entry_date"})
    live, paper = (len(each.trades.merge(untraded, on=["entry_date", "contract"])) for each in zq)
    assert live == 0
    assert paper > 1000


def test_the_default_curve_is_nearer_to_zq_than_the_linear_one(zq, read):
    traded = read("fed_funds_futures_long").query("volume > 0 and date != '2004-06-18'")[ROW]
    fitted, linear = (median_and_95th_bp(each.signals.merge(traded)) for each in zq)
    assert linear == pytest.approx([0.80, 7.25], abs=0.01)
    # An independent fit reaches 0.60 and 3.62. This one does not, and is held to what it was measured at.
    assert (fitted < [0.615, 3.785]).all()


def test_the_default_curve_is_as_near_to_sr3_as_an_independent_fit(sr3):
    fitted, linear = (median_and_95th_bp(each.query("date >= '2019-06-01'")) for each in sr3)
    assert linear == pytest.approx([0.45, 2.85], abs=0.01)
    assert (fitted.round(2) <= [0.37, 2.53]).all()


def test_no_forward_is_far_from_both_the_linear_curves_and_the_future(zq, sr3):
    for (fitted, linear), least in (([each.signals for each in zq], 70_000), (sr3, 6000)):
        rows = fitted.merge(linear, on=ROW, suffixes=("", "_linear"))
        apart = rows[["forward_rate_linear", "futures_rate"]].sub(rows["forward_rate"], axis=0).abs()
        assert len(rows) > least
        assert apart.min(axis=1).max() < 0.5


def made_up_futures(curve):
    """The next three quarters' contracts, near enough to the curve to be believed. It never sees them."""
    rows = [
        (date, f"ER3{'HMUZ'[quarter.quarter - 1]}{quarter.year}", round(100 - rate, 2))
        for date, rate in zip(curve["date"], curve["6M"].ffill(), strict=True)
        for quarter in pd.period_range(date, periods=4, freq="Q")[1:]
    ]
    return pd.DataFrame(rows, columns=[*ROW, "close"])


@pytest.mark.parametrize(
    ("market", "curve", "futures", "overnight", "kept"),
    [
        ("sofr_3m", "sofr_ois", "sofr_futures", "sofr", USUAL_TENORS),
        # It has only six, and without its 2M alone most forwards hardly move.
        ("fed_funds", "fed_funds_ois", "fed_funds_futures", "fed_funds", ["1W", "1M", "3M", "12M"]),
        ("estr_3m", "eonia_ois", None, "eonia", USUAL_TENORS),
        ("eurodollar", "libor_usd", "eurodollar", "fed_funds", USUAL_TENORS),
    ],
)
def test_two_deviations_cover_what_leaving_out_tenors_does(read, market, curve, futures, overnight, kept):
    quotes = read(curve).iloc[::4]
    if market == "eurodollar":  # the years in which it had every month's tenor
        quotes = quotes.query("'1987-01-01' <= date <= '2013-05-31'")
    prices = read(futures).merge(quotes[["date"]]) if futures else made_up_futures(quotes)
    full, thin = (
        bases(market, each, prices, read(overnight)) for each in (quotes, quotes.filter(["date", *kept]))
    )
    rows = thin.merge(full, on=ROW, suffixes=("", "_full"))
    errors_bp = 100 * (rows["forward_rate"] - rows["forward_rate_full"]).abs()
    assert len(rows) > 1000
    assert 0.90 <= (errors_bp <= 2 * rows["doubt_bp"]).mean() <= 0.99


@pytest.mark.skipif(bool(os.environ.get("FEWER_CASES")), reason="its shares need all 63 markets")
def test_the_verdict_on_planted_markets(market_data, tmp_path):
    with zipfile.ZipFile(market_data / "planted.zip") as archive:
        archive.extractall(tmp_path)
    truth = pd.read_csv(tmp_path / "truth.csv", index_col="folder")
    found = pd.Series(
        {
            name: figures_of(backtester.run(tmp_path / name / "config.yaml"))["reality"]["conclusion"]
            for name in truth.index
        }
    )
    acceptable = truth["acceptable"].str.split("|")
    is_real = acceptable.str[0] == "real"
    assert np.mean([found[name] in acceptable[name] for name in truth.index]) >= 0.93
    assert (found[is_real] == "real").mean() >= 0.85
    assert "real" not in set(found[~is_real & (truth["told_from_prices"] != "no")])


@pytest.mark.slow
def test_dunmalls_trades_pass_every_test_that_his_quotes_allow():
    result = backtester.run(CONFIGS / "dunmall_1982.yaml")
    figures = figures_of(result)
    assert result.trades["realised"].tolist() == [490.25, 778.07]
    assert figures["reality"]["ladder"]["beyond_doubt"] == pytest.approx(490.25 + 778.07)
    assert figures["dealable_pnl"] is None


def test_a_newest_row_of_zeros_gives_today_no_order(cli, read, tmp_path):
    files = {"curve": "sofr_ois", "futures": "sofr_futures", "overnight": "sofr"}
    for key, name in files.items():
        table = read(name).query("'2023-01-01' < date <= '2023-06-15'").set_index("date")
        if key == "curve":
            table.loc["2023-06-15"] = 0.0
        table.to_csv(tmp_path / f"{key}.csv")
    config = {"market": "sofr_3m", "data": {key: f"{key}.csv" for key in files}, "strategies": ["term_carry"]}

    def orders(**keys):
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config | keys))
        sheet = json.loads(cli("today", "config.yaml", "--json").out)["strategies"]["term_carry"]
        return [order["words"] for order in sheet["orders"] if order["outcome"] != "refused"]

    assert len(orders(**PAPER)) == 4
    assert orders() == []


def test_sonias_day_of_one_price_is_dead(read):
    futures = read("sonia_futures").query("date >= '2025-05-01'")
    config = {
        "market": "sonia_3m",
        "data": {"futures": futures, "overnight": read("sonia")},
        "strategies": [{"use": scripted({"2025-06-27": buy("SO3M2026")})}],
    }
    result = backtester.run(config)
    dead = result.dead_quotes.query("date == '2025-06-27'")
    assert sorted(dead["series"]) == sorted(futures.query("date == '2025-06-27'")["contract"])
    assert (len(result.trades), result.refusals["contract"].tolist()) == (0, ["SO3M2026"])
