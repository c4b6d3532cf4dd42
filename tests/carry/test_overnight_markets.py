"""SOFR, fed funds, Euribor and a market defined in YAML."""

import pandas as pd
import pytest
import QuantLib as ql

import backtester
from backtester import BacktesterError
from backtester.conventions.contracts import contract_month, dated_contract
from backtester.conventions.markets import MARKETS
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.settlement import SETTLEMENTS
from backtester.marketdata.tables import History
from backtester.testing import backtest, small_market
from tests import reference
from tests.helpers import CONFIGS, NO_COSTS, assert_books_balance, scripted, simulated

SOFR_DAYS = ql.UnitedStates(ql.UnitedStates.SOFR)


def fixings(start, end, rate):
    days = [
        day for day in pd.bdate_range(start, end) if SOFR_DAYS.isBusinessDay(ql.Date.from_date(day.date()))
    ]
    return pd.DataFrame({"ON": float(rate)}, pd.DatetimeIndex(days, name="date"))


def final_price(market, name, overnight):
    history = History(spec := MARKETS[market], pd.DataFrame(), curve=overnight, overnight=overnight)
    return SETTLEMENTS[spec.settlement](history, Fixings(history)).final_price(
        dated_contract(spec, *contract_month(name))
    )


@pytest.mark.parametrize("name", ["SR3H2024", "SR3M2024"])
def test_a_holiday_on_the_quarters_boundary_is_shared(name):
    overnight = fixings("2024-03-01", "2024-09-30", 0)
    overnight.loc["2024-06-18"] = 9.0
    assert final_price("sofr_3m", name, overnight) == 99.9011


def test_a_month_starts_on_the_last_fixing_before_it():
    overnight = fixings("2022-12-30", "2023-02-01", 4)
    overnight.loc["2022-12-30"] = 5.0
    assert final_price("sofr_1m", "SR1F2023", overnight) == 95.935


def test_good_friday_takes_thursdays_rate_for_four_days():
    overnight = fixings("2023-03-31", "2023-05-01", 0)
    overnight.loc["2023-04-06"] = 3.0
    assert final_price("sofr_1m", "SR1J2023", overnight) == 99.6


@pytest.mark.slow
def test_a_missing_ordinary_day_is_reported_and_leaves_no_final_price():
    config = small_market("sofr_1m", start="2023-03-01", days=60)
    overnight = config["data"]["overnight"]
    config["data"]["overnight"] = overnight[overnight["date"] != "2023-04-12"]
    findings = backtest("term_carry", config).findings.query("kind == 'missing_day'")
    assert findings[["date", "source"]].to_numpy().tolist() == [[pd.Timestamp("2023-04-12"), "overnight"]]
    with pytest.raises(BacktesterError, match="2023-04-10 is missing, so SR1J2023"):
        final_price(
            "sofr_1m",
            "SR1J2023",
            fixings("2023-03-31", "2023-05-01", 4).drop(pd.bdate_range("2023-04-10", "2023-04-14")),
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "averaging"), [("sofr_3m", ql.RateAveraging.Compound), ("sofr_1m", ql.RateAveraging.Simple)]
)
def test_fair_rates_agree_with_quantlibs_overnight_future(market, averaging):
    today, config = ql.Date(14, 2, 2023), small_market(market, start="2022-11-01", days=120)
    ql.Settings.instance().evaluationDate = today
    # Forwards rise from the last fixing, 4%, by 2% a year; past fixings are well below it.
    nodes = [today + days for days in range(500)]
    rates = [0.04 + 0.02 * max(node - today - 2, 0) / 365 for node in nodes]
    handle = ql.YieldTermStructureHandle(theirs := ql.ForwardCurve(nodes, rates, ql.Actual360()))
    index, overnight, curve = ql.Sofr(handle), config["data"]["overnight"], config["data"]["curve"]
    overnight["ON"] = [
        4.0 if day >= pd.Timestamp("2023-02-13") else 3 + day.day / 50 for day in overnight["date"]
    ]
    index.clearFixings()
    for day, rate in overnight[overnight["date"] < "2023-02-14"].to_numpy():
        index.addFixing(ql.Date.from_date(day.date()), rate / 100)
    spot = SOFR_DAYS.advance(today, 2, ql.Days)
    for tenor in curve.columns[1:]:
        end = SOFR_DAYS.advance(spot, ql.Period(tenor), ql.ModifiedFollowing, True)
        curve[tenor] = 100 * theirs.forwardRate(spot, end, ql.Actual360(), ql.Simple).rate()
    config["interpolation"] = "linear"  # these forwards do not step at meetings
    signals = backtest(
        "term_carry", config | {"period": {"start": "2023-02-14", "end": "2023-02-14"}}
    ).signals
    assert len(signals) >= 4
    for signal in signals.itertuples():
        contract = dated_contract(MARKETS[market], *contract_month(signal.contract))
        start, end = reference.ql_date(contract.start), reference.ql_date(contract.end)
        # QuantLib's mean needs a month that starts and ends on business days.
        if SOFR_DAYS.isBusinessDay(start) and SOFR_DAYS.isBusinessDay(end):
            future = ql.OvernightIndexFuture(index, start, end, ql.QuoteHandle(), averaging)
            assert signal.forward_rate == pytest.approx(100 - future.NPV(), abs=0.001)


