"""Swaps against a term fixing, beside QuantLib's. The rates here are made up; tests/real has real days."""

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester import BacktesterError, Package, Swap
from tests.helpers import assert_books_balance, figures_of, scripted, simulated_tables, warnings_of
from tests.quantlib_swaps import Reference


def markets(kind="eurodollar", **changes):
    """Deposits, futures and overnight swaps on one path of rates, with swaps near the deposits."""
    model = {"start": "2011-01-03", "days": 700, "rate_pct": 3}
    tables = simulated_tables(kind, **model)
    curve = tables["curve"]
    swaps = curve[["date"]].assign(
        **{"1Y": curve["12M"] - 0.02, "2Y": curve["12M"] + 0.3, "3Y": curve["12M"] + 0.7}
    )
    other = "fed_funds" if kind == "eurodollar" else "estr_3m"
    ois = backtester.load(
        {"market": other, "horizon": "3Y", "data": {"simulate": model | {"rate_pct": 2}}}
    ).tables
    return {
        "own": {"market": kind, "data": {"simulated": True, **tables, "swaps": swaps} | changes},
        "ois": {
            "market": other,
            "data": {"simulated": True, "curve": ois["curve"], "overnight": ois["overnight"]},
        },
    }


def deal(entries, day, leg, also=None, **config):
    script = {day: lambda market, book: Package(leg)} | (also or {})
    own = {
        "markets": entries,
        "discount": "ois",
        "interpolation": "log_linear",
        "costs": {"swap_spread_bp": 0},
    }
    return backtester.run(own | {"strategies": [{"use": scripted(script), "name": "s"}]} | config)


def net_flows(result):
    rows = result.journal.query("account == 'swaps'")
    return (-rows.groupby(rows["date"].dt.date)["amount"].sum()).to_dict()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["eurodollar", "euribor"])
@pytest.mark.parametrize("day", ["2011-03-15", "2011-03-29", "2011-04-27", "2011-08-26"])
def test_its_cash_flows_and_value_are_quantlibs(kind, day):
    entries = markets(kind)
    result = deal(entries, day, Swap(1e6, "2Y"))
    reference = Reference(kind, entries["own"]["data"], entries["ois"]["data"])
    swap = reference.swap(day, 2, 1e6)
    assert result.legs["rate"].item() == pytest.approx(100 * swap.fixedRate(), abs=1e-7)
    assert net_flows(result) == pytest.approx(reference.net_flows(swap), abs=0.011)
    equity = result.equity.set_index("date")
    for later in (day, "2011-11-15", "2012-07-17"):
        marks = equity["pnl"][later] - equity["cash"][later]
        assert marks == pytest.approx(reference.value(swap, later), abs=1)
    assert_books_balance(result)


@pytest.mark.slow
def test_the_curve_that_discounts_it_changes_its_value_and_not_its_cash():
    entries = markets()
    on_ois, on_itself = (
        deal(entries, "2011-03-15", Swap(1e8, "2Y"), discount=each) for each in ("ois", None)
    )
    assert net_flows(on_ois) == net_flows(on_itself)
    assert (on_ois.equity["pnl"] - on_itself.equity["pnl"]).abs().max() > 1000
    assert on_itself.equity.set_index("date").loc["2011-03-15"]["pnl"] == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_it_pays_half_the_spread_to_open_and_half_to_unwind():
    unwind = {"2011-03-15": lambda market, book: _open_and_close(book)}
    result = deal(
        markets(), "2011-03-14", Swap(1e6, "2Y"), unwind | {"2011-03-14": lambda *_: None}, costs={}
    )
    # Two years of 1 bp on a million is $200, and a little less for being paid later.
    assert -200 < result.trades["realised"].item() < -190
    assert result.trades["cash_spread"].item() == pytest.approx(-100, abs=1)


def _open_and_close(book):
    yield Package(Swap(1e6, "2Y"))
    yield from map(book.unwind, book.trades())


