"""Bands, sizes and execution."""

import pandas as pd
import pytest
import QuantLib as ql

import backtester
from backtester.testing import backtest, small_market
from tests import reference
from tests.helpers import assert_books_balance, carry, closes, day, flat, play, scripted, simulated

MON, TUE, WED = "2001-01-08", "2001-01-09", "2001-01-10"


def run(curve, futures, use="term_carry", extra=None, **config):
    data = {"curve": curve, "futures": futures, **(extra or {})}
    return backtester.run({"market": "eurodollar", "data": data, "strategies": [use], **config})


def test_the_worked_trade_of_october_1987():
    curve = flat("1987-10-20", "1988-03-14", 6.8125, ["3M", "4M", "5M", "7M", "8M"])
    # V2 is 238 days from spot, between 7M at 214 and 8M at 244.
    curve.iloc[0, 1:] = [8.875, 8.875, 8.875, 8.9375, 9.0]
    result = run(curve, closes("EDH1988", {"1987-10-20": 91.70}), interpolation={"doubt_sd": 0})
    (signal,), (trade,) = result.signals.itertuples(), result.trades.itertuples()
    assert (signal.forward_rate, signal.lower, signal.upper) == (8.847581, 8.448315, 9.255682)
    assert (trade.side, trade.promised, trade.end_date) == ("short", 379.25, pd.Timestamp("1988-06-16"))
    assert result.legs["quantity"].iloc[-1] == -999_010.87
    assert trade.realised == pytest.approx(458.13, abs=0.02)
    assert trade.promised_annualised == pytest.approx(379.25 * 365 / 92, abs=0.02)
    assert trade.promised_annualised_held == pytest.approx(379.25 * 365 / 240, abs=0.02)


@pytest.mark.slow
def test_simulated_forwards_agree_with_quantlib():
    config = small_market(days=130)
    curve = config["data"]["curve"].set_index("date")
    curve += [0.07 * column for column in range(curve.shape[1])]
    config["data"]["curve"] = curve
    for when, rows in backtest("term_carry", config).signals.groupby("date"):
        dates = {name: reference.eurodollar_dates(name) for name in rows["contract"]}
        expected = reference.libor_forwards(ql.Date.from_date(when.date()), curve.loc[when].to_dict(), dates)
        assert rows["forward_rate"].tolist() == pytest.approx(list(expected.values()), abs=1e-6)


def test_the_overnight_signal_uses_the_last_published_rate():
    overnight = pd.DataFrame({"date": [MON, TUE], "ON": [4.0, 9.0]})
    result = run(flat(MON, TUE), closes("EDH2001", {TUE: 95.0}), "overnight_roll", {"overnight": overnight})
    expected = ((1 + 0.05 * 161 / 360) / 2.718281828459045 ** (0.04 * 69 / 360) - 1) * 360 / 92
    assert result.signals["forward_rate"].item() == pytest.approx(100 * expected, abs=1e-6)


@pytest.mark.slow
def test_quoted_bids_stand_in_for_the_spreads():
    curve, futures = flat(MON, "2001-03-19"), closes("EDH2001", {MON: 94.0})
    quoted = run(curve, futures, extra={"curve_bid": flat(MON, "2001-03-19", 4.8)})
    spread = run(curve, futures, costs={"spread_bp": 20})
    pd.testing.assert_frame_equal(quoted.signals, spread.signals)
    assert quoted.trades["realised"].item() == pytest.approx(spread.trades["realised"].item(), abs=0.011)


@pytest.mark.slow
def test_the_third_leg_lends_at_the_bid_of_its_own_day():
    curve, futures, bids = (
        flat(MON, "2001-03-19"),
        closes("EDH2001", {MON: 94.0}),
        flat(MON, "2001-03-19", 4.8),
    )
    before = run(curve, futures, extra={"curve_bid": bids})
    bids.iloc[-1, 1:] = 4.7
    after = run(curve, futures, extra={"curve_bid": bids})
    lost = before.legs["quantity"].iloc[-1] * 0.001 * 92 / 360
    assert before.trades["realised"].item() - after.trades["realised"].item() == pytest.approx(lost, abs=0.02)
    assert_books_balance(after)


@pytest.mark.slow
def test_a_funding_spread_at_the_breakeven_takes_the_whole_profit():
    curve, futures = flat(MON, "2001-03-19"), closes("EDH2001", {MON: 94.0})
    spread = play({MON: carry}, curve, futures).summary["strategies"]["s"]["reality"]["breakeven_funding_bp"]
    costs = {"spread_bp": 0, "commission_bp": 0, "futures_fee": 0, "funding_spread_bp": spread}
    assert play({MON: carry}, curve, futures, costs=costs).trades["realised"].item() == pytest.approx(
        0, abs=0.5
    )


