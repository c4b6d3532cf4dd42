"""Quoted tenors against the strips of futures that cover them, on simulated markets."""

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester.cli import invoke
from tests.helpers import NO_COSTS, assert_books_balance, figures_of, simulated_tables, warnings_of

STEPS = {"start": "2018-12-03", "days": 340, "policy_step_bp": 25}
CONTRACT = {
    "fed_funds": "ZQN2019",
    "sofr_1m": "SR1N2019",
    "sofr_3m": "SR3M2019",
    "sonia_3m": "SO3M2019",
    "euribor": "ERM2019",
    "eurodollar": "EDM2019",
}


def config(market, model=None, tables=None, **params):
    data = {"simulate": STEPS | (model or {})} if tables is None else {"simulated": True, **tables}
    meetings = {"meetings": "fomc"} if market == "sonia_3m" else {}
    strategies = [{"use": "strip_carry", "params": params}]
    return {"market": market, "data": data, "interpolation": meetings, "strategies": strategies}


def planted(market, size_bp, **params):
    days = pd.bdate_range("2019-03-04", periods=3)
    gaps = [{"date": each.date(), "contract": CONTRACT[market], "size_bp": size_bp} for each in days]
    return config(market, {"gaps": gaps}, **{"tenors": ["9M"]} | params)


@pytest.mark.parametrize("market", ["fed_funds", "sofr_1m"])
def test_with_foreseen_steps_and_no_arbitrage_the_gaps_are_under_a_basis_point(market):
    strips = backtester.load(config(market)).strips()
    assert strips["tenor"].nunique() == 14
    assert (strips["gap_bp"].abs() < 1).mean() > 0.95


@pytest.mark.parametrize("market", ["sofr_3m", "euribor"])
def test_a_quarter_hides_two_meetings_but_its_doubt_keeps_them_inside_the_band(market):
    strips = backtester.load(config(market)).strips()
    assert strips["gap_bp"].abs().max() > 2
    assert (strips["excess_bp"] > 0).mean() < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("market", CONTRACT)
@pytest.mark.parametrize("side", [1, -1])
def test_a_planted_gap_is_found_and_realises_its_promise_within_its_risk(market, side):
    result = backtester.run(planted(market, side * 120))
    trades = result.trades
    assert trades["signal_date"].dt.day.tolist() == [4, 5, 6]
    assert set(trades["side"]) == {"long" if side > 0 else "short"}
    assert (trades["promised"] > 50_000).all()
    assert ((trades["realised"] - trades["promised"]).abs() < trades["risk"]).all()
    assert (trades["remainder_dv01"].abs() < 0.02 * trades["bp_value"]).all()
    assert (trades["reset_risk"] != 0).all() == (market in ("euribor", "eurodollar"))
    assert (trades["hedge_error"].abs() < 0.1 * trades["gross_gap"]).all()
    assert_books_balance(result)


def flat_fed_funds(rate=5.0):
    """Nights at one rate, so that every figure can be worked by hand. 3M is quoted 10 bp too low."""
    nights = pd.bdate_range("2019-04-01", "2019-12-31")
    months = [f"ZQ{code}2019" for code in "KMNQUVX"]
    futures = [(day, name, 100 - rate) for day in nights[nights >= "2019-05-29"][:2] for name in months]
    return {
        "futures": pd.DataFrame(futures, columns=["date", "contract", "close"]),
        "curve": pd.DataFrame({"date": ["2019-05-30"], "3M": [4.93]}),
        "overnight": pd.DataFrame({"date": nights, "ON": rate}),
    }


def test_a_strips_rate_sizes_and_promise_by_hand():
    """Spot is Monday 3 June, and the swap's 92 nights are 28 of June, July, August and 2 of September."""
    seen = []

    class Looks(backtester.Strategy):
        def on_quote(self, market, book):
            seen.extend(market.strips("3M"))

    costs = {"commission_bp": 0.25, "futures_fee": 15}
    backtester.run(config("fed_funds", tables=flat_fed_funds()) | {"strategies": [Looks], "costs": costs})
    (strip,) = seen
    business_days = pd.bdate_range("2019-06-03", "2019-09-03").drop(
        pd.to_datetime(["2019-07-04", "2019-09-02"])
    )
    rate = (np.prod(1 + 0.05 * np.diff(business_days).astype("m8[D]").astype(int) / 360) - 1) * 36000 / 92
    assert (strip.tenor, strip.days, strip.side) == ("3M", 92, "long")
    assert strip.strip_rate == pytest.approx(rate, abs=1e-4)
    assert strip.gap_bp == pytest.approx(100 * (rate - 4.93), abs=0.01)
    package = strip.package(100e6)
    *futures, swap = package.legs
    assert (swap.amount, swap.end) == (-100e6, "3M")
    contracts = sum(leg.contracts for leg in futures)
    assert contracts == round(100e6 * 92 / 360 / 1e4 / 41.67) == 61
    assert package.remainder_dv01 == pytest.approx(100e6 * 92 / 360 / 1e4 - 61 * 41.67, abs=0.5)
    fees = 15 * sum(abs(leg.contracts) for leg in futures)
    assert package.promised == pytest.approx(100e6 * 92 / 360 * (rate - 4.93 - 0.0025) / 100 - fees, abs=30)


