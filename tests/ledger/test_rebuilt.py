"""Cash and each trade's result, rebuilt from journal.csv and legs.csv alone."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backtester
from backtester import Deposit, Future, Package
from tests.helpers import EVERY_MARKET, ROOT, bundled_for, closes, flat, play, simulated, unwind

CAPITAL = 1e11
"""So large that the journal's interest on it gives the overnight rate to twelve places."""


def rebuild(folder, point_value):
    """The last day's cash, and each trade's result with interest, for a run whose trades have all ended."""
    journal = pd.read_csv(folder / "journal.csv", parse_dates=["date"])
    legs = pd.read_csv(folder / "legs.csv", parse_dates=["start", "end"])
    gains = journal[journal["account"] != "cash"].assign(amount=lambda rows: -rows["amount"])
    daily = gains.pivot_table("amount", "date", "account", aggfunc="sum", fill_value=0)
    growth = (1 + daily["cash_interest"] / daily.sum(axis=1).cumsum().shift()).fillna(1).cumprod()
    own = gains.dropna(subset="trade")
    ends = own.groupby("trade")["date"].max()
    deflated = (own["amount"] / own["date"].map(growth)).groupby(own["trade"]).sum()

    for contract, futures in legs[legs["kind"] == "future"].groupby("contract"):
        margin = daily[f"margin:{contract}"]
        exits = futures["trade"].map(ends).clip(upper=margin[margin != 0].index[-1])
        is_held = pd.DataFrame(
            {n: (daily.index >= futures["start"][n]) & (daily.index < exits[n]) for n in futures.index},
            daily.index,
        )
        is_closed = pd.DataFrame({n: daily.index >= exits[n] for n in futures.index}, daily.index)
        cost = futures["quantity"] * futures["price"] * point_value
        worth = margin.cumsum() - is_closed @ futures["closing_cash"] + is_held @ cost
        one_contract = worth.astype(float) / (is_held @ futures["quantity"]).astype(float)
        for n, leg in futures.iterrows():
            so_far = (leg["quantity"] * one_contract - cost[n]).where(
                is_held[n], is_closed[n] * leg["closing_cash"]
            )
            deflated[leg["trade"]] += (so_far.diff().fillna(so_far) / growth).sum()

    unposted = daily.filter(["capital", "cash_interest", "fees"]).sum().sum()
    cash = unposted + legs["opening_cash"].sum() + legs["closing_cash"].sum()
    return cash, deflated * ends.map(growth)


@pytest.mark.slow
@pytest.mark.parametrize("unwind_gap_bp", [None, 0])
@pytest.mark.parametrize("market", EVERY_MARKET)
def test_cash_and_each_result_follow_from_the_journal_and_the_legs(tmp_path, market, unwind_gap_bp):
    strategy = bundled_for(market, side="long", unwind_gap_bp=unwind_gap_bp, contracts=3)
    config = simulated(market, [strategy], seed=5, days=380, noise_bp=1, random_gaps=90, volatility_pct=0.3)
    config |= {"risk": {"capital": CAPITAL}, "period": {"end": "2001-05-31"}}
    result = backtester.run(config, out=tmp_path / "out", report=False)
    cash, results = rebuild(tmp_path / "out", 4167 if market in ("sofr_1m", "fed_funds") else 2500)
    assert len(result.trades) > 3
    assert result.trades["unwound"].any() == (unwind_gap_bp is not None)
    assert results.tolist() == pytest.approx(result.trades["realised"].tolist(), abs=0.02)
    assert cash == pytest.approx(result.equity["cash"].iloc[-1], abs=0.005 * len(result.trades), rel=0)


@pytest.mark.slow
@settings(max_examples=max(settings().max_examples // 2, 1))
@given(
    st.sampled_from(EVERY_MARKET),
    st.integers(0, 10**6),
    st.sampled_from(["separate", "shared"]),
    st.sampled_from([None, 0]),
)
def test_each_strategys_equity_follows_from_the_stored_journal_alone(
    tmp_path_factory, market, seed, account, unwind_gap_bp
):
    """Its cash on every day; and its P&L on every day when the journal shows no cash leg still to be paid."""
    bare = str(ROOT / "strategies/examples/gap_zscore.py")
    strategies = [bundled_for(market, unwind_gap_bp=unwind_gap_bp, max_days=60, contracts=3), bare]
    config = simulated(
        market, strategies, seed=seed, days=300, noise_bp=1, random_gaps=60, volatility_pct=0.3
    )
    config |= {"account": account, "risk": {"capital": 1e6}, "period": {"end": "2001-06-29"}}
    backtester.run(config, out=(folder := tmp_path_factory.mktemp("run") / "out"), report=False)
    journal, stored = (
        pd.read_csv(folder / f"{name}.csv", parse_dates=["date"]) for name in ("journal", "equity")
    )
    assert (journal.groupby("entry")["amount"].sum() == 0).all()
    assert stored["strategy"].nunique() == 2
    for name, equity in stored.groupby("strategy"):
        own = journal[journal["strategy"] == name]
        cash = (
            own[own["account"] == "cash"]
            .groupby("date")["amount"]
            .sum()
            .cumsum()
            .reindex(equity["date"], method="ffill")
        )
        pnl = cash + own["amount"][own["account"] == "capital"].sum()
        with_cash_legs = own["trade"][own["trade"].notna() & ~own["account"].isin(["cash", "fees"])]
        lives = own[own["trade"].isin(with_cash_legs)].groupby("trade")["date"].agg(["min", "max"])
        is_flat = np.array([not ((lives["min"] <= day) & (day < lives["max"])).any() for day in cash.index])
        assert cash.to_numpy() == pytest.approx(equity["cash"].to_numpy(), abs=0.001, rel=0)
        assert pnl[is_flat].to_numpy() == pytest.approx(equity["pnl"][is_flat].to_numpy(), abs=0.001, rel=0)
        assert is_flat[-1]


def priced_package():
    """Long a future that rises 20 bp, and a 90-day deposit at 5% unwound a day later at 6%."""
    script = {
        "2001-01-08": lambda *_: Package(Future("EDM2001", 2), Deposit(1e6, date(2001, 4, 10))),
        "2001-01-09": unwind,
    }
    futures = closes("EDM2001", {"2001-01-08": 95.0, "2001-01-09": 95.2})
    return play(script, flat("2001-01-08", "2001-01-09", [5.0, 6.0]), futures, quotes="all").trades


BY_HAND = 2 * 20 * 25 + 1_012_500 / (1 + 0.06 * 89 / 360) - 1e6


def test_the_market_move_is_the_move_in_prices():
    assert priced_package()["market_move"].item() == pytest.approx(BY_HAND, abs=0.01)


def test_a_fault_in_the_books_shows_as_rounding_and_not_as_a_market_move(monkeypatch):
    from backtester.ledger.payments import Payments

    add = Payments.add

    def overpay_the_unwind(self, trade, payments, day, step):
        extra = 100 if day > trade.entry_day else 0
        add(self, trade, [replace(each, fixed=each.fixed + extra) for each in payments], day, step)

    monkeypatch.setattr(Payments, "add", overpay_the_unwind)
    trades = priced_package()
    assert trades[["market_move", "rounding"]].iloc[0].tolist() == pytest.approx([BY_HAND, 100], abs=0.01)
