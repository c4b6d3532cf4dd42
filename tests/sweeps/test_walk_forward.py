"""A sweep ranks on trading alone, and a walk-forward is a fair test."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import backtester
from backtester.testing import small_market
from tests.helpers import EVERY_MARKET, NO_COSTS, bundled_for, figures_of, simulated

PLUGINS = """
from backtester import Strategy

class Holds(Strategy):
    contract: str = "EDZ2001"
    size: int = 1

    def on_quote(self, market, book):
        if self.size and not book.trades():
            yield (book.buy if self.size > 0 else book.sell)(self.contract, abs(self.size))

class Patient(Strategy):
    def on_quote(self, market, book):
        for basis in market.bases():
            if basis.excess_bp > 0 and len(market.past_bases(basis.contract, 70)) == 70:
                yield basis.cash_and_carry()

class Stops(Holds):
    def on_quote(self, market, book):
        if str(market.date) == "2001-05-15":
            yield from map(book.unwind, book.trades())
        elif str(market.date) < "2001-05-15":
            yield from super().on_quote(market, book)

class Breaks(Holds):
    on: str = ""

    def on_quote(self, market, book):
        assert str(market.date) != self.on, "broken"
        return super().on_quote(market, book)
"""


@pytest.fixture
def sweep(cli):
    """Runs a sweep, and gives its folds."""
    Path("plugins.py").write_text(PLUGINS)

    def sweep(config, grid, **walk_forward):
        plan = {"grid": grid} | ({"walk_forward": walk_forward} if walk_forward else {})
        Path("c.yaml").write_text(yaml.safe_dump(config | {"sweep": plan}, sort_keys=False))
        sweep.output = cli("sweep", "c.yaml", "--out", "out")
        assert sweep.output.status == 0, sweep.output.err
        return pd.read_csv("out/walk_forward.csv") if walk_forward else None

    return sweep


def with_prices(prices, use="Holds"):
    """A market from 2001-01-02 in which cash earns nothing, so that a future's result is its price's move."""
    data = small_market(days=len(prices), rate_pct=0, prices={"EDZ2001": list(prices)})["data"]
    for key in ("curve", "futures"):
        data[key].to_csv(f"{key}.csv", index=False)
    config = {
        "market": "eurodollar",
        "data": {"curve": "curve.csv", "futures": "futures.csv"},
        "costs": NO_COSTS,
        "strategies": [{"use": f"plugins.py:{use}", "name": "s"}],
    }
    return config, pd.Series(prices, data["curve"]["date"])


def steady(**model):
    return simulated(days=520, seed=3, noise_bp=1, random_gaps=40, volatility_pct=0.3, **model)


def one_run(config, start, end):
    return backtester.run(config | {"period": {"start": start, "end": end} | config.get("period", {})})


@pytest.mark.slow
def test_a_point_that_loses_does_not_win_on_the_interest_of_a_longer_clock(sweep):
    config = simulated(days=300, volatility_pct=0) | {
        "risk": {"capital": 1e7},
        "period": {"end": "2001-01-05", "on_end": "hold"},
    }
    sweep(config | {"strategies": [{"use": "plugins.py:Holds", "name": "s"}]}, {"s.size": [1, 0]})
    loser, idle = pd.read_csv("out/sweep.csv").itertuples()
    assert loser.trading_pnl < idle.trading_pnl == 0
    assert loser.pnl > idle.pnl + 100_000
    assert [
        line.split()[0] for line in sweep.output.out.partition("The best points")[2].splitlines()[2:4]
    ] == ["0", "1"]


@pytest.mark.slow
@pytest.mark.parametrize("market", EVERY_MARKET)
@settings(max_examples=max(settings().max_examples // 6, 1))
@given(
    seed=st.integers(0, 10**6),
    rules=st.sampled_from([{"unwind_gap_bp": 0, "max_open_contracts": 3}, {}]),
    execution=st.sampled_from(["next_quote", "same_quote"]),
    on_end=st.sampled_from(["unwind", "manage", "hold", "close_bare_futures"]),
)
def test_the_folds_of_one_point_sum_to_one_run(sweep, market, seed, rules, execution, on_end):
    config = simulated(
        market, [bundled_for(market, **rules)], seed=seed, days=260, noise_bp=1, random_gaps=40
    )
    config |= {"execution": execution, "period": {"end": "2001-10-31", "on_end": on_end}}
    folds = sweep(config, {"risk.capital": [1e9]}, train_months=2, test_months=3)
    whole = one_run(config, "2001-03-02", "2001-10-31")
    assert (len(folds), folds["out_of_sample_trades"].sum()) == (3, len(whole.trades))
    assert len(whole.trades) > 0
    assert folds["out_of_sample_pnl"].sum() == pytest.approx(figures_of(whole)["trading_pnl"], abs=0.005)
    curve = pd.read_csv("out/walk_forward_equity.csv")
    assert curve["trading_pnl"].tolist() == pytest.approx(whole.equity["trading_pnl"].tolist(), abs=0.005)


@pytest.mark.slow
def test_a_steady_market_pays_alike_in_and_out_of_sample_whatever_the_capital(sweep):
    folds = sweep(steady(), {"risk.capital": [1e8]}, train_months=3, test_months=3)
    # With equal windows, each fold trains on what the one before it traded.
    inside, outside = folds["in_sample_pnl"][1:-1].to_numpy(), folds["out_of_sample_pnl"][:-2].to_numpy()
    assert inside.min() > 0
    assert inside == pytest.approx(outside, rel=0.08)


@pytest.mark.slow
def test_a_hedged_trade_counts_at_its_promise_and_so_beats_not_trading(sweep):
    gap = {"date": "2001-01-31", "contract": "EDU2001", "size_bp": 100}
    config = simulated(days=60, volatility_pct=0, gaps=[gap])
    folds = sweep(config, {"term_carry.min_profit": [1e5, 0]}, train_months=1, test_months=2, objective="pnl")
    on_the_day = one_run(config | {"period": {"on_end": "hold"}}, "2001-01-02", "2001-01-31")
    assert on_the_day.equity.set_index("date")["trading_pnl"]["2001-01-31"] < 0
    assert folds["term_carry.min_profit"].tolist() == [0]
    assert folds["in_sample_pnl"][0] == pytest.approx(figures_of(on_the_day)["promised"], rel=0.08)


@pytest.mark.slow
def test_a_strategy_that_needs_history_trades_in_the_tests(sweep):
    config = steady() | {"strategies": [{"use": "plugins.py:Patient"}]}
    folds = sweep(config, {"costs.futures_fee": [28]}, train_months=6, test_months=3)
    assert (folds["out_of_sample_trades"] > 0).sum() >= len(folds) - 1 > 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "grid",
    [
        {"strategies.0.use": ["plugins.py:Patient", "term_carry"]},
        {"strategies": [["plugins.py:Patient"], ["term_carry"]]},
        {
            "strategies": [
                ["plugins.py:Patient", {"use": "plugins.py:Patient", "name": "twin"}],
                ["term_carry"],
            ]
        },
    ],
)
def test_the_strategies_of_a_grid_all_compete(sweep, grid):
    folds = sweep(steady() | {"period": {"end": "2001-05-31"}}, grid, train_months=3, test_months=3)
    assert folds["strategy"].tolist() == ["term_carry"]
    assert folds["candidates"].item().startswith("plugins.py:Patient or ")


@pytest.mark.slow
def test_strategies_that_run_side_by_side_each_choose_their_own_point(sweep):
    config, _ = with_prices(np.linspace(99, 99.8, 81).round(2))
    config["strategies"] += [{"use": "plugins.py:Holds", "name": "t"}]
    folds = sweep(config, {"s.size": [-1, 1], "t.size": [2, 3]}, train_months=2, test_months=6)
    assert folds[["strategy", "s.size", "t.size"]].to_numpy().tolist() == [["s", 1, 2], ["t", -1, 3]]


@pytest.mark.slow
@pytest.mark.parametrize(("window", "start"), [("rolling", "2001-03-02"), ("expanding", "2001-01-02")])
def test_each_choice_knows_only_its_window_and_the_curve_joins_the_tests(sweep, window, start):
    rise, fall = np.linspace(99, 99.42, 43), np.linspace(99.4, 97.68, 87)
    config, prices = with_prices(np.concatenate([rise, fall]).round(2))
    config["period"] = {"end": "2001-06-29", "on_end": "unwind"}
    folds = sweep(config, {"s.size": [1, -1]}, train_months=2, test_months=2, window=window)
    assert (folds["s.size"].tolist(), folds["train_start"][1]) == ([1, -1], start)

    def move(first, last):
        return round(2500 * (prices[last] - prices[first]), 2)

    assert folds["in_sample_pnl"].tolist() == [move("2001-01-02", "2001-03-01"), -move(start, "2001-05-01")]
    results = [move("2001-03-02", "2001-05-01"), -move("2001-05-02", "2001-06-29")]
    assert folds["out_of_sample_pnl"].tolist() == results
    curve = pd.read_csv("out/walk_forward_equity.csv", index_col="date")["trading_pnl"]
    assert (curve.index[0], curve["2001-05-02"], curve.iloc[-1]) == ("2001-03-02", results[0], sum(results))
    assert Path("out/charts/1-out-of-sample.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("period", "closed_on"), [({}, "2001-05-15"), ({"end": "2001-05-08"}, "2001-05-08")])
def test_a_choice_that_is_replaced_still_applies_its_exit(sweep, period, closed_on):
    rise, fall = np.linspace(99, 99.42, 43), np.linspace(99.4, 97.68, 87)
    config, prices = with_prices(np.concatenate([rise, fall]).round(2), "Stops")
    folds = sweep(config | {"period": period}, {"s.size": [1, -1]}, train_months=2, test_months=2)
    assert folds["s.size"][:2].tolist() == [1, -1]
    assert folds["out_of_sample_pnl"][0] == round(2500 * (prices[closed_on] - prices["2001-03-02"]), 2)


@pytest.mark.slow
def test_the_sharpe_objective_prefers_the_steadier_gain_and_not_trading_to_a_loss(sweep):
    steps = np.tile([0.02, 0.0], 45)
    config, prices = with_prices((98 + np.cumsum(steps)).round(2))
    futures = pd.read_csv("futures.csv")[["date", "contract", "close"]]
    jumpy = (98 + np.cumsum(np.tile([0.3, -0.24], 45))).round(2)
    futures.loc[futures["contract"] == "EDU2001", "close"] = jumpy
    futures.to_csv("futures.csv", index=False)
    grid, windows = {"s.contract": ["EDU2001", "EDZ2001"]}, {"train_months": 2, "test_months": 6}
    assert sweep(config, grid, **windows)["s.contract"].tolist() == ["EDU2001"]
    fold = sweep(config, grid, **windows, objective="sharpe").iloc[0]

    def sharpe(window):
        gains = window.diff().fillna(0)
        days_a_year = len(gains) * 365.25 / ((window.index[-1] - window.index[0]).days + 1)
        return pytest.approx(gains.mean() / gains.std() * days_a_year**0.5, abs=1e-4)

    assert fold["s.contract"] == "EDZ2001"
    assert fold["in_sample_sharpe"] == sharpe(prices[:"2001-03-01"])
    assert fold["out_of_sample_sharpe"] == sharpe(prices["2001-03-02":])
    assert sweep(config, {"s.size": [-1, 0]}, **windows, objective="sharpe")["s.size"].tolist() == [0]


@pytest.mark.slow
def test_failures_on_either_side_are_reported(sweep):
    config, _ = with_prices(np.linspace(99, 99.8, 81).round(2), "Breaks")
    grid = {"s.params": [{"on": "2001-01-10"}, {"on": "2001-03-15"}, {"size": -1}]}
    folds = sweep(config, grid, train_months=2, test_months=6)
    assert ("broken" in folds["error"].item(), folds["out_of_sample_pnl"].isna().all()) == (True, True)
    assert "1 of the walk-forward's training runs failed" in sweep.output.err
    assert "1 of the walk-forward's folds have no result" in sweep.output.err


@pytest.mark.slow
def test_hedges_open_when_the_data_ends_count_as_they_did_in_the_choice(sweep):
    market = small_market(days=85, gaps_bp={("2001-04-24", "EDU2001"): 200})
    for key in ("curve", "futures", "overnight"):
        market["data"][key].to_csv(f"{key}.csv", index=False)
    futures = market["data"]["futures"]
    futures[futures["date"] <= "2001-04-24"].to_csv("futures.csv", index=False)
    config = {
        "market": "eurodollar",
        "data": {key: f"{key}.csv" for key in ("curve", "futures", "overnight")},
    }
    config |= {"strategies": ["term_carry"]}
    folds = sweep(config, {"term_carry.contracts": [1]}, train_months=2, test_months=2)
    run = figures_of(backtester.run(config))
    assert folds["out_of_sample_pnl"].sum() == pytest.approx(run["trading_pnl"], abs=0.01)
    assert run["trading_pnl"] < 0
    # The promise is paid in December, so it is worth about 3% less today.
    assert folds["out_of_sample_locked_in_pnl"].sum() == pytest.approx(run["promised"], rel=0.05)
    assert "open out of sample" in sweep.output.err
    assert "At 1 of 1 points the data ends with trades open" in sweep.output.err


@pytest.mark.slow
def test_a_strategy_that_loses_in_training_can_be_left_out(sweep):
    loser = {"use": "plugins.py:Holds", "name": "loser"}  # on a flat market, it only pays its fee
    config = simulated(days=200, volatility_pct=0, long_run_pct=4)
    grid = {"strategies": [["term_carry", loser], ["term_carry"]]}
    folds = sweep(config, grid, train_months=3, test_months=3).query("candidates == 'loser or nothing'")
    assert folds["strategy"].tolist() == ["nothing"] * 3
    assert folds["out_of_sample_pnl"].tolist() == [0] * 3
    assert folds["error"].isna().all()
