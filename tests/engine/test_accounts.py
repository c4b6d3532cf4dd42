"""Fills, margin and limits, for one strategy and for several in one account."""

import pytest

import backtester
from backtester import BacktesterError, Future, Package
from tests.engine.test_spreads import futures_only, prices
from tests.helpers import NO_COSTS, assert_books_balance, buy, scripted, sell, unwind, warnings_of

DAYS = ["2021-01-04", "2021-01-05", "2021-01-06", "2021-01-07"]


def run(*scripts, volume=None, **config):
    """Each script is a list of what one strategy does on each day."""
    sr3 = prices(DAYS[0], SR3M2021=[97.0, 97.0, 96.9, 96.9], SR3U2021=[97.0] * 4)
    sr3 = sr3.assign(open=sr3["close"], **({} if volume is None else {"volume": volume * 2}))
    markets = {
        "sr3": futures_only("sofr_3m", sr3),
        "zq": futures_only("fed_funds", prices(DAYS[0], ZQN2021=[97.0] * 4)),
    }
    strategies = [
        {"use": scripted({day: step for day, step in zip(DAYS, steps, strict=False) if step}), "name": name}
        for name, steps in zip("ab", scripts, strict=False)
    ]
    result = backtester.run({"markets": markets, "costs": NO_COSTS, "strategies": strategies} | config)
    assert_books_balance(result)
    return result


def package(**sizes):
    return lambda *_: Package(*(Future(name, size) for name, size in sizes.items()))


@pytest.mark.slow
def test_each_purchase_and_sale_pays_half_the_spread_of_its_own_day():
    costs = {
        "futures_fee": 1,
        "futures_spread_ticks": 1,
        "changes": [{"start": DAYS[1], "futures_spread_ticks": 3}],
    }
    result = run(
        [buy("SR3U2021", 4), sell("SR3U2021", 4)], [package(SR3U2021=5, ZQN2021=-3), unwind], costs=costs
    )
    sr3_tick, zq_tick = 12.5, 20.835
    expected = [-4 - 4 * 2 * sr3_tick, -8 - 2 * (5 * sr3_tick + 3 * zq_tick)]
    assert result.trades["realised"].tolist() == pytest.approx(expected, abs=0.011)


def test_the_band_widens_by_the_half_spread_that_an_entry_pays():
    config = {"market": "sofr_3m", "data": {"simulate": {"days": 3}}}
    plain, wide = (
        backtester.load(config, set={"costs.futures_spread_ticks": each}).bases() for each in (0, 2)
    )
    assert (wide["upper"] - plain["upper"]).tolist() == pytest.approx([0.005] * len(plain))


def test_a_spread_in_ticks_needs_a_tick():
    market = {"name": "x", "symbol": "X", "currency": "USD", "bp_value": 25, "calendar": "weekdays"}
    market |= {"settlement": "mean", "expiry": "month_end", "expiry_days": 1}
    with pytest.raises(BacktesterError, match="give market x a `tick`"):
        backtester.load({"market": market, "data": {"simulate": {}}, "costs": {"futures_spread_ticks": 1}})


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(("account", "filled"), [("separate", [6, 6, 4]), ("shared", [6, 4])])
def test_the_days_deals_stay_within_a_share_of_its_volume(account, filled):
    steps = [buy("SR3M2021", 6), buy("SR3M2021", 6)], [buy("SR3M2021", 6), buy("SR3M2021", 4)]
    result = run(*steps, volume=["1,000", 400, 0, 0], risk={"max_volume_pct": 1}, account=account)
    assert result.trades["contracts"].tolist() == filled
    assert "6 SR3M2021 in the day would be over 1% of its volume of 400 on 2021-01-05" in set(
        result.refusals["reason"]
    )


@pytest.mark.slow
def test_at_the_open_the_cap_is_on_the_volume_of_the_day_before():
    steps = [None, buy("SR3M2021", 6), buy("SR3M2021", 6)]
    result = run(steps, volume=[1000, 400, 9999, 0], risk={"max_volume_pct": 1}, price="open")
    assert result.trades["entry_date"].astype(str).tolist() == [DAYS[1]]


