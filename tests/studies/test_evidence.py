"""A study counts each piece of evidence once, and says what it leaves out."""

import re

import numpy as np
import pandas as pd
import pytest

import backtester
from tests.helpers import simulated


@pytest.mark.slow
def test_one_days_contracts_are_one_value_in_the_newey_west_t():
    tables = backtester.study("convexity_sign", simulated(days=400, term_premium_bp=30, noise_bp=2)).tables
    row = tables["bias"].query("price == 'close' and contract == 'all'").iloc[0]
    by_date = tables["daily"].groupby("date")["close"].mean().to_numpy()
    distance = np.abs(np.subtract.outer(range(len(by_date)), range(len(by_date))))
    weights, centred = np.maximum(1 - distance / (row["newey_west_lags"] + 1), 0), by_date - by_date.mean()
    error = np.sqrt(centred @ weights @ centred) / len(by_date)
    assert row["days"] > 2 * row["dates"] == 2 * len(by_date)
    assert (row["newey_west_error"], row["t_newey_west"]) == pytest.approx(
        (error, by_date.mean() / error), rel=1e-5
    )


@pytest.mark.slow
def test_a_few_weeks_of_dates_give_no_newey_west_t():
    bias = backtester.study("convexity_sign", simulated(days=50, term_premium_bp=30, noise_bp=2)).tables[
        "bias"
    ]
    assert bias["t"].notna().any()
    assert bias["t_newey_west"].isna().all()


@pytest.mark.slow
def test_a_contract_with_a_few_days_in_a_bucket_counts_for_only_those(tmp_path):
    tables = backtester.load(simulated(days=200, noise_bp=2)).tables
    futures = tables["futures"]
    is_late = (futures["contract"] == "EDH2002") & (futures["date"] >= "2001-06-22")
    futures.loc[is_late, "close"] -= 5
    config = {"market": "eurodollar", "data": tables, "period": {"end": "2001-06-29"}}
    daily = backtester.study("mispricing", config, out=tmp_path / "out").tables["daily"]
    gaps = daily.query("financing == 'term' and price == 'close' and bucket == '6-9'")
    by_contract = gaps["gap_bp"].abs().groupby(gaps["contract"], observed=True).mean()
    row = (tmp_path / "out/report.html").read_text().split("<h2>Table 1B")[1].split("<tr>")[2]
    shown = float(re.findall(r">([\d.]+)<", row)[0])
    assert shown == pytest.approx(gaps["gap_bp"].abs().mean(), abs=0.01)
    assert shown < by_contract.mean() / 3


def curve_of(first_year, last_year):
    days = pd.bdate_range(f"{first_year}-01-02", f"{last_year}-12-30")
    level = 6 + np.random.default_rng(0).normal(0, 0.02, len(days)).cumsum()
    return pd.DataFrame({"date": days, **{f"{months}M": level + months / 50 for months in range(1, 13)}})


def config_of(curve):
    futures = pd.DataFrame({"date": ["1997-01-02"], "contract": "EDH1997", "close": 94.0})
    return {"market": "eurodollar", "data": {"curve": curve, "futures": futures}}


@pytest.mark.slow
def test_a_lost_month_does_not_take_chances_tables_out_of_the_comparison():
    curve = curve_of(1987, 2000)
    curve = curve[~curve["date"].between("1997-06-01", "1997-06-30")]
    compared = backtester.study("forward_futures", config_of(curve)).tables["comparison"]
    assert set(compared["table"]) >= {"III", "IV", "V", "VI", "VII"}


@pytest.mark.slow
def test_a_study_says_what_it_does_not_compare_and_lists_what_it_dropped(tmp_path):
    curve = curve_of(1996, 1997).query("date < '1997-04-01'").copy()
    curve.loc[100, "6M"] += 2
    result = backtester.study(
        "forward_futures", config_of(curve), set={"data.suspect": "drop"}, out=tmp_path / "out"
    )
    page = (tmp_path / "out/report.html").read_text()
    assert "Tables I to V are not compared" in page
    assert "Nor is 1997" in page
    assert (
        pd.read_csv(tmp_path / "out/changes.csv")["series"].tolist()
        == result.tables["changes"]["series"].tolist()
        == ["6M"]
    )
