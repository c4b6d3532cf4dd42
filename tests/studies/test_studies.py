import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import backtester
from backtester.pricing.hjm import monthly_forwards
from backtester.store.csv_files import write_csv
from backtester.studies import printed
from backtester.studies.bill_forwards import equality_tests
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("market", ["euribor", "sofr_3m", "fed_funds"])
def test_mispricing_on_market_conventions_finds_a_fair_market_fair(study, market):
    read = study(
        "mispricing", simulated(market, days=60, volatility_pct=0.2) | {"study": {"conventions": "market"}}
    )
    assert read("buckets").query("financing == 'term'")["mean_abs_bp"].max() < 0.3


@pytest.mark.slow
def test_the_estimators_recover_a_simulated_markets_volatilities(study):
    read = study(
        "convexity_sign",
        simulated(days=3000, volatility_pct=1.2, mean_reversion=0.5) | {"study": {"conventions": "market"}},
    )
    table = read("volatilities")
    expected = 1.2 * (1 - np.exp(-0.5 * table["months"] / 12)) / 0.5
    assert table["bond_volatility_pct"].tolist() == pytest.approx(expected.tolist(), rel=0.05)
    assert (read("inner_product")[["windows", "positive"]] == [149, 0]).all(axis=None)


@pytest.mark.slow
def test_the_bias_is_taken_at_the_low_where_there_is_one(study):
    config = small_market(days=40)
    futures = config["data"]["futures"]
    futures["low"] = (futures["close"] - 0.5).where(futures["contract"] == "EDM2001")
    bias = study("convexity_sign", config)("bias").set_index(["contract", "price"])
    assert bias["mean"]["EDM2001", "low"] - bias["mean"]["EDM2001", "close"] == pytest.approx(0.5)
    assert bias.loc["EDU2001", "days_on_lows"].tolist() == [0, 0, 0]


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


@pytest.mark.slow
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
    found = equality_tests(pd.Series(implied), pd.Series(market))
    assert found["t_paired"] == pytest.approx(stats.ttest_rel(implied, market).statistic)
    assert found["t_pooled"] == pytest.approx(stats.ttest_ind(implied, market).statistic)
    assert found["f_ratio"] == pytest.approx(market.var() / implied.var())


@pytest.mark.parametrize(
    ("mean", "variance", "days", "t"),
    [(-0.309, 0.08621, 68, -8.68), (-0.174, 0.1973, 73, -3.35), (-2.032, 0.41127, 70, -26.51)],
)
def test_dunmalls_summary_rows_give_his_paired_t(mean, variance, days, t):
    market = pd.Series(np.arange(float(days)))
    difference = mean + stats.zscore(market, ddof=1) * variance**0.5
    assert equality_tests(market + difference, market)["t_paired"] == pytest.approx(t, abs=0.006)


@pytest.mark.slow
def test_the_bill_study_on_dunmalls_quotes(cli):
    assert cli("study", "bill_forwards", CONFIGS / "dunmall_1982.yaml", "--out", "out").status == 0
    june = pd.read_csv("out/tests.csv").query("contract == 'TBM1982'").set_index("formula")["mean_difference"]
    assert june[["stigum", "lang_rasche"]].tolist() == pytest.approx(
        [11.4222 - 11.73, 11.9878 - 12.2563], abs=1e-4
    )


@pytest.mark.slow
def test_printed_figures_stand_beside_ours_where_the_data_covers_them(study):
    config = small_market(start="1986-09-01", days=80)
    del config["data"]["simulated"]
    rows = study("mispricing", config)("comparison").query(
        "financing == 'term' and price == 'close' and measure == 'mean_abs_bp'"
    )
    assert rows[["contract", "bucket", "printed"]].to_numpy().tolist() == [["EDZ1986", "0-3", 7]]
    assert rows["difference"].item() == pytest.approx(rows["ours"].item() - 7)


