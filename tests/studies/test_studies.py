import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from backtester.pricing.hjm import monthly_forwards
from backtester.store.csv_files import write_csv
from backtester.studies import printed
from backtester.studies.bill_forwards import _tests
from backtester.studies.forward_futures import tree_table
from backtester.testing import small_market
from tests.helpers import CONFIGS, closes, flat, simulated


@pytest.fixture
def study(cli):
    """Runs a study on a config whose data may be DataFrames, and returns a reader of its files."""

    def study(name, config):
        data = dict(config["data"])
        for key, table in data.items():
            if isinstance(table, pd.DataFrame):
                write_csv(table, Path(f"{key}.csv"))
                data[key] = f"{key}.csv"
        Path("c.yaml").write_text(yaml.safe_dump(config | {"data": data}))
        assert cli("study", name, "c.yaml", "--out", "out").status == 0
        return lambda file: Path("out", file).read_text() if "." in file else pd.read_csv(f"out/{file}.csv")

    return study


@pytest.mark.parametrize(
    ("name", "file", "tables"),
    [
        ("mispricing", "buckets", 10),
        ("forward_futures", "tree", 7),
        ("convexity_sign", "inner_product", 2),
        ("bill_forwards", "tests", 5),
    ],
)
def test_each_bundled_study_makes_every_table(cli, name, file, tables):
    assert cli("study", name, CONFIGS / f"{name}.yaml", "--out", "out")[::2] == (0, "")
    page = Path("out/report.html").read_text()
    assert len(set(re.findall(r"<h2>Table ([\dIV]+)", page))) == tables
    assert ("Simulated data" in page, "Beside the paper" in page) == (True, False)
    assert len(pd.read_csv(f"out/{file}.csv")) > 5


def test_mispricing_follows_the_papers_formulas(study):
    curve = flat("2001-01-08", "2001-01-08", 5.0).assign(ON=4.0)
    read = study(
        "mispricing",
        {
            "market": "eurodollar",
            "data": {"curve": curve, "futures": closes("EDH2001", {"2001-01-08": 94.0})},
        },
    )
    term, rolled = read("buckets").set_index("financing").loc[["term", "overnight"]].itertuples()
    gaps = [
        600 - 1e4 * ((1 + 0.05 * 161 / 365) / near - 1) * 365 / 91
        for near in (1 + 0.05 * 70 / 365, np.exp(0.04 * 70 / 365))
    ]
    assert (term.bucket, term.days, term.days_above) == ("0-3", 1, 1)
    assert [term.mean_abs_bp, rolled.mean_abs_bp] == pytest.approx(gaps)
    assert term.mean_profit == pytest.approx(100 * (gaps[0] - 15.5 * 161 / 91 - 28 / 25))
    assert "It needs futures opens" in read("report.html")


@pytest.mark.parametrize("market", ["euribor", "sofr_3m", "fed_funds"])
def test_mispricing_on_market_conventions_finds_a_fair_market_fair(study, market):
    read = study(
        "mispricing", simulated(market, days=60, volatility_pct=0.2) | {"study": {"conventions": "market"}}
    )
    assert read("buckets").query("financing == 'term'")["mean_abs_bp"].max() < 0.3


def test_the_estimators_recover_a_simulated_markets_volatilities(study):
    read = study(
        "convexity_sign",
        simulated(days=3000, volatility_pct=1.2, mean_reversion=0.5) | {"study": {"conventions": "market"}},
    )
    table = read("volatilities")
    expected = 1.2 * (1 - np.exp(-0.5 * table["months"] / 12)) / 0.5
    assert table["bond_volatility_pct"].tolist() == pytest.approx(expected.tolist(), rel=0.05)
    assert (read("inner_product")[["windows", "positive"]] == [149, 0]).all(axis=None)


def test_the_bias_is_taken_at_the_low_where_there_is_one(study):
    config = small_market(days=40)
    futures = config["data"]["futures"]
    futures["low"] = (futures["close"] - 0.5).where(futures["contract"] == "EDM2001")
    bias = study("convexity_sign", config)("bias").set_index(["contract", "price"])
    assert bias.loc["EDM2001", "mean"].diff().iloc[-1] == pytest.approx(-0.5)
    assert bias.loc["EDU2001", "days_on_lows"].tolist() == [0, 0]