@pytest.mark.slow
def test_a_missing_fixing_stops_the_strategy_and_none_is_made_up():
    entries = markets()
    curve = entries["own"]["data"]["curve"]
    curve.loc[curve["date"] == "2011-09-15", "3M"] = np.nan
    result = deal(entries, "2011-03-15", Swap(1e6, "2Y"))
    assert "stops on 2011-09-14, because the 3M fixing of 2011-09-15 is missing" in warnings_of(result)
    assert np.isfinite(figures_of(result)["unrealised"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("leg", "config", "reason"),
    [
        (Swap(1e6, "4Y"), {}, "no swap quote for 2015-03-17"),
        (Swap(1e6, "3Y"), {"horizon": "2Y"}, "no swap quote"),
        (Swap(1e6, "13M"), {}, "whole periods"),
        (Swap(1e6, "2Y"), {"price": "open"}, "not known until the close"),
    ],
)
def test_a_swap_that_nobody_quoted_is_refused(leg, config, reason):
    assert reason in deal(markets(), "2011-03-15", leg, **config).refusals["reason"].item()


@pytest.mark.parametrize(
    ("config", "cause"),
    [({"discount": "own"}, "name an entry of `markets` that has a `curve`"), ({"discount": "oys"}, "ois")],
)
def test_discount_must_name_a_curve_of_overnight_swaps(config, cause):
    with pytest.raises(BacktesterError, match=cause):
        deal(markets(), "2011-03-15", Swap(1e6, "2Y"), **config)


@pytest.mark.slow
def test_a_strip_against_a_swap_keeps_its_promise_and_shows_its_resets():
    entries = markets()
    swaps = entries["own"]["data"]["swaps"]
    config = {"markets": entries, "discount": "ois", "convexity": "none", "period": {"end": "2011-06-30"}}
    fair = backtester.load(config).strips().set_index("date")["strip_rate"].groupby("date").first()
    swaps["1Y"] = swaps["date"].map(fair).fillna(swaps["1Y"]) - 0.15 * swaps["date"].between(
        "2011-05-03", "2011-05-05"
    )
    result = backtester.run(config | {"strategies": [{"use": "strip_carry", "params": {"tenors": ["1Y"]}}]})
    trades = result.trades
    assert trades["signal_date"].tolist() == list(pd.date_range("2011-05-03", "2011-05-05"))
    assert trades["gross_gap"].tolist() == pytest.approx([150_000] * 3, rel=0.05)
    missed = trades["realised"] - trades["promised"]
    assert (missed.abs() < trades["risk"]).all()
    # With the resets taken out, little is left to explain.
    assert ((missed - trades["reset_risk"]).abs() < 0.2 * trades["reset_risk"].abs() + 4000).all()
    assert (result.equity["dv01"].abs() < 3 * 2600).all()
    assert_books_balance(result)


@pytest.mark.slow
def test_a_swap_between_two_quotes_follows_the_curves_slope():
    # Forwards rise by 2 points a year, so par rates rise by about 1. Flat forwards would be 16 bp too high.
    entries = markets()
    data = entries["own"]["data"]
    data["curve"] = data["curve"][["date"]].assign(**{"3M": 0.25 * 360 / 365})
    data["swaps"] = data["swaps"].assign(**{"1Y": 1.0, "2Y": 2.0, "3Y": 3.0})
    rates = [
        deal(entries, "2011-03-15", Swap(1e6, tenor), interpolation=method).legs["rate"].item()
        for tenor, method in (("18M", "linear"), ("18M", "log_linear"), ("2Y", "linear"), ("3Y", "linear"))
    ]
    assert rates[:2] == pytest.approx([1.5, 1.665], abs=0.02)
    assert rates[2:] == pytest.approx([2, 3], abs=1e-6)


@pytest.mark.slow
def test_a_missing_swap_quote_is_carried_in_the_marks_and_is_not_dealt():
    entries, day = markets(), pd.Timestamp("2011-03-22")
    whole = deal(entries, "2011-03-15", Swap(1e6, "2Y")).equity.set_index("date").loc[day]
    swaps = entries["own"]["data"]["swaps"]
    swaps.loc[swaps["date"] == day, "2Y"] = np.nan
    unwind = {"2011-03-22": lambda market, book: book.unwind(book.trades()[0])}
    result = deal(entries, "2011-03-15", Swap(1e6, "2Y"), unwind)
    assert "no swap quote" in result.refusals["reason"].item()
    holed = result.equity.set_index("date").loc[day]
    assert (holed["stale"], holed["pnl"]) == (True, pytest.approx(whole["pnl"], abs=1))


@pytest.mark.slow
def test_the_run_says_why_a_quoted_swap_had_no_strip():
    entries = markets()
    config = {"markets": entries, "discount": "ois", "period": {"start": "2011-01-04", "end": "2011-01-31"}}
    ois = entries["ois"]["data"]
    ois["curve"] = ois["curve"].drop(columns=["3Y", "36M"], errors="ignore")
    warnings = warnings_of(backtester.run(config | {"strategies": ["strip_carry"]}))
    assert "no strip for 1Y on 20 days, from 2011-01-04: the volatility's estimate needs" in warnings
    assert "no strip for 3Y on 20 days, from 2011-01-04: the fixing or a shorter swap" in warnings
