"""Intervals, the deflated Sharpe ratio and the probability of overfitting."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import backtester
from backtester.analysis.luck import students_975
from backtester.analysis.overfitting import Trials, deflated_sharpe, expected_best
from benchmarks import truth
from tests.helpers import PAPER, figures_of, simulated


def test_students_t_agrees_with_scipys():
    freedoms = [3, 4, 7, 30, 600]
    assert list(map(students_975, freedoms)) == pytest.approx(stats.t.ppf(0.975, freedoms), rel=2e-3)


@pytest.mark.slow
def test_a_runs_interval_is_that_of_its_daily_gains_and_its_parts_add_up():
    result = backtester.run(truth.worthless(3, days_held=5, days=1000))
    figures, gains = figures_of(result), result.returns
    (low, high), parts = figures["reality"]["interval"], figures["reality"]["stability"]
    error = gains.std() * len(gains) ** 0.5  # the gains of a coin toss are not correlated
    assert ((low + high) / 2, high - low) == pytest.approx((gains.sum(), 2 * 1.96 * error), abs=0.4 * error)
    low, high = figures["reality"]["sharpe_interval"]
    assert ((low + high) / 2, high - low) == pytest.approx((figures["risk"]["sharpe"], 1.96), abs=0.25)
    assert sum(part["trading_pnl"] for part in parts) == pytest.approx(figures["trading_pnl"], abs=1)
    assert [part["trades"] for part in parts] == [250] * 4
    assert figures_of(backtester.run(truth.worthless(3, 5, 1000)))["reality"] == figures["reality"]


def test_the_deflated_sharpe_ratio_meets_its_papers_example():
    best, variance = (2.5 / 250**0.5, 1250), 0.5 / 250
    assert expected_best(100, variance) == pytest.approx(0.1132, abs=5e-5)
    assert deflated_sharpe(*best, -3, 10, expected_best(100, variance)) == pytest.approx(0.9004, abs=5e-5)
    assert deflated_sharpe(*best, -3, 10, expected_best(46, variance)) == pytest.approx(0.9505, abs=5e-5)
    assert deflated_sharpe(*best, 0, 3, expected_best(88, variance)) == pytest.approx(0.95, abs=1e-3)


def deflated_by_scipy(gains, chosen):
    ratios, own = gains.mean(axis=0) / gains.std(axis=0, ddof=1), gains[:, chosen]
    best = ratios[chosen], len(own), stats.skew(own), stats.kurtosis(own, fisher=False)
    return deflated_sharpe(*best, expected_best(len(ratios), ratios.var(ddof=1)))


@pytest.mark.slow
def test_the_probability_of_overfitting_is_that_of_the_papers_steps():
    gains = np.random.default_rng(2).normal(np.linspace(0, 0.15, 6), 1, (160, 6))
    blocks, logits = np.split(gains, 16), []
    for half in combinations(range(16), 8):
        inside, outside = (
            np.vstack([blocks[i] for i in range(16) if (i in half) == side]) for side in (True, False)
        )
        ratios_in, ratios_out = (each.mean(axis=0) / each.std(axis=0, ddof=1) for each in (inside, outside))
        rank = (ratios_out <= ratios_out[ratios_in.argmax()]).sum() / (6 + 1)
        logits.append(np.log(rank / (1 - rank)))
    trials = Trials(gains)
    assert trials.overfitting_probability(np.arange(6)) == pytest.approx(np.mean(np.array(logits) < 0))
    assert trials.deflated_sharpe(4, np.arange(6)) == pytest.approx(deflated_by_scipy(gains, 4))


def test_the_best_of_200_worthless_points_is_not_significant_and_a_sound_one_is():
    rng, everyone = np.random.default_rng(5), np.arange(200)
    for _ in range(20):
        gains = rng.standard_normal((500, 200))
        best = int(gains.sum(axis=0).argmax())
        assert (
            Trials(gains).deflated_sharpe(best, everyone)
            < 0.95
            < Trials(gains).deflated_sharpe(best, np.array([best]))
        )
    gains[:, 0] += 0.35
    assert Trials(gains).deflated_sharpe(0, everyone) > 0.95
    assert Trials(gains).overfitting_probability(everyone) < 0.05


def test_points_that_are_idle_or_all_alike_give_no_probability():
    gains = np.random.default_rng(0).standard_normal((100, 1)) * [1, 3, 0]
    trials = Trials(gains)
    assert (trials.overfitting_probability(np.arange(3)), trials.deflated_sharpe(2, np.arange(3))) == (
        None,
        None,
    )


@pytest.mark.slow
def test_a_sweep_says_what_its_best_point_rests_on_and_whether_it_is_luck(cli):
    grid = {"term_carry.min_profit": [0, 50, 150], "term_carry.max_days": [90, 270]}
    Path("c.yaml").write_text(json.dumps(simulated(noise_bp=15) | {"sweep": {"grid": grid}}))
    out = cli("sweep", "c.yaml", "--out", "out").out
    best = json.loads(Path("out/summary.json").read_text())["strategies"]["term_carry"]
    points, gains = pd.read_csv("out/sweep.csv"), pd.read_csv("out/daily_pnl.csv", index_col=0).to_numpy()
    alone = figures_of(backtester.run("c.yaml", set=best["best"]))
    assert best["deflated_sharpe"] == pytest.approx(
        deflated_by_scipy(gains, points["dealable_pnl"].idxmax()), abs=1e-4
    )
    assert (best["conclusion"], best["main_cause"], best["trading_pnl"]) == (
        "artefact",
        "one_day",
        alone["trading_pnl"],
    )
    assert set(points["main_cause"]) == {"one_day"}
    assert out.index(alone["verdict"][0]) < out.index("The best points")
    assert alone["verdict"][0] in Path("out/report.html").read_text()


def typos_or_gaps():
    """Far contracts meet the typos, which pay the most. The near one has only the true gaps."""
    config = simulated(seed=2, typos=25, random_gaps=8, volatility_pct=0.2)
    windows = [{"min_days": 91, "min_profit": 1000}, {"max_days": 90}]
    return config | PAPER | {"sweep": {"grid": {"strategies.term_carry.params": windows}}}


@pytest.mark.slow
def test_the_clean_objective_leaves_out_the_trades_on_suspect_quotes():
    config = typos_or_gaps()
    plain, clean = (backtester.sweep(config, set={"sweep.objective": each}) for each in ("pnl", "clean_pnl"))
    assert (plain.best.name, plain.best["main_cause"], clean.best.name) == (0, "bad_quote", 1)
    trades = backtester.run(config, set=plain.best[plain.grid_keys].to_dict()).trades.query(
        "not suspect_quote"
    )
    assert plain.best["clean_pnl"] == pytest.approx(trades[["realised", "unrealised"]].sum().sum(), abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("typo_on", "chosen"), [("2001-06-28", 100), ("2001-06-29", 0)])
def test_a_clean_walk_forward_knows_only_the_typos_that_had_shown_by_then(typo_on, chosen):
    config = {"market": "eurodollar", "data": backtester.load(simulated(days=300, volatility_pct=0)).tables}
    curve = config["data"]["curve"]
    curve.loc[curve["date"] == typo_on, "6M"] += 0.75
    walk = {"train_months": 6, "test_months": 12, "objective": "clean_pnl"}
    sweep = {"grid": {"term_carry.min_profit": [100_000, 0]}, "walk_forward": walk}
    config |= PAPER | {"strategies": ["term_carry"], "sweep": sweep}
    fold = backtester.sweep(config).walk_forward.iloc[0]
    # The window ends on Sunday 1 July, so Friday's typo has not yet been seen to go back.
    assert (str(fold["train_end"].date()), fold["term_carry.min_profit"]) == ("2001-07-01", 1000 * chosen)
