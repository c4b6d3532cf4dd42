"""The gap by era and horizon, its errors, and tables as LaTeX."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import backtester
from backtester import BacktesterError
from backtester.analysis import statistics
from backtester.exhibits.latex import as_latex
from tests.helpers import CONFIGS, simulated, simulated_tables

HOSTILE = r"[1] 50% & $_x #{a}~^\input{/x} <é> 危機 --"


def lasting(rng, days, kept):
    """Each day keeps a share of the last. Its deviation is 1."""
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=days + 500))[500:]


@pytest.fixture(scope="module")
def planted():
    """Every future's rate is raised by a gap with a half-life of 6.6 days, whose mean is 30 bp from 2003."""
    tables = simulated_tables("eurodollar", start="2001-01-02", days=1000, volatility_pct=0.2)
    days = pd.DatetimeIndex(tables["futures"]["date"].unique())
    gap_bp = pd.Series(4 * lasting(np.random.default_rng(1), len(days), 0.9) + 30 * (days.year >= 2003), days)
    futures = tables["futures"][["date", "contract", "close"]]
    tables["futures"] = futures.assign(close=futures["close"] - futures["date"].map(gap_bp) / 100)
    eras = {HOSTILE: "2001-01-01", "later": "2003-01-01"}
    config = {"market": "eurodollar", "data": {"simulated": True, **tables}, "study": {"eras": eras}}
    return backtester.study("gaps", config), gap_bp


@pytest.mark.slow
def test_it_finds_a_planted_mean_and_half_life(planted):
    result, gap_bp = planted
    cells = result.tables["gaps"].set_index(["bucket", "era"]).loc["3-6"]
    assert cells["mean_bp"].tolist() == pytest.approx([gap_bp[:"2002"].mean(), gap_bp["2003":].mean()], abs=1)
    assert cells["half_life_days"].tolist() == pytest.approx([6.6, 6.6], rel=0.35)
    assert (cells["outside_pct"][HOSTILE], cells["outside_pct"]["later"] > 5) == (0, True)
    assert len(result.plot().axes) == 2


@pytest.mark.slow
def test_its_errors_are_statsmodels(planted):
    from statsmodels.regression.linear_model import OLS

    cells, daily = (planted[0].tables[each] for each in ("gaps", "daily"))
    for cell in cells.itertuples():
        gaps = daily[(daily["era"] == cell.era) & (daily["bucket"] == cell.bucket)]["gap_bp"].to_numpy()
        fit = OLS(gaps, np.ones(len(gaps))).fit(cov_type="HAC", cov_kwds={"maxlags": int(cell.lags)})
        assert (cell.days, cell.error_bp) == (len(gaps), pytest.approx(fit.bse[0]))


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(("kept", "noise"), [(0, 0), (0.8, 0), (0.95, 0), (0.98, 0), (0.98, 1)])
def test_its_intervals_cover_the_true_mean(kept, noise):
    rng, covered = np.random.default_rng(26), []
    for _ in range(400):
        gaps = lasting(rng, 1500, kept) + noise * rng.normal(size=1500)
        lags = statistics.lags_for(gaps)
        reach = statistics.newey_west_error(gaps, lags) * statistics.errors_in_interval(gaps, lags)
        covered.append(abs(gaps.mean()) < reach)
    assert 0.90 <= np.mean(covered) <= 0.98


@pytest.mark.slow
def test_a_short_era_has_no_error_and_a_dead_quote_is_left_out():
    tables = simulated_tables("fed_funds", start="2019-01-02", days=100)
    is_dead = (tables["futures"]["date"] == "2019-01-15") & (tables["futures"]["contract"] != "ZQG2019")
    tables["futures"] = tables["futures"].assign(volume=np.where(is_dead, 0, 100))
    config = {"market": "fed_funds", "data": tables, "study": {"eras": ["2019-02-01"], "lags": 7}}
    live, every = (
        backtester.study("gaps", config, set={"quotes": each}).tables["gaps"] for each in ("live", "all")
    )
    first, second = (live[live["bucket"] == "3-6"].iloc[place] for place in (0, 1))
    assert (first["era"], np.isnan(first["error_bp"]), second["lags"]) == (
        "2019-01 to 2019-01",
        True,
        7,
    )
    assert every[every["bucket"] == "3-6"]["days"].iloc[0] > first["days"]


def test_two_eras_cannot_start_together():
    with pytest.raises(BacktesterError, match="two eras start on 2001-02-01"):
        backtester.study("gaps", simulated(days=30), set={"study.eras": ["2001-02-01"] * 2})


@pytest.mark.slow
def test_a_year_can_name_an_era_and_one_after_the_data_is_refused():
    config = simulated(start="2001-01-02", days=30)
    assert set(
        backtester.study("gaps", config, set={"study.eras": {2001: "2001-01-01"}}).tables["gaps"]["era"]
    ) == {"2001"}
    with pytest.raises(BacktesterError, match=r"study\.eras: the first starts after the last gap"):
        backtester.study("gaps", config, set={"study.eras": {"late": "2050-01-01"}})


def test_a_small_printed_figure_keeps_its_digits():
    assert "0.0005 \\\\\n15,318 \\\\" in as_latex(pd.DataFrame({"printed": [0.0005, 15318.0]}))


def test_latex_keeps_text_as_text():
    row = as_latex(pd.DataFrame({"era": [HOSTILE], "mean_bp": [-1.5]})).splitlines()[3]
    assert row == (
        r"{[}1] 50\% \& \$\_x \#\{a\}\textasciitilde{}\textasciicircum{}\textbackslash{}input\{/x\} "
        r"\textless{}é\textgreater{} (U+5371)(U+6A5F) -{}- & $-$1.50 \\"
    )


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_studys_tables_compile(planted, tmp_path):
    names = "mispricing", "forward_futures", "convexity_sign", "bill_forwards"
    results = [planted[0], *(backtester.study(name, CONFIGS / f"{name}.yaml") for name in names)]
    tables = [result.to_latex(name) for result in results for name in result.tables if name != "daily"]
    assert all("Simulated data" in each for each in tables)
    every_letter = as_latex(
        pd.DataFrame({"text": [chr(code) for code in (*range(0x250), *range(0x2010, 0x20B0))]})
    )
    body = "\n".join([*tables, planted[0].to_latex("daily"), every_letter])
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    )
    done = subprocess.run(
        ["pdflatex", "-draftmode", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-600:]


def test_dunmalls_examples_need_no_data():
    examples = backtester.study("bill_forwards", simulated(days=30)).tables["examples"]
    assert examples["as_published"][0] == pytest.approx(778.3, abs=0.05)
    assert examples["as_published"][1:].tolist() == pytest.approx(
        examples["printed"][1:].tolist(), abs=0.0051
    )