def test_a_cap_with_no_volume_says_that_it_did_nothing():
    assert "The futures have no volume" in warnings_of(run([buy("SR3M2021")], risk={"max_volume_pct": 1}))


def test_margin_changes_by_date_and_market_and_credits_offsets():
    changes = [
        {"start": DAYS[1], "offset_credit_pct": 80},
        {"start": DAYS[2], "margin_per_contract": {"zq": 2000}},
    ]
    risk = {"margin_per_contract": {"sr3": 500, "zq": 1000}, "changes": changes}
    margins = run([package(SR3U2021=10, ZQN2021=-3)], risk=risk).equity["margin"].tolist()
    matched = 3 * 41.67 / 25 * 500  # the margin on as much SR3 as the ZQ offsets
    expected = [8000, 8000 - 0.8 * (3000 + matched), 11_000 - 0.8 * (6000 + matched)]
    assert margins[:3] == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_a_dv01_limit_refuses_more_risk_and_never_less():
    steps = [buy("SR3U2021", 4), buy("SR3M2021", 1), package(SR3M2021=50, SR3U2021=-50), sell("SR3U2021", 8)]
    result = run(steps, risk={"max_dv01": 100})
    assert result.refusals["reason"].tolist() == ["DV01 would be -125.00, past the limit of 100.00"]
    assert result.equity["dv01"].tolist() == [-100, -100, -100, 100]


@pytest.mark.slow
def test_a_shared_account_nets_margin_and_has_one_capital():
    steps = [buy("SR3M2021", 10), buy("SR3U2021", 5)], [sell("SR3M2021", 4), buy("SR3U2021", 5)]
    risk = {"capital": 12_000, "margin_per_contract": 1000}
    result = run(*steps, risk=risk, account="shared")
    assert result.refusals[["strategy", "reason"]].to_numpy().tolist() == [
        ["b", "cash of 12,000.00 would not cover margin of 16,000.00"]
    ]
    assert result.equity.groupby("date")["margin"].sum().tolist()[:2] == pytest.approx([6000, 11_000])
    total = result.summary["portfolio"]
    assert (total["trading_pnl"], total["trades"], total["capital"]) == (-6 * 250, 3, 12_000)
    assert (total["risk"]["max_drawdown"], total["risk"]["peak_dv01"]) == (1500, 275)
    assert total["risk"]["return_on_capital_pct"] == -12.5
    assert result.breaches[["strategy", "cash", "margin"]].to_numpy().tolist() == [
        ["portfolio", 10_500, 11_000]
    ]
    assert "portfolio" not in run(*steps, risk=risk).summary


@pytest.mark.slow
def test_a_forced_unwind_is_dealt_past_the_cap_on_volume_and_says_so():
    risk = {"max_volume_pct": 1, "capital": 11_000, "margin_per_contract": 1000, "on_breach": "unwind"}
    result = run([buy("SR3M2021", 10)], volume=[1000, 0, 0, 0], risk=risk)
    assert result.trades["end_date"].astype(str).tolist() == [DAYS[3]]
    assert "1 unwind forced by a margin breach or the period's end, the first on 2021-01-07" in warnings_of(
        result
    )


@pytest.mark.slow
def test_a_shared_account_keeps_the_margin_of_a_strategy_whose_data_has_ended():
    zq = futures_only("fed_funds", prices(DAYS[0], ZQN2021=[97.0] * 2))
    markets = {"sr3": futures_only("sofr_3m", prices(DAYS[0], SR3U2021=[97.0] * 4)), "zq": zq}
    risk = {"margin_per_contract": 100, "changes": [{"start": DAYS[3], "margin_per_contract": 300}]}
    strategies = [
        {"use": scripted({DAYS[0]: buy(name)}), "name": market, "market": market}
        for name, market in (("ZQN2021", "zq"), ("SR3U2021", "sr3"))
    ]
    result = backtester.run({"markets": markets, "risk": risk, "account": "shared", "strategies": strategies})
    assert result.summary["portfolio"]["risk"]["peak_margin"] == 600
    assert "zq stops on 2021-01-05" in warnings_of(result)
