"""Sweeps, studies and the look-ahead check, from Python."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester import BacktesterError, Strategy
from backtester.sweeps import results
from backtester.testing import small_market
from tests.helpers import CONFIGS, NO_COSTS, contents, simulated


def buyer(**params):
    """Made here, as in a notebook, so that a worker cannot import it."""

    class Buyer(Strategy):
        lots: int = 1

        def on_quote(self, market, book):
            if not book.position("EDM2001"):
                yield book.buy("EDM2001", self.lots)

    return Buyer(**params)


def rising(grid):
    config = small_market(days=4, prices={"EDM2001": [95.0, 95.1, 95.06, 95.08]})
    config["data"]["overnight"]["ON"] = 0.0
    return config | {"costs": NO_COSTS, "strategies": [buyer()], "sweep": {"grid": grid, "objective": "pnl"}}


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweep_over_an_instance_gives_points_daily_gains_and_the_best(jobs):
    swept = backtester.sweep(rising({"Buyer.lots": np.array([1, 0, 3])}), jobs=jobs)
    assert swept.points["trading_pnl"].fillna(-1).tolist() == [200, -1, 600]
    assert swept.best[["Buyer.lots", "trading_pnl"]].tolist() == [3, 600]
    assert "1 point failed" in swept.warnings[-1]
    gains = pickle.loads(pickle.dumps(swept)).daily_pnl
    assert list(gains) == ["date", *(f"Buyer.lots={lots}: Buyer" for lots in (1, 0, 3))]
    assert gains.iloc[:, 3].tolist() == [0, 750, -300, 150]
    assert gains.iloc[:, 2].isna().all()
    assert swept.walk_forward.empty
    assert swept.plot().axes[0].images[0].get_array().tolist() == [[200, None, 600]]


@pytest.mark.slow
def test_instances_on_an_axis_are_told_apart():
    swept = backtester.sweep(rising({"strategies.0.use": [buyer(lots=2), buyer(lots=5)]}))
    rows = swept.points[["strategies.0.use", "trading_pnl"]].to_numpy().tolist()
    assert rows == [["Buyer(lots=2)", 400], ["Buyer(lots=5)", 1000]]


@pytest.mark.slow
def test_daily_gains_are_each_points_own_run_whatever_its_dates(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "_CELLS_AT_ONCE", 1)
    config = simulated(strategies=["term_carry", "overnight_roll"], days=260, noise_bp=25)
    periods = [{"end": "2001-02-15"}, {"start": "2001-09-03"}]
    swept = backtester.sweep(config | {"sweep": {"grid": {"period": periods}}}, out=tmp_path / "out")
    gains = swept.daily_pnl.set_index("date")
    cases = [(period, name) for period in periods for name in config["strategies"]]
    for (period, name), (_, column) in zip(cases, gains.items(), strict=True):
        alone = backtester.run(config | {"period": period, "strategies": [name]}).returns
        assert alone.abs().sum() > 100
        assert column.tolist() == pytest.approx(alone.reindex(gains.index, fill_value=0).tolist(), abs=0.011)
    assert gains.sum().tolist() == pytest.approx(swept.points["trading_pnl"].tolist())
    written = pd.read_csv(tmp_path / "out/daily_pnl.csv", parse_dates=["date"])
    pd.testing.assert_frame_equal(written, swept.daily_pnl, check_dtype=False)


@pytest.mark.slow
def test_a_sweep_and_a_study_write_what_their_commands_write(cli, tmp_path):
    swept = backtester.sweep(CONFIGS / "sweep.yaml", out="a/sweep")
    paper = backtester.study("convexity_sign", CONFIGS / "convexity_sign.yaml", out="a/study")
    cli("sweep", CONFIGS / "sweep.yaml", "--out", "b/sweep")
    cli("study", "convexity_sign", CONFIGS / "convexity_sign.yaml", "--out", "b/study")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert set(paper.tables) == {path.stem for path in (tmp_path / "b/study").glob("*.csv")}
    assert paper.tables["bias"]["mean"].tolist() == pytest.approx(
        pd.read_csv("b/study/bias.csv")["mean"].tolist()
    )
    curve = swept.plot("out_of_sample").axes[0].lines[0].get_ydata()
    assert curve[-1] == pytest.approx(swept.walk_forward["out_of_sample_pnl"].sum())
    assert "(simulated data)" in paper.plot().subfigs[0].get_suptitle()


@pytest.mark.slow
def test_two_currencies_have_no_best():
    grid = {"market": ["eurodollar", "euribor"]}
    swept = backtester.sweep(simulated(days=20) | {"sweep": {"grid": grid}})
    assert list(swept.ranking()) == ["USD", "EUR"]
    with pytest.raises(BacktesterError, match="USD and EUR"):
        _ = swept.best
    with pytest.raises(BacktesterError, match=r"needs sweep\.walk_forward"):
        swept.plot("walk_forward")


@pytest.mark.parametrize("jobs", [0, -1, 1.5, True, "2"])
def test_jobs_must_be_a_count(jobs):
    with pytest.raises(BacktesterError, match="jobs: expected a whole number"):
        backtester.sweep(CONFIGS / "sweep.yaml", jobs=jobs)


def test_a_study_says_what_the_data_cannot_support():
    paper = backtester.study("bill_forwards", small_market(days=20))
    assert "this data cannot support" in paper.warnings[0]
    with pytest.raises(BacktesterError, match="has no chart: this data cannot support"):
        paper.plot()
    with pytest.raises(BacktesterError, match="Did you mean mispricing"):
        backtester.study("misprice", small_market(days=20))


@pytest.mark.slow
def test_the_check_is_true_only_if_every_strategy_passed():
    draws = iter(range(1, 100))

    class Random(Strategy):
        def on_quote(self, market, book):
            yield book.buy("EDM2001", next(draws))

    class Idle(Strategy):
        def on_quote(self, market, book):
            yield from ()

    def check(*strategies):
        return backtester.check_strategy(rising({}), set={"strategies": strategies, "sweep": None}, samples=2)

    found = check(buyer(), Random, Idle)
    assert found.strategies["verdict"].tolist() == ["passed", "failed", "inconclusive"]
    assert found.findings[["strategy", "kind"]].to_numpy().tolist() == [["Random", "problem"]]
    assert "not repeatable" in repr(found)
    assert (bool(found), bool(check(Idle)), bool(check(buyer()))) == (False, False, True)


@dataclass
class Sized(Strategy):
    """Has no hash, and its long parameter is cut short in its label."""

    sizes: list[int]

    def on_quote(self, market, book):
        if not book.position("EDM2001"):
            yield book.buy("EDM2001", self.sizes[-1])


@pytest.mark.slow
def test_instances_that_read_alike_are_numbered_and_the_best_can_be_set():
    class Quiet(Sized):
        def __repr__(self):
            return "Quiet()"

    config = rising({"strategies.0.use": [Quiet([1]), Quiet([5])]})
    swept = backtester.sweep(config)
    assert swept.points["strategies.0.use"].tolist() == ["Quiet() 1", "Quiet() 2"]
    assert (
        backtester.run(config, set=swept.best[swept.grid_keys].to_dict()).totals["trading_pnl"].item() == 1000
    )
    assert backtester.check_strategy(config, set={"strategies": [Sized([2])]}, samples=1)


@pytest.mark.slow
def test_a_map_of_means_says_so_and_a_setting_that_the_grid_replaces_is_named():
    grid = {"Buyer.lots": pd.Series([1, 3]), "costs.futures_fee": [0, 10], "price": ["open", "close"]}
    swept = backtester.sweep(rising(grid), set={"strategies.Buyer.params.lots": 7})
    assert "as a mean over the other keys" in swept.plot(strategy="Buyer").subfigs[0].get_suptitle()
    assert "has no effect, since sweep.grid gives every point its own Buyer.lots" in swept.warnings[0]


def test_an_instance_that_cannot_travel_is_explained():
    config = rising({"Buyer.lots": [1, 2]})
    config["strategies"][0]._ticks = (each for each in ())
    with pytest.raises(BacktesterError, match="cannot be copied to another process"):
        backtester.sweep(config, jobs=2)


@pytest.mark.slow
def test_the_check_warns_of_a_table_that_it_cannot_cut_off():
    config = rising({"Buyer.lots": [1]})
    config["strategies"][0].tomorrow = backtester.load(config).bases().shift(-1)
    assert (
        "given data as `tomorrow`" in backtester.check_strategy(config, samples=1).findings["detail"].item()
    )
