"""Small markets and scripted strategies."""

import sys
from datetime import date
from pathlib import Path

import pandas as pd

import backtester
from backtester.conventions.days import to_day

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
COMMAND = [sys.executable, "-m", "backtester"]
EVERY_MARKET = ["eurodollar", "euribor", "tbill", "tbf3", "sofr_3m", "sofr_1m", "fed_funds"]
ALL_MARKETS = [*EVERY_MARKET, "sonia_3m", "estr_3m"]
NO_COSTS = {"spread_bp": 0, "short_spread_bp": 0, "commission_bp": 0, "futures_fee": 0}
PAPER = {"quotes": "all", "interpolation": {"method": "linear", "doubt_sd": 0}, "convexity": "none"}
"""The papers' assumptions, on which the reference figures and the workings by hand are made."""


def day(iso):
    return to_day(date.fromisoformat(iso))


def flat(start, end, rate=5.0, tenors=("1W", "1M", "3M", "6M", "12M")):
    """A curve on every weekday."""
    return pd.DataFrame({"date": pd.bdate_range(start, end), **dict.fromkeys(tenors, rate)})


def closes(contract, prices):
    """`prices` is by date."""
    return pd.DataFrame({"date": list(prices), "contract": contract, "close": list(prices.values())})


def scripted(script):
    """A strategy that gives `script[date](market, book)` on each date."""

    class Scripted(backtester.Strategy):
        def on_quote(self, market, book):
            return script.get(str(market.date), lambda *_: None)(market, book)

    return Scripted


def play(script, curve, futures, overnight=None, **config):
    data = {"simulated": True, "curve": curve, "futures": futures}
    data |= {} if overnight is None else {"overnight": overnight}
    strategies = [{"use": scripted(script), "name": "s"}]
    return backtester.run(
        {"market": "eurodollar", "costs": NO_COSTS, "data": data, "strategies": strategies} | config
    )


def buy(contract, contracts=1):
    return lambda market, book: book.buy(contract, contracts)


def sell(contract, contracts=1):
    return lambda market, book: book.sell(contract, contracts)


def carry(market, book):
    return market.bases()[0].cash_and_carry()


def unwind(market, book):
    return map(book.unwind, book.trades())


def gains(result, account):
    """What cash gained from an account, by date."""
    rows = result.journal[result.journal["account"] == account]
    return (-rows.groupby(rows["date"].dt.strftime("%Y-%m-%d"))["amount"].sum()).round(2).to_dict()


def simulated(market="eurodollar", strategies=None, **model):
    use = strategies or ["tbill_discount" if market in ("tbill", "tbf3") else "term_carry"]
    return {"market": market, "data": {"simulate": model}, "strategies": use}


def simulated_tables(market, **model):
    """A simulated market's data, by key, to be changed and then run."""
    return backtester.load({"market": market, "data": {"simulate": model}}).tables


def assert_books_balance(result):
    """Sets the journal against the legs, which are recorded apart, and both against the summary."""
    journal, legs, trades = result.journal, result.legs, result.trades.set_index("trade")
    closed = trades[trades["status"] == "closed"]
    legs = legs.assign(strategy=legs["trade"].map(trades["strategy"]))
    cash_legs, futures = legs[legs["kind"] != "future"], legs[legs["kind"] == "future"]
    gained = journal[journal["account"] != "cash"].assign(amount=lambda rows: -rows["amount"])

    by_legs = (cash_legs["opening_cash"] + cash_legs["closing_cash"]).groupby(cash_legs["trade"]).sum()
    by_journal = gained[gained["account"] != "fees"].groupby("trade")["amount"].sum()
    assert (by_legs.sub(by_journal, fill_value=0).reindex(closed.index, fill_value=0).abs() < 0.005).all()
    margin = gained.groupby(["strategy", "account"], observed=True)["amount"].sum()
    for (name, contract), own in futures.groupby(["strategy", "contract"]):
        if own["closing_cash"].notna().all():
            paid = margin.get((name, f"margin:{contract}"), 0)
            assert abs(paid - own["closing_cash"].sum()) <= 0.01 * len(own) + 0.005

    for name, figures in result.summary["strategies"].items():
        parts = figures["realised"] + figures["unrealised"] + figures["cash_interest"]
        assert abs(figures["pnl"] - parts) <= 0.05 * (figures["trades"] + 1)
        last = result.equity[result.equity["strategy"] == name].iloc[-1]
        assert abs(gained["amount"][gained["strategy"] == name].sum() - last["cash"]) < 0.005
        assert abs(last["pnl"] - figures["pnl"]) < 0.011
    lines = closed.loc[:, "gross_gap":"unwind_cost"].sum(axis=1)
    assert ((lines - closed["realised"]).abs() <= 0.06).all()


def figures_of(result, name=None):
    """One strategy's part of the summary; by default the first's."""
    strategies = result.summary["strategies"]
    return strategies[name or next(iter(strategies))]


def warnings_of(result):
    return " ".join(result.summary["warnings"])


def bundled_for(market, **params):
    """The bundled strategy that trades a market's own hedge."""
    return {"use": "tbill_discount" if market in ("tbill", "tbf3") else "term_carry", "params": params}


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