def test_a_missing_contract_gives_no_strip_for_the_tenors_that_need_it():
    tables = simulated_tables("fed_funds", **STEPS | {"days": 40})
    tables["futures"] = tables["futures"].query("contract != 'ZQN2019'")
    result = backtester.run(
        config("fed_funds", tables=tables) | {"period": {"start": "2019-01-02", "end": "2019-01-25"}}
    )
    assert list(result.signals["contract"].unique()) == ["1W", "2W", "1M", "2M", "3M", "4M", "5M"]
    assert "6M, 7M, 8M, 9M, 10M, 11M, 12M: 17 days, first for want of ZQN2019 on 2019-01-02" in warnings_of(
        result
    )


@pytest.mark.parametrize(
    ("market", "changes", "params", "said"),
    [
        ("fed_funds", {"price": "open"}, {}, "so use `price: close`"),
        ("tbf3", {}, {}, "and not bills"),
        (
            "euribor",
            {},
            {"tenors": ["4M", "6M"]},
            "asked for the strip of 4M, but those that can be priced are 6M",
        ),
    ],
)
def test_a_run_says_why_it_priced_no_strip(market, changes, params, said):
    model = {"days": 30, "policy_step_bp": 0}
    assert said in warnings_of(backtester.run(config(market, model, **params) | changes))


@pytest.mark.slow
def test_a_notional_too_small_for_one_contract_is_refused():
    result = backtester.run(planted("sofr_3m", 120, notional=100_000))
    assert result.trades.empty
    assert "too little to hedge" in result.refusals["reason"].iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize("market", ["fed_funds", "eurodollar"])
def test_dealt_a_quote_later_it_is_sized_and_promised_there(market):
    same, late = (
        backtester.run(planted(market, 120) | {"execution": each}) for each in ("same_quote", "next_quote")
    )
    assert late.trades["promised"][:2].tolist() == same.trades["promised"][1:].tolist()
    assert late.trades["promised"].iloc[-1] < 0 < late.trades["gross_gap"].iloc[-1]
    assert figures_of(same)["dealable_pnl"] == pytest.approx(figures_of(late)["trading_pnl"], abs=0.05)
    assert_books_balance(late)


@pytest.mark.slow
@pytest.mark.parametrize("market", ["fed_funds", "eurodollar"])
def test_an_unwind_takes_the_gap_once_it_has_closed(market):
    result = backtester.run(planted(market, 120, unwind_gap_bp=1) | {"costs": NO_COSTS})
    trades = result.trades[result.trades["promised"] > 50_000]
    assert trades["end_date"].dt.day.tolist() == [7, 7, 7]
    assert trades["realised"].tolist() == pytest.approx(trades["promised"].tolist(), rel=0.1)
    assert_books_balance(result)


@pytest.mark.slow
def test_no_strip_is_opened_on_a_price_with_no_volume():
    tables = backtester.load(planted("fed_funds", 120)).tables
    futures = tables["futures"]
    is_dead = (futures["contract"] == "ZQN2019") & (futures["date"] == "2019-03-05")
    tables["futures"] = futures.assign(volume=np.where(is_dead, 0, 1000))
    live, every = (
        backtester.run(config("fed_funds", tables=tables, tenors=["9M"]) | {"quotes": each})
        for each in ("live", "all")
    )
    assert live.trades["signal_date"].dt.day.tolist() == [4, 6]
    assert every.trades["dropped_by"].tolist() == ["", "live_quotes", ""]


@pytest.mark.slow
def test_lasting_gaps_in_the_futures_are_real_and_days_of_noise_are_not():
    model = {"days": 700, "policy_step_bp": 0, "volatility_pct": 0.3}
    kinds = {"real": {"random_gaps": 25, "random_gap_bp": 40}, "artefact": {"noise_bp": 4}}
    for conclusion, own in kinds.items():
        result = backtester.run(config("fed_funds", model | own, tenors=["6M"]))
        assert figures_of(result)["reality"]["conclusion"] == conclusion


@pytest.mark.slow
def test_it_is_swept_drawn_checked_and_shown_today(tmp_path, capsys):
    own = planted("fed_funds", 120) | {"period": {"end": "2019-04-30"}}
    swept = backtester.sweep(own | {"sweep": {"grid": {"strip_carry.notional": [50e6, 100e6]}}}).points
    assert swept["promised"].iloc[1] == pytest.approx(2 * swept["promised"].iloc[0], rel=0.01)
    result = backtester.run(own, out=tmp_path / "run")
    assert [each.get_title() or each.get_title("left") for each in result.plot("strips").axes] == ["9M"]
    assert "Each quoted tenor against its strip" in (tmp_path / "run/report.html").read_text("utf-8")
    assert backtester.check_strategy(own, samples=2).passed
    assert invoke(["today", str(tmp_path / "run/config.json")]) == 0
    assert "Strips less their quoted tenors" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("market", ["sofr_3m", "fed_funds"])
def test_a_forward_swap_is_one_swap_over_the_period_and_pays_one_commission(market):
    own = planted(market, 20) | {"period": {"start": "2019-03-04", "end": "2019-03-04"}}
    own["strategies"] = [{"use": "term_carry", "params": {"min_profit": 100}}]
    two, one = (backtester.run(own | {"hedge": each}) for each in ("spot_swaps", "forward_swap"))
    (swap,) = one.legs.query("kind == 'swap'").itertuples()
    assert (swap.start, swap.end) == tuple(two.legs.query("kind == 'swap'")["end"])
    assert one.trades["commissions"].item() == pytest.approx(
        swap.quantity * 0.25e-4 * (swap.end - swap.start).days / 360, rel=0.03
    )
    assert one.trades["realised"].item() == pytest.approx(one.trades["promised"].item(), rel=0.1)
    assert_books_balance(one)