def test_next_quote_waits_for_a_price_and_takes_no_second_look():
    futures = closes("EDH2001", {MON: 94.0, WED: 95.3})
    result = run(flat(MON, "2001-03-19"), futures, execution="next_quote", period={"end": MON})
    (trade,) = result.trades.itertuples()
    assert (trade.side, trade.signal_date, trade.entry_date) == ("long", pd.Timestamp(MON), pd.Timestamp(WED))
    assert trade.promised < 0
    assert trade.slippage == pytest.approx(-130 * 25, rel=0.02)
    assert_books_balance(result)


def test_next_quote_lapses_at_expiry():
    result = run(flat(MON, "2001-03-30"), closes("EDH2001", {MON: 94.0}), execution="next_quote")
    assert result.refusals[["date", "outcome"]].to_numpy().tolist() == [
        [pd.Timestamp("2001-03-19"), "lapsed"]
    ]


def test_contracts_that_outlived_libor_give_no_signal_and_the_run_says_why():
    futures = pd.concat([closes(name, {"2023-01-09": 90.0}) for name in ("EDM2023", "EDU2023")])
    result = run(flat("2023-01-09", "2023-01-09"), futures)
    assert result.signals["contract"].tolist() == ["EDM2023"]
    assert "no signal against the curve in 1 contract from EDU2023 on" in result.summary["warnings"][0]


GAPS = {(MON, "EDH2001"): 60, (TUE, "EDU2001"): -120, (WED, "EDM2001"): 70}


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("params", "traded"),
    [
        ({}, "H U M"),
        ({"side": "short"}, "U"),
        ({"min_days": 100, "max_days": 200}, "M"),
        ({"min_profit": 1200}, "U"),
        ({"contracts": 2, "max_open_contracts": 5}, "H U"),
    ],
)
def test_parameters_filter_the_signals(params, traded):
    trades = backtest("term_carry", small_market(gaps_bp=GAPS), **params).trades
    assert " ".join(trades["contract"].str[2]) == traded
    assert (trades["contracts"] == params.get("contracts", 1)).all()


@pytest.mark.slow
def test_a_trade_is_unwound_when_its_gap_has_closed():
    market = small_market(gaps_bp={(MON, "EDM2001"): 80, (TUE, "EDM2001"): 20})
    (trade,) = backtest("term_carry", market, unwind_gap_bp=5).trades.itertuples()
    assert (trade.unwound, trade.end_date) == (True, pd.Timestamp(WED))
    assert 0 < trade.realised < trade.promised


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(("model", "reversion"), [("ho_lee", 1e-8), ("hull_white", 0.03)])
def test_convexity_moves_the_band_by_quantlibs_adjustment(model, reversion):
    curve, futures = flat(MON, MON), closes("EDU2001", {MON: 95.0})
    plain, moved = (
        run(curve, futures, convexity=each).signals
        for each in ("none", {"model": model, "volatility_pct": 2})
    )
    start, end = ((day(each) - day(MON)) / 365 for each in ("2001-09-19", "2001-12-19"))
    expected = 100 * ql.HullWhite.convexityBias(95, start, end, 0.02, reversion)
    assert (moved[["lower", "upper"]] - plain[["lower", "upper"]]).iloc[0].tolist() == pytest.approx(
        [expected] * 2, abs=2e-6
    )


def test_an_estimated_volatility_gives_no_signal_until_it_has_its_window():
    result = backtester.run(simulated(days=60) | {"convexity": {"model": "ho_lee", "window_days": 40}})
    assert result.signals["date"].nunique() == 60 - 44


@pytest.mark.slow
def test_a_given_turn_removes_a_gap_that_a_straight_line_invents():
    # Cash is at 5% but for 300 bp more over the four nights from 2000-12-29; V1 is nine days before them.
    curve = flat("2000-11-06", "2000-11-06", 5.0, ["1M"]).assign(
        **{f"{m}M": 5 + 12 / days for m, days in ((2, 61), (4, 120), (5, 152))}
    )
    forward = ((1 + (0.05 * 132 + 0.12) / 360) / (1 + 0.05 * 42 / 360) - 1) * 360 / 90
    futures = closes("EDZ2000", {"2000-11-06": 95.0})
    line, turned = (
        run(curve, futures, interpolation={"year_end_turn_bp": size}).signals["forward_rate"].item()
        for size in (0, {2000: 300})
    )
    assert abs(turned - 100 * forward) < 0.001 < 0.03 < abs(line - 100 * forward)


def test_a_bid_is_not_extrapolated():
    lend = scripted({MON: lambda *_: backtester.Package(backtester.Deposit(1e6, "12M"))})
    result = run(
        flat(MON, MON), closes("EDH2001", {MON: 95.0}), lend, {"curve_bid": flat(MON, MON, 4.9, ["1M", "3M"])}
    )
    assert "there is no bid" in result.refusals["reason"].item()