@pytest.mark.slow
def test_euribor_forwards_agree_with_quantlibs_index():
    today, config = ql.Date(1, 2, 2016), small_market("euribor", start="2016-02-01", days=1, rate_pct=-0.4)
    ql.Settings.instance().evaluationDate = today
    handle = ql.YieldTermStructureHandle(
        ql.ForwardCurve([today, today + 800], [-0.005, 0.005], ql.Actual360())
    )
    curve = config["data"]["curve"].drop(columns="ON")
    for tenor in curve.columns[1:]:
        curve[tenor] = 100 * ql.Euribor(ql.Period(tenor), handle).fixing(today, True)
    config["data"]["curve"] = curve
    signals = backtest("term_carry", config | {"interpolation": "cubic_spline"}).signals
    last_days = (ql.Date(14, 3, 2016), ql.Date(13, 6, 2016), ql.Date(19, 9, 2016))
    assert signals["forward_rate"].tolist() == pytest.approx(
        [100 * ql.Euribor3M(handle).fixing(day) for day in last_days], abs=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "name", "bp_value"), [("sofr_3m", "SR3M2022", 25), ("fed_funds", "ZQM2022", 41.67)]
)
@pytest.mark.parametrize("when", ["2022-03-01", "2022-06-22"])
def test_the_swaps_hedge_a_jump_in_rates(market, name, bp_value, when):
    config = small_market(market, start="2022-01-03", days=200, gaps_bp={(when, name): 20})
    config["period"] = {"start": when, "end": when}
    overnight = config["data"]["overnight"]
    overnight.loc[overnight["date"] >= "2022-06-27", "ON"] += 2
    result = backtest("term_carry", config)
    (trade,) = result.trades.itertuples()
    assert len(result.legs) == (3 if when == "2022-03-01" else 2)
    assert trade.gross_gap == pytest.approx(20 * bp_value, abs=0.2 * bp_value)
    assert result.legs["closing_cash"][0] < -100
    assert abs(trade.hedge_error) < 6
    assert_books_balance(result)


def test_swap_rates_come_too_late_for_the_open():
    result = backtester.run(simulated("sofr_3m", days=30, random_gaps=5) | {"price": "open"})
    assert result.signals.empty
    assert "not known until the close" in result.summary["warnings"][-1]


@pytest.mark.slow
def test_a_market_defined_in_yaml_counts_365_days():
    result = backtester.run(CONFIGS / "sonia.yaml")
    near = result.legs[result.legs["kind"] == "swap"].iloc[0]
    trade = result.trades.iloc[0]
    assert (result.summary["strategies"]["term_carry"]["currency"], near["start"]) == (
        "GBP",
        trade["entry_date"],
    )
    assert abs(near["quantity"]) == pytest.approx(250_000 * 365 / 91, rel=0.04)
    assert result.trades["hedge_error"].abs().max() < 0.5
    assert_books_balance(result)


def test_the_fed_fixes_on_the_friday_before_a_saturday_holiday():
    config = small_market("fed_funds", start="2021-12-01", days=40)
    nights = pd.bdate_range("2021-11-30", "2022-01-28")
    config["data"]["overnight"] = pd.DataFrame({"date": nights, "ON": 3.6 * (nights == "2021-12-31")})
    config["data"]["curve"].iloc[:, 1:] = 0.0
    swap = scripted({"2021-12-21": lambda *_: backtester.Package(backtester.Swap(-1e6, "1M"))})
    assert backtest(swap, config | {"costs": NO_COSTS}).legs["closing_cash"].item() == 300