def test_the_printed_tables_agree_with_their_papers_totals():
    assert printed.convexity_sign().query("measure == 'days'")["printed"].sum() == 2783
    assert printed.mispricing().query(
        "financing == 'term' and price == 'open' and measure == 'mean_abs_bp' and bucket == '6-9'"
    )["printed"].mean() == pytest.approx(28.8, abs=0.05)
    assert printed.forward_futures().query("table == 'VI' and year != 'all' and months == 9")[
        "printed"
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


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mispricing", "forward_futures", "convexity_sign", "bill_forwards"])
def test_a_page_opens_with_the_claim_and_one_chart_and_has_no_raw_label(tmp_path, name):
    found = backtester.study(name, CONFIGS / f"{name}.yaml", out=tmp_path / "s")
    page = (tmp_path / "s/report.html").read_text()
    claim, finding = page.split("<section id=")[1:3]
    assert "The paper&#39;s claim" in claim
    assert (finding.count("<figure"), html.unescape(finding).count(found.summary)) == (1, 1)
    assert not re.findall(r"<t[hd][^>]*>[^<]*_[^<]*<", page)
    for table in (
        each.partition("<tbody>")[2] for each in page.split("<table")[1:] if ">Printed<" not in each
    ):
        rows = [re.findall(r"<td[^>]*>([^<]*)<", row) for row in table.split("</tbody>")[0].split("<tr")[1:]]
        for column in zip(*rows, strict=True):
            figures = [cell for cell in column if re.fullmatch(r"-?[\d,.]+", cell)]
            assert len({len(cell.partition(".")[2]) for cell in figures}) <= 1


@pytest.mark.slow
def test_dunmalls_tests_have_scipys_p_values_and_a_decision():
    tables = backtester.study("bill_forwards", CONFIGS / "bill_forwards.yaml").tables
    tests = tables["tests"].query("formula == 'stigum' and days > 5")
    for row in tests.itertuples():
        days = tables["daily"][tables["daily"]["contract"] == row.contract]
        pair = days["stigum"], days["futures_rate"]
        assert row.p_paired == pytest.approx(stats.ttest_rel(*pair).pvalue, abs=1e-6)
        assert row.p_pooled == pytest.approx(stats.ttest_ind(*pair).pvalue, abs=1e-6)
        assert row.p_f_ratio == pytest.approx(
            2 * stats.f.sf(row.f_ratio, row.days - 1, row.days - 1), abs=1e-6
        )
        assert row.decision_paired == ("reject" if row.p_paired < 0.05 else "accept")
    assert set(tests["decision_paired"]) == {"accept", "reject"}


@pytest.mark.slow
def test_only_hedges_that_count_interest_alike_are_perfect():
    tables = backtester.study("forward_futures", CONFIGS / "forward_futures.yaml").tables
    hedges = tables["four_hedges"].set_index(["loan", "future"])
    assert hedges["range"].eq(0).to_dict() == {
        (loan, future): loan == future for loan, future in hedges.index
    }
    assert hedges["at 10%"]["add-on", "add-on"] == 1_015_000
    assert hedges["at 10%"]["add-on", "discount"] == round(1e6 * 0.975 / 0.985 * 1.025, 2)


@pytest.mark.slow
def test_on_a_flat_curve_the_tailed_hedge_leaves_only_the_failure_to_converge():
    config = small_market(rate_pct=6, days=130)
    config["data"]["futures"]["close"] = 93.5
    config["data"]["curve"] = config["data"]["curve"].assign(**{"3M": 6.0})
    config["data"]["overnight"]["ON"] = 6.0
    first = backtester.study("forward_futures", config).tables["tailed_hedge"].iloc[0]
    assert first["failure_to_converge_bp"] == pytest.approx(-2.2167, abs=1e-4)  # the paper's figure at 6%
    assert first["daily_settlement_bp"] == 0
    assert first["result_bp"] == pytest.approx(first["forward_less_futures_bp"] - 2.2167, abs=1e-4)


@pytest.mark.slow
def test_spikes_are_repaired_on_request_and_an_odd_overnight_rate_is_remarked_on():
    config = small_market(days=80)
    overnight = config["data"]["overnight"]
    overnight.loc[overnight["date"] == "2001-02-06", "ON"] = 9.0
    as_quoted, repaired = (
        backtester.study("mispricing", config, set={"study.repair_spikes": each}) for each in (False, True)
    )
    (spike,) = repaired.tables["spikes"].itertuples()
    assert (str(spike.date.date()), spike.quoted, round(spike.repaired, 1)) == ("2001-02-06", 9, 4.9)
    profit_days = as_quoted.tables["buckets_both_ways"].groupby("spikes")["profit_days"].sum()
    assert (
        profit_days["as quoted"] == as_quoted.tables["buckets"]["profit_days"].sum() > profit_days["repaired"]
    )
    assert profit_days["repaired"] == repaired.tables["buckets"]["profit_days"].sum()
    assert "on 2001-02-06, takes that night's 9.00% to last" in " ".join(as_quoted.warnings)
    assert "to last" not in " ".join(repaired.warnings)


@pytest.mark.slow
def test_mispricing_sets_repo_beside_the_short_bill_and_averages_no_t(tmp_path):
    table = backtester.study("mispricing", CONFIGS / "tbill.yaml", out=tmp_path / "s").tables["financings"]
    sizes = table.pivot(index="bucket", columns="financing", values="mean_abs_bp")
    assert (sizes["overnight"] > sizes["term"]).all()  # the simulated future is priced on the term bills
    average = (tmp_path / "s/report.html").read_text().split("<h2>Table 3B")[1].split("<tr>")[2]
    assert ("average" in average, average.count("n/a")) == (True, 12)
