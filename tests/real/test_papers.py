"""The studies on the real history. The figures come from an independent working of the same formulas."""

from pathlib import Path

import pandas as pd
import pytest

import backtester
from tests.helpers import CONFIGS


@pytest.fixture
def study(cli, market_data):
    def study(name, first, last):
        period = f"period={{start: {first}-01-01, end: {last}-12-31}}"
        arguments = (
            CONFIGS / "libor_history.yaml",
            "--data-dir",
            market_data / "tidy",
            "--set",
            period,
            "--out",
            "out",
        )
        assert cli("study", name, *arguments).status == 0
        return lambda file: pd.read_csv(f"out/{file}.csv")

    return study


def test_daigler_and_nurawan(study):
    rows = study("mispricing", 1986, 1986)("buckets").query(
        "financing == 'term' and price == 'close' and contract == 'EDZ1986'"
    )
    assert rows["bucket"].tolist() == ["0-3", "3-6", "6-9"]
    assert rows["mean_abs_bp"].tolist() == pytest.approx([6.0, 9.2, 13.5], abs=0.3)
    assert rows["days_above"].tolist() == pytest.approx([23, 37, 48], abs=1)


def test_their_september_looks_stale_and_their_last_table_reproduces(study):
    compared = study("mispricing", 1986, 1986)("comparison").query("price == 'close'")
    stale = compared.query("contract == 'EDU1986' and table in (1, 3)")["with_stale_futures"]
    assert stale.round().tolist() == [36, 25, 23, 45, 31, 44]
    assert compared.query("table == 10")["difference"].abs().max() < 10
    page = Path("out/report.html").read_text()
    assert all(f"Table {number} beside the print" in page for number in range(1, 11))
    assert page.index("<h2>Table 1 beside the print") < page.index("<h2>Table 3")


def test_the_gap_by_era(market_data):
    changes = {"quotes": "all", "study.lags": 126, "period.start": "1987-01-01"}
    result = backtester.study(
        "gaps", CONFIGS / "libor_history.yaml", data_dir=market_data / "tidy", set=changes
    )
    cells = result.tables["gaps"].query("bucket == '6-9'")
    assert cells["mean_bp"].tolist() == pytest.approx([5.2, -0.5, -65.5, -41.2], abs=0.051)
    assert cells["error_bp"].tolist() == pytest.approx([1.6, 0.5, 7.6, 3.9], abs=0.05)


@pytest.mark.every_case
@pytest.mark.parametrize(
    ("market", "data"),
    [
        ("euribor", {"curve": "euribor.csv", "futures": "euribor_futures.csv"}),
        ("sofr_3m", {"curve": "sofr_ois.csv", "futures": "sofr_futures.csv", "overnight": "sofr.csv"}),
        (
            "fed_funds",
            {"curve": "fed_funds_ois.csv", "futures": "fed_funds_futures.csv", "overnight": "fed_funds.csv"},
        ),
    ],
)
def test_a_deposits_premium_is_large_and_an_overnight_rates_is_not(market_data, market, data):
    cells = backtester.study("gaps", {"market": market, "data": data}, data_dir=market_data / "tidy").tables[
        "gaps"
    ]
    largest = cells.dropna(subset="error_bp")["mean_bp"].abs().max()
    assert largest > 20 if market == "euribor" else largest < 5


def test_chance(study):
    read = study("forward_futures", 1987, 2000)
    tree = (
        read("tree")
        .query("months in (1, 3, 6, 9)")
        .groupby(["drift", "settlement", "volatility", "year"])["mean_bp"]
        .agg(list)
    )
    for key, reference in {
        ("as_published", "add_on", "full_sample", "all"): [-0.0763, -0.5431, -1.9726, -4.0942],
        ("no_arbitrage", "add_on", "full_sample", "all"): [0, -0.0134, -0.0635, -0.1433],
        ("as_published", "discount", "full_sample", "all"): [-2.5773, -3.1153, -4.7052, -7.0085],
        ("as_published", "add_on", "same_year", "1994"): [-0.0254, -0.2016, -0.8534, -1.8973],
    }.items():
        assert tree[key] == pytest.approx(reference, rel=0.005, abs=0.001)
    assert (read("forwards")["days"] == 3538).all()
    compared = read("comparison")
    assert set(compared["table"]) == {"I", "II", "III", "IV", "V", "VI", "VII"}
    assert compared.query("table == 'III'")["difference"].abs().max() < 0.025
    extremes = compared.query("table in ('I', 'II') and measure in ('max_bp', 'min_bp')")
    assert (extremes["difference"].abs() < 0.00005).sum() == 14
    at_nine = compared.query("table == 'I' and measure == 'mean_bp' and months == 9").iloc[0]
    assert at_nine[["ours", "rightly"]].tolist() == pytest.approx([-11.25, -3.83], abs=0.005)
    by_year = compared.query("table == 'VI'").set_index(["year", "months"])
    assert by_year["difference"][["1993", "1994"]].abs().max() < 0.00006
    assert by_year["without_suspects"]["1997", 9] == pytest.approx(-0.0739, abs=0.00005)


def test_pozdnyakov_and_steele(study):
    read = study("convexity_sign", 2000, 2004)
    assert read("inner_product")["windows"].tolist() == [63] * 9
    assert read("inner_product")["positive"].tolist() == [5, 2, 1, 2, 1, 0, 1, 0, 0]
    days = read("daily")
    days = days[(days["contract"] == "EDZ2000") | days["contract"].str[3:].between("2001", "2004")]
    lows = days[days["has_low"]]
    assert len(days) == 2753
    assert [
        round(100 * (each < 0).mean()) for each in (days["close"], lows["close"], lows["low_else_close"])
    ] == [78, 83, 69]
    means = read("comparison").query("measure == 'mean'")
    assert means["printed"].corr(means["with_lows_estimated"]) > 0.95
    assert 50 < 100 * (days["low_estimated"] < 0).mean() < 60
