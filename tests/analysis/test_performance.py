"""Trading P&L is the one measure of performance, whatever the capital and the neighbours."""

import statistics
from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backtester
from backtester import Deposit, Package, Strategy
from backtester.testing import backtest, small_market
from tests.helpers import EVERY_MARKET, bundled_for, buy, closes, figures_of, flat, play, sell, simulated

seeds = st.integers(0, 10**6)
few = settings(max_examples=max(settings().max_examples // 6, 1))
H1 = "EDH2001"


def trading_figures(result, name):
    """All that neither capital nor another strategy may move."""
    figures = figures_of(result, name)
    risk = {key: value for key, value in figures["risk"].items() if "capital" not in key}
    return {key: value for key, value in figures.items() if key not in ("pnl", "cash_interest")} | {
        "risk": risk
    }


class LongestFuture(Strategy):
    """Keeps the clock running, with a trade that the data cannot settle."""

    def on_quote(self, market, book):
        if market.date == date(2001, 6, 1):
            yield book.buy(list(market.prices())[-1])


@pytest.mark.slow
def test_a_strategy_that_never_trades_earns_nothing():
    figures = figures_of(backtest("term_carry", small_market(days=260) | {"risk": {"capital": 1e6}}))
    assert figures["risk"]["return_on_capital_pct"] == figures["risk"]["yearly_return_on_capital_pct"] == 0
    assert (figures["trading_pnl"], figures["cash_interest"]) == (0, figures["pnl"])
    assert figures["pnl"] > 50_000


@pytest.mark.slow
@pytest.mark.parametrize("market", EVERY_MARKET)
@few
@given(seeds, st.sampled_from([None, 0]), st.sampled_from([130, 300]))
def test_trading_figures_ignore_capital_and_other_strategies(market, seed, unwind_gap_bp, days):
    own = bundled_for(market, max_days=60, unwind_gap_bp=unwind_gap_bp) | {"name": "own"}
    config = simulated(market, [own], seed=seed, days=days, noise_bp=1, random_gaps=60)
    config |= {"period": {"end": "2001-06-01"}}
    alone = backtester.run(config)
    rich = backtester.run(config | {"risk": {"capital": 1e12}})
    crowded = backtester.run(config | {"strategies": [LongestFuture, own, bundled_for(market)]})
    assert trading_figures(rich, "own") == trading_figures(alone, "own") == trading_figures(crowded, "own")
    assert rich.equity["trading_pnl"].tolist() == alone.equity["trading_pnl"].tolist()
    for figures in (figures_of(rich), figures_of(crowded, "own")):
        assert figures["trading_pnl"] == pytest.approx(figures["pnl"] - figures["cash_interest"], abs=0.001)


@pytest.mark.slow
def test_another_strategys_unfixed_trade_does_not_leave_this_ones_open():
    class Lender(Strategy):
        def on_quote(self, market, book):
            if market.date == date(2001, 6, 1):
                yield Package(Deposit(1e6, "6M"))

    config = small_market(days=110) | {"strategies": [Lender, LongestFuture]}
    config["data"]["overnight"]["ON"] = 0.0  # or the loan's funding after the data's end would be unknown
    result = backtester.run(config)
    assert result.trades["status"].tolist() == ["closed", "open"]


def test_interest_is_the_overnight_rate_on_capital_and_on_results():
    futures = closes(H1, {"2001-01-08": 95.0, "2001-01-09": 99.0, "2001-01-19": 99.0})
    curve, overnight = flat("2001-01-08", "2001-01-19"), flat("2001-01-08", "2001-01-19", 3.6, ["ON"])
    script = {"2001-01-08": buy(H1), "2001-01-09": sell(H1)}
    figures = figures_of(play(script, curve, futures, overnight, risk={"capital": 1e6}))
    assert figures["trading_pnl"] == 10_000
    assert figures["cash_interest"] == pytest.approx(
        1e6 * (1.0001**11 - 1) + 1e4 * (1.0001**10 - 1), abs=0.01
    )


def test_the_ratios_and_peaks_of_a_run_worked_by_hand():
    days = pd.bdate_range("2001-01-08", periods=25).strftime("%Y-%m-%d")
    ticks = [0, -4, -10, 2, 6, 6, 9, 3, 1, 1, 4, 8, 5, 5, 7, 2, 2, 0, 3, 6, 8, 8, 9, 9, 9]
    futures = closes(H1, {day: 95 + tick / 100 for day, tick in zip(days, ticks, strict=True)})
    # Long 2 from 0 to 6, long 3 from 9 to 1, and short 1 from 8 to 2.
    orders = {0: buy(H1, 2), 4: sell(H1, 2), 6: buy(H1, 3), 8: sell(H1, 3), 11: sell(H1), 15: buy(H1)}
    held = [2] * 4 + [0] * 2 + [3] * 2 + [0] * 3 + [-1] * 4 + [0] * 10
    gains = [0] + [25 * held[n] * (ticks[n + 1] - ticks[n]) for n in range(24)]
    script, risk = (
        {days[n]: order for n, order in orders.items()},
        {"capital": 1e4, "margin_per_contract": 400},
    )
    found = figures_of(play(script, flat(days[0], days[-1]), futures, risk=risk))["risk"]
    years = 33 / 365.25
    expected = {
        "sharpe": round(statistics.mean(gains) / statistics.stdev(gains) * (25 / years) ** 0.5, 4),
        "hit_rate_pct": 66.67,
        "max_drawdown": 600,
        "peak_cash_drawn": 500,
        "peak_contracts": 3,
        "peak_margin": 1200,
        "peak_dv01": 75,
        "peak_gross_notional": 0,
        "return_on_capital_pct": -1.5,
        "yearly_return_on_capital_pct": round(-1.5 / years, 2),
    }
    assert {key: found[key] for key in expected} == expected


def replayed(market, orders, config, extra_bp):
    """The same orders on the same days, paying more to borrow."""

    class Again(Strategy):
        def on_quote(self, market, book):
            for trade in orders[orders["entry_date"].dt.date == market.date].itertuples():
                (basis,) = (
                    each for each in market.bases(config["financing"]) if each.contract == trade.contract
                )
                yield basis.cash_and_carry(trade.contracts, trade.side)
            ended = orders["trade"][orders["unwound"] & (orders["end_date"].dt.date == market.date)]
            yield from (book.unwind(trade) for trade in book.trades() if trade.id in set(ended))

    key = "bill_borrow_bp" if market == "tbill" else "funding_spread_bp"
    costs = {key: 2 + extra_bp, "changes": [{"start": "2001-03-01", key: 1 + extra_bp}]}
    return backtester.run(config["run"] | {"strategies": [Again], "costs": costs, "execution": "same_quote"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "use"),
    [
        ("eurodollar", "term_carry"),
        ("eurodollar", "overnight_roll"),
        ("euribor", "term_carry"),
        ("tbill", "tbill_discount"),
    ],
)
@few
@given(seeds, st.sampled_from([None, 5]), st.sampled_from(["same_quote", "next_quote"]))
def test_the_break_even_spread_replayed_leaves_nothing(market, use, seed, unwind_gap_bp, execution):
    strategy = {"use": use, "params": {"unwind_gap_bp": unwind_gap_bp, "min_profit": 3000, "contracts": 2}}
    model = {"seed": seed, "days": 400, "volatility_pct": 0.1, "random_gaps": 20, "random_gap_bp": 300}
    config = simulated(market, [strategy], **model)
    key = "bill_borrow_bp" if market == "tbill" else "funding_spread_bp"
    costs = {key: 2, "changes": [{"start": "2001-03-01", key: 1}]}
    first = backtester.run(config | {"costs": costs, "execution": execution, "period": {"end": "2001-06-29"}})
    spread_bp, trades = figures_of(first)["reality"]["breakeven_funding_bp"], first.trades
    financing = "overnight" if use == "overnight_roll" else "term"
    again = replayed(market, trades, {"run": config, "financing": financing}, spread_bp)
    assert len(again.trades) == len(trades) > 0
    assert abs(figures_of(again)["trading_pnl"]) < 0.002 * trades["realised"].sum()
    assert "on these same trades" in " ".join(figures_of(first)["verdict"])


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("market", ["sofr_3m", "sofr_1m", "fed_funds"])
def test_swaps_borrow_nothing_and_so_have_no_break_even_spread(market):
    figures = figures_of(backtester.run(simulated(market, days=300, random_gaps=20, volatility_pct=0.1)))
    assert (figures["realised"] > 0, figures["reality"]["breakeven_funding_bp"]) == (True, None)
