"""Seeded properties of whole runs on simulated markets."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backtester
from backtester.analysis.funding import funding_bp_costs
from backtester.analysis.replays import at_next_quote
from backtester.analysis.run_record import BUCKETS
from backtester.analysis.trades import trades_table
from backtester.assembly.contexts import run_context
from backtester.assembly.dataset import Dataset
from backtester.assembly.lineup import load_plugins, make_strategies
from backtester.config.document import Document
from backtester.conventions.markets import MARKETS
from backtester.engine.clock import run_clock
from backtester.engine.replay import replay
from backtester.history.simulation import Simulation
from backtester.history.simulator import simulate
from tests.helpers import ROOT, assert_books_balance, contents, simulated

seeds = st.integers(0, 10**6)
few = settings(max_examples=max(settings().max_examples // 3, 1))


def strategies_for(market, params):
    names = (
        dict.fromkeys(["tbill", "tbf3"], ("tbill_discount", "overnight_roll"))
        | {"eurodollar": ["term_carry", "overnight_roll"]}
    ).get(market, ["term_carry"])
    examples = ["gap_zscore.py", *["futures_strip.py"] * (market == "euribor")]
    return [{"use": name, "params": params} for name in names] + [
        str(ROOT / "strategies/examples" / e) for e in examples
    ]


@pytest.mark.slow
@pytest.mark.parametrize("market", MARKETS)
@few
@given(
    seeds,
    st.sampled_from(["same_quote", "next_quote"]),
    st.sampled_from([None, 0, 10]),
    st.sampled_from([-0.5, 5, 18]),
    st.integers(1, 500),
)
def test_the_books_balance_and_every_trade_is_explained(
    market, seed, execution, unwind_gap_bp, rate_pct, contracts
):
    strategies = strategies_for(market, {"unwind_gap_bp": unwind_gap_bp, "contracts": contracts})
    config = simulated(market, strategies, seed=seed, days=200, rate_pct=rate_pct, noise_bp=1, random_gaps=15)
    costs = {
        "bill_borrow_bp": 5,
        "changes": [{"start": "2001-04-01", "commission_bp": 0.1, "futures_fee": 7.77}],
    }
    result = backtester.run(config | {"execution": execution, "costs": costs, "risk": {"capital": 1e10}})
    assert len(result.trades) > 0
    assert_books_balance(result)


@pytest.mark.slow
@pytest.mark.parametrize("market", ["eurodollar", "tbill", "tbf3", "sofr_3m", "fed_funds"])
@few
@given(
    seeds,
    st.integers(30, 110),
    st.sampled_from(["open", "close"]),
    st.sampled_from(["linear", "cubic_spline"]),
)
def test_altering_the_future_changes_nothing_in_the_past(market, seed, row, price, interpolation):
    data = simulate(MARKETS[market], Simulation(seed=seed, days=130, noise_bp=1, random_gaps=20)).tables()
    cut, altered = data["overnight"]["date"][row], {}
    for key, table in data.items():
        later, figures = table["date"] > cut, table.select_dtypes("float").columns
        altered[key] = table.copy()
        altered[key].loc[later, figures] += 0.75
    convexity = {"model": "hull_white", "window_days": 10}
    config = {
        "market": market,
        "price": price if market == "eurodollar" else "close",
        "interpolation": interpolation,
        "convexity": convexity,
    }
    before, after = (
        backtester.run(
            config
            | {"data": each | {"simulated": True}, "strategies": strategies_for(market, {"unwind_gap_bp": 0})}
        )
        for each in (data, altered)
    )
    assert not before.signals.equals(after.signals)
    for name in ("signals", "journal", "equity"):
        past, again = (
            table[table["date"] <= cut].astype(str) for table in (getattr(before, name), getattr(after, name))
        )
        pd.testing.assert_frame_equal(past, again)


@pytest.mark.slow
@pytest.mark.parametrize("market", ["eurodollar", "euribor", "tbill"])
@few
@given(seeds, st.sampled_from(["open", "close"]), st.floats(-0.5, 12))
def test_an_arbitrage_free_market_gives_no_trade(market, seed, price, rate_pct):
    result = backtester.run(
        simulated(market, seed=seed, days=300, rate_pct=rate_pct)
        | {"price": "close" if market == "tbill" else price, "open_time": "after_fixing"}
    )
    assert len(result.signals) > 500
    assert result.trades.empty


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "name"), [("eurodollar", "EDM2001"), ("tbill", "TBM2001"), ("sofr_3m", "SR3M2001")]
)
@few
@given(seeds, st.floats(60, 200), st.sampled_from([-1, 1]))
def test_a_planted_gap_is_found_at_its_size(market, name, seed, size_bp, sign):
    gaps = [{"date": "2001-02-06", "contract": name, "size_bp": sign * size_bp}]
    trades = backtester.run(simulated(market, seed=seed, days=40, volatility_pct=0.3, gaps=gaps)).trades
    (trade,) = trades.itertuples()
    assert (trade.contract, trade.entry_date, trade.side) == (
        name,
        pd.Timestamp("2001-02-06"),
        "long" if sign > 0 else "short",
    )
    assert 100 * (trade.futures_rate - trade.forward_rate) == pytest.approx(sign * size_bp, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("market", ["eurodollar", "tbill", "tbf3", "fed_funds"])
def test_the_next_quote_formula_agrees_with_a_replay_through_the_books(market):
    config = simulated(market, strategies_for(market, {})[:-1], days=400, noise_bp=1, random_gaps=20)
    document = Document.open(config | {"period": {"end": "2001-06-30"}})
    dataset = Dataset.of(document.config, document.data_folder)
    strategies = make_strategies(document.config, load_plugins(document.config, document.plugin_folders))
    for desk in run_clock(run_context(document.config, dataset), strategies):
        table = trades_table(
            desk, dataset.gap_causes(document.config), funding_bp_costs(desk, replay), replay, BUCKETS
        )
        assert len(table) > 3
        assert table["realised_next_quote"].tolist() == pytest.approx(at_next_quote(desk, replay), abs=0.03)


@pytest.mark.slow
def test_two_runs_give_the_same_bytes(tmp_path):
    for name in "ab":
        backtester.run(simulated(days=150, random_gaps=9), out=tmp_path / name)
    assert "report.html" in contents(tmp_path / "a")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