def test_each_year_takes_its_own_or_the_prior_years_volatility():
    rates = np.outer([0.05, 0.05, 0.04, 0.06], np.ones(12))
    dates = pd.to_datetime(["2000-01-03", "2000-01-04", "2001-01-03", "2001-01-04"])
    tree = tree_table(pd.DataFrame(monthly_forwards(rates), dates)).query(
        "drift == 'no_arbitrage' and settlement == 'add_on' and months == 9"
    )
    means = tree.set_index(["volatility", "year"])["mean_bp"]
    assert means["same_year", "2000"] == pytest.approx(0, abs=1e-9) == means["prior_year", "2001"]
    assert means["same_year", "2001"] < means["full_sample", "2001"] < -0.01
    assert ("prior_year", "2000") not in means


def test_observed_prices_use_only_whole_months_from_expiry(study):
    futures = closes("EDH2001", {"2001-01-17": 95.0, "2001-01-18": 95.0})
    read = study(
        "forward_futures",
        {"market": "eurodollar", "data": {"curve": flat("2001-01-17", "2001-01-18"), "futures": futures}},
    )
    forward, _ = read("observed").itertuples()
    assert (forward.months, forward.days) == (2, 1)
    assert forward.mean_bp == pytest.approx(1e4 * (0.9875 - (1 + 0.05 * 60 / 360) / (1 + 0.05 * 150 / 360)))
    assert "It needs a curve with all twelve monthly tenors" in read("report.html")


def test_the_bill_tests_agree_with_scipy():
    implied, market = np.random.default_rng(0).normal([[11], [12]], [[1], [2]], (2, 70))
    *_, f_ratio, paired, _, pooled = _tests(implied, market)
    assert paired == pytest.approx(stats.ttest_rel(implied, market).statistic)
    assert pooled == pytest.approx(stats.ttest_ind(implied, market).statistic)
    assert f_ratio == pytest.approx(market.var() / implied.var())


@pytest.mark.parametrize(
    ("mean", "variance", "days", "t"),
    [(-0.309, 0.08621, 68, -8.68), (-0.174, 0.1973, 73, -3.35), (-2.032, 0.41127, 70, -26.51)],
)
def test_dunmalls_summary_rows_give_his_paired_t(mean, variance, days, t):
    market = np.arange(float(days))
    difference = mean + stats.zscore(market, ddof=1) * variance**0.5
    assert _tests(market + difference, market)[-3] == pytest.approx(t, abs=0.006)


def test_the_bill_study_on_dunmalls_quotes(cli):
    assert cli("study", "bill_forwards", CONFIGS / "dunmall_1982.yaml", "--out", "out").status == 0
    june = pd.read_csv("out/tests.csv").query("contract == 'TBM1982'").set_index("formula")["mean_difference"]
    assert june[["stigum", "lang_rasche"]].tolist() == pytest.approx(
        [11.4222 - 11.73, 11.9878 - 12.2563], abs=1e-4
    )


def test_printed_figures_stand_beside_ours_where_the_data_covers_them(study):
    config = small_market(start="1986-09-01", days=80)
    del config["data"]["simulated"]
    rows = study("mispricing", config)("comparison").query(
        "financing == 'term' and price == 'close' and measure == 'mean_abs_bp'"
    )
    assert rows[["contract", "bucket", "printed"]].to_numpy().tolist() == [["EDZ1986", "0-3", 7]]
    assert rows["difference"].item() == pytest.approx(rows["ours"].item() - 7)


def test_the_printed_tables_agree_with_their_papers_totals():
    assert printed.convexity_sign().query("measure == 'days'")["value"].sum() == 2783
    assert printed.mispricing().query(
        "financing == 'term' and price == 'open' and measure == 'mean_abs_bp' and bucket == '6-9'"
    )["value"].mean() == pytest.approx(28.8, abs=0.05)
    assert printed.forward_futures().query("table == 'VI' and year != 'all' and months == 9")[
        "value"
    ].mean() == pytest.approx(-0.7053, abs=0.002)
    assert printed.bill_forwards()["contract"].nunique() == 3


@pytest.mark.parametrize(
    ("name", "config"),
    [
        ("bill_forwards", "euribor"),
        ("forward_futures", "dunmall_1982"),
        ("convexity_sign", "dunmall_1982"),
        ("mispricing", "dunmall_1982"),
    ],
)
def test_a_study_on_the_wrong_data_says_what_it_needs(cli, name, config):
    status, _, err = cli("study", name, CONFIGS / f"{config}.yaml")
    assert (status, "this data cannot support" in err) == (0, True)
