import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from backtester.analysis import statistics
from backtester.store.csv_files import read_csv, write_csv
from backtester.testing import backtest, small_market


def test_newey_west_is_the_bartlett_weighted_covariance():
    values = np.random.default_rng(0).normal(size=50).cumsum()
    centred, distance = values - values.mean(), np.abs(np.subtract.outer(range(50), range(50)))
    expected = np.sqrt(centred @ np.maximum(1 - distance / 6, 0) @ centred) / 50
    assert statistics.newey_west_error(values, 5) == pytest.approx(expected)


def test_newey_wests_lags_grow_with_how_long_the_values_stay_alike():
    shocks = np.random.default_rng(0).normal(size=20_000)
    lasting = signal.lfilter([1], [1, -0.95], shocks)
    assert statistics.newey_west_error(lasting) == pytest.approx(1 / 0.05 / 20_000**0.5, rel=0.15)
    assert statistics.newey_west_error(shocks) == pytest.approx(1 / 20_000**0.5, rel=0.05)


def test_regression_and_t_agree_with_scipy():
    x, y = np.random.default_rng(1).normal(size=(2, 40))
    fit, theirs = statistics.regression(x, x + y), stats.linregress(x, x + y)
    assert fit[:3] == pytest.approx((theirs.slope, theirs.rvalue**2, theirs.slope / theirs.stderr))
    assert statistics.t_statistics(y)[0] == pytest.approx(stats.ttest_1samp(y, 0).statistic)


def test_a_drawdown_counts_the_start_as_a_peak():
    assert [statistics.max_drawdown(np.array(pnl)) for pnl in ([-5.0, 3, 1], [1.0, 9, 2], [1.0, 2])] == [
        5,
        7,
        0,
    ]


@pytest.mark.slow
@given(
    st.lists(
        st.floats(-1e13, 1e13) | st.integers(-(10**14), 10**14).map(lambda n: n / 100) | st.none(), min_size=1
    ),
    st.sampled_from([2, 6, 17]),
)
def test_numbers_survive_a_csv_file_exactly(tmp_path, values, places):
    table = pd.DataFrame({"n": range(-2, len(values) - 2), "x": np.array(values, dtype=float).round(places)})
    write_csv(table, tmp_path / "t.csv")
    back = pd.read_csv(tmp_path / "t.csv", converters={"x": lambda text: float(text or "nan")})
    pd.testing.assert_frame_equal(back, table, check_exact=True)


def test_text_is_never_a_formula_and_reads_back_whole(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", " =a", "'=a", 'a,"b"\nc', "NA", "007", "\u00e9"]
    write_csv(pd.DataFrame({"strategy": names, "n": -1}), tmp_path / "t.csv")
    assert (
        not pd.read_csv(tmp_path / "t.csv", keep_default_na=False)["strategy"].str.match(r"\s*[=+\-@]").any()
    )
    assert read_csv(tmp_path / "t.csv")["strategy"].tolist() == names


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("contract", "tenors", "flag"),
    [
        ("EDZ2001", slice(None), "across_year_end"),
        ("EDM2001", ["date", "1M", "3M", "9M"], "wide_tenor_gap"),
        ("EDM2001", slice(None), "undoubted"),
    ],
)
def test_a_flag_says_what_a_trade_touches_and_no_sentence_blames_it(contract, tenors, flag):
    config = small_market(days=400, gaps_bp={(f"2001-03-{day}", contract): 90 for day in (20, 21, 22, 23)})
    config["data"]["curve"] = config["data"]["curve"].loc[:, tenors]
    (figures,) = backtest("term_carry", config).summary["strategies"].values()
    assert figures["reality"][flag] == figures["realised"] > 0
    assert not re.search("year end|interpolation", " ".join(figures["verdict"]))


@pytest.mark.slow
def test_the_verdict_prices_the_overnight_surprise():
    config = small_market(gaps_bp={("2001-01-08", "EDM2001"): 60})
    config["data"]["overnight"].loc[10:, "ON"] -= 2
    result = backtest("overnight_roll", config | {"period": {"end": "2001-01-08"}})
    # Lent from 2001-01-10 to 2001-06-20, the last 155 nights of it 2% lower.
    assert result.trades["overnight_surprise"].item() == pytest.approx(
        -result.legs["quantity"][1] * 0.02 * 155 / 360, rel=0.04
    )
    headline, *rest = result.summary["strategies"]["overnight_roll"]["verdict"]
    assert re.match(
        r"No profit: .* against -\$[\d,]+ on paper. It lost \$8,\d+ to surprises in the overnight", headline
    )
    assert "Surprises in the overnight rate cost" in " ".join(rest)


@pytest.mark.slow
def test_return_on_capital_and_the_notebook_view():
    result = backtest(
        "term_carry", small_market(gaps_bp={("2001-01-08", "EDH2001"): 60}) | {"risk": {"capital": 1e4}}
    )
    (figures,) = result.summary["strategies"].values()
    assert figures["risk"]["return_on_capital_pct"] == pytest.approx(figures["realised"] / 100, abs=0.006)
    assert "simulated data" in repr(result)
    assert f"{figures['pnl']:,.2f}" in result._repr_html_()
