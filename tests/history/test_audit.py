from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import backtester
from backtester.conventions.markets import MARKETS
from backtester.history.audit import audit
from backtester.history.simulation import Simulation
from backtester.history.simulator import simulate

signs = st.sampled_from([-1, 1])


def clean(seed=0, **model):
    return simulate(MARKETS["eurodollar"], Simulation(seed=seed, days=260, noise_bp=0.5, **model))


def suspects(history):
    found = audit(history).findings.query("suspect")
    return {
        (f"{day:%Y-%m-%d}", series, kind)
        for day, series, kind in found[["date", "series", "kind"]].to_numpy()
    }


def moved(history, rows, tenors, by):
    curve = history.curve.copy()
    curve.loc[rows, tenors] += by
    return replace(history, curve=curve)


def run(history, **data):
    return backtester.run(
        {
            "market": "eurodollar",
            "data": history.tables() | data,
            "quotes": "all",
            "strategies": ["term_carry"],
        }
    )


@pytest.mark.slow
@given(
    st.integers(0, 999), st.integers(5, 200), st.integers(2, 10), st.integers(1, 3), st.floats(0.25, 2), signs
)
def test_a_typo_in_neighbouring_tenors_is_found_and_nothing_else(seed, row, first, width, size, sign):
    history = clean(seed)
    when, tenors = history.curve.index[row], [f"{months}M" for months in range(first, first + width)]
    assert suspects(moved(history, when, tenors, sign * size)) == {
        (f"{when:%Y-%m-%d}", tenor, "spike") for tenor in tenors
    }


@pytest.mark.slow
@given(st.integers(0, 999), st.integers(5, 100), st.floats(0.25, 2), signs)
def test_a_typo_in_one_contract_is_found(seed, row, size, sign):
    history = clean(seed)
    at = history.futures.index[history.futures["contract"] == "EDU2001"][row]
    history.futures.loc[at, "close"] += sign * size
    assert suspects(history) == {(f"{history.futures['date'][at]:%Y-%m-%d}", "EDU2001", "spike")}


@pytest.mark.slow
@given(st.integers(0, 999), st.integers(15, 200), st.integers(1, 25), st.floats(0.7, 2), signs)
def test_a_stretch_of_wrong_curves_is_found_day_by_day(seed, row, length, size, sign):
    history = clean(seed, volatility_pct=0.5)
    days = history.curve.index[row : row + length]
    found = suspects(moved(history, days, history.curve.columns, sign * size))
    assert {day for day, _, kind in found if kind == "curve_jump"} == set(days.strftime("%Y-%m-%d"))


def test_a_crisis_that_moves_the_futures_too_is_not_suspect():
    history = moved(clean(), ["2001-05-15"], slice("1W", "12M"), 1.5)
    history.futures.loc[history.futures["date"] == "2001-05-15", ["open", "high", "low", "close"]] -= 1.5
    assert suspects(history) == set()


def test_a_year_end_jump_is_not_suspect():
    history = moved(clean(), slice("2001-11-29", "2001-12-27"), "1M", 1.0)
    assert suspects(moved(history, "2001-12-20", "1M", 0.5)) == set()


@pytest.mark.parametrize(("when", "shift"), [("2001-03-19", -1), ("2001-03-20", 1)])
def test_ranks_that_roll_a_day_early_or_late(when, shift):
    history = clean(long_run_pct=12, volatility_pct=0.3)
    table = history.futures.pivot(index="date", columns="contract", values="close")[
        list(history.contracts)
    ].ffill()
    rows = history.futures["date"] == when
    history.futures.loc[rows, "close"] = (
        table.shift(shift, axis=1).loc[when, history.futures["contract"][rows]].to_numpy()
    )
    assert {(when, "EDM2001", "misrolled"), (when, "EDU2001", "misrolled")} <= suspects(history)
    assert {day for day, _, _ in suspects(history)} == {when}


def test_an_open_outside_the_range_and_a_last_price_off_the_fixing():
    history = clean()
    futures = history.futures.set_index(["date", "contract"])
    futures.loc[("2001-02-01", "EDH2001"), "open"] += 0.2
    futures.loc[("2001-06-18", "EDM2001"), "close"] += 0.08
    assert suspects(replace(history, futures=futures.reset_index())) == {
        ("2001-02-01", "EDH2001", "open_out_of_range"),
        ("2001-06-18", "EDM2001", "last_price_off_fixing"),
    }


def test_oddities_are_only_noted():
    history = moved(
        moved(clean(volatility_pct=0.1), "2001-02-01", "ON", 0.6), slice("2001-08-01", None), "6M", 0.4
    )
    curve = history.curve.drop(index="2001-03-01")
    curve.loc["2001-04-02":"2001-05-15", "1W"] = 4.0
    curve.loc[pd.Timestamp("2001-05-28")] = curve.loc["2001-05-25"]
    findings = audit(replace(history, curve=curve.sort_index())).findings
    assert not findings["suspect"].any()
    assert findings.groupby("kind")["date"].min().dt.strftime("%m-%d").to_dict() == {
        "lone_move": "02-01", "missing_day": "03-01", "stale": "04-02",
        "holiday_row": "05-28", "kink": "08-01",
    }  # fmt: skip


@pytest.mark.slow
def test_only_trades_that_read_the_suspect_quote_are_flagged():
    gaps = [
        {"date": "2001-02-01", "contract": "EDH2001", "size_bp": 9},
        {"date": "2001-02-02", "contract": "EDH2001", "size_bp": 9},
    ]
    history = moved(clean(gaps=gaps), "2001-02-01", "10M", -1.5)
    trades = backtester.run(
        {
            "market": "eurodollar",
            "data": history.tables(),
            "strategies": [{"use": "term_carry", "params": {"max_days": 300}}],
            "costs": {"spread_bp": 0},
            "quotes": "all",
            "interpolation": {"doubt_sd": 0},
            "period": {"start": "2001-02-01", "end": "2001-02-01"},
        }
    ).trades
    assert trades.set_index("contract")["suspect_quote"].to_dict() == {"EDH2001": False, "EDU2001": True}


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(("treatment", "trades"), [("keep", 1), ("drop", 0), ("repair", 0)])
def test_the_user_chooses_and_each_change_is_recorded(treatment, trades):
    true = clean().curve.loc["2001-02-01", "10M"]
    result = run(moved(clean(), "2001-02-01", "10M", -1.5), suspect=treatment)
    assert len(result.trades) == trades
    expected = {"keep": [], "drop": [true - 1.5, np.nan], "repair": [true - 1.5, true]}[treatment]
    assert result.changes[["old", "new"]].to_numpy().ravel().tolist() == pytest.approx(
        expected, abs=0.01, nan_ok=True
    )


def test_a_final_fixing_is_never_dropped():
    history = moved(clean(), "2001-03-19", "3M", 1.0)
    assert ("2001-03-19", "3M", "spike") in suspects(history)
    assert (
        audit(history, "drop").history.curve.loc["2001-03-19", "3M"] == history.curve.loc["2001-03-19", "3M"]
    )
