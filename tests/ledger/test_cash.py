"""Cash legs, interest, delivery and the end of the data."""

from datetime import date

import pandas as pd
import pytest

import backtester
from backtester import Bill, Deposit, FixingDeposit, OvernightRoll, Package, Swap
from backtester.testing import backtest, small_market
from tests.helpers import (
    CONFIGS,
    NO_COSTS,
    assert_books_balance,
    buy,
    carry,
    closes,
    flat,
    gains,
    play,
    scripted,
    unwind,
)

MON = "2001-01-08"
QUOTE = closes("EDM2001", {MON: 95.0})


def deal(*legs):
    return {MON: lambda *_: Package(*legs)}


def test_lending_at_a_negative_rate():
    result = play(
        deal(Deposit(1e6, date(2001, 4, 10))), flat(MON, MON, -0.5), closes("EDM2001", {MON: 100.5})
    )
    assert gains(result, "deposit_interest") == {"2001-04-10": -1250}
    assert gains(result, "deposits") == {"2001-01-10": -1e6, "2001-04-10": 1e6}


def test_a_roll_earns_each_nights_rate_less_its_costs():
    overnight = pd.DataFrame(
        {"date": pd.bdate_range("2001-01-05", "2001-01-12"), "ON": [1, 1, 1, 3.675, 7.275, 10.875]}
    )
    result = play(
        deal(OvernightRoll(1e6, date(2001, 1, 16))), flat(MON, "2001-01-17"), QUOTE, overnight, costs={}
    )
    assert gains(result, "roll_interest") == {"2001-01-16": round(1e6 * (1.0001 * 1.0002 * 1.0003**4 - 1), 2)}
    assert_books_balance(result)


def test_interest_accrues_over_a_day_with_no_overnight_rate_and_no_futures():
    curve = flat("2001-07-03", "2001-07-05").assign(ON=[3.6, None, 7.2])
    futures = closes("EDU2001", {"2001-07-03": 95.0, "2001-07-05": 95.0})
    result = play({"2001-07-04": buy("EDU2001")}, curve, futures, risk={"capital": 1e6})
    assert gains(result, "cash_interest") == {"2001-07-04": 100, "2001-07-05": 100.01}
    assert result.trades.empty
    assert result.totals["cash_interest"].item() == 200.01


def test_without_an_overnight_rate_the_run_says_that_cash_earns_nothing():
    result = play({}, flat(MON, MON), QUOTE, risk={"capital": 1e6})
    assert "cash earns and pays nothing" in result.summary["warnings"][0]


def test_a_deposit_is_marked_on_the_days_curve():
    curve = flat(MON, "2001-01-09", [5.0, 6.0])
    result = play(deal(Deposit(1e6, date(2001, 4, 10))), curve, QUOTE)
    assert result.equity["pnl"][:2].tolist() == [0, round(1_012_500 / (1 + 0.06 * 89 / 360) - 1e6, 2)]
    assert result.equity["dv01"][0] == round(1_012_500 / (1 + 0.0501 * 90 / 360) - 1e6, 2)


@pytest.mark.slow
def test_a_hedged_trade_starts_at_minus_its_costs_and_is_flat_to_rates():
    result = backtest("term_carry", small_market(gaps_bp={(MON, "EDM2001"): 80}))
    (trade,), day = result.trades.itertuples(), result.equity.set_index("date").loc[MON]
    assert day["pnl"] == pytest.approx(trade.cash_spread + trade.commissions + trade.futures_fees, rel=0.05)
    assert abs(day["dv01"]) < 1
    assert result.equity["pnl"].iloc[-1] == pytest.approx(trade.promised, rel=0.1)


@pytest.mark.slow
def test_the_clock_runs_past_the_data_only_if_all_is_fixed():
    futures = closes("EDH2001", {MON: 94.0})
    fixed, unfixed = (play({MON: carry}, flat(MON, end), futures) for end in ("2001-03-19", "2001-03-16"))
    assert (fixed.trades["status"].item(), fixed.equity["date"].iloc[-1]) == (
        "closed",
        pd.Timestamp("2001-06-21"),
    )
    assert (unfixed.trades["status"].item(), unfixed.equity["date"].iloc[-1]) == (
        "open",
        pd.Timestamp("2001-03-16"),
    )
    assert unfixed.trades["realised"].isna().all()
    assert_books_balance(unfixed)


def test_an_unwind_pays_to_reverse_the_legs_and_saves_the_third():
    futures = closes("EDH2001", {MON: 95.0, "2001-01-09": 95.0})
    result = play({MON: carry, "2001-01-09": unwind}, flat(MON, "2001-01-09"), futures, costs={})
    (trade,), (near, far, third) = result.trades.itertuples(), result.legs["quantity"][1:].abs()
    # Long the future: borrow back the near deposit, lend to meet the far loan, and never deal the third.
    assert trade.side == "long"
    cost = (near * 1.5 * 69 + far * 14 * 161 - third * 14 * 92) / 360 / 1e4
    assert trade.unwind_cost == pytest.approx(-cost, rel=0.03)
    assert (trade.unwound, trade.end_date) == (True, pd.Timestamp("2001-01-09"))
    assert_books_balance(result)


def test_a_limit_on_gross_notional_refuses_the_order_that_would_pass_it():
    script = {MON: lambda market, book: [carry(market, book), carry(market, book)]}
    result = play(script, flat(MON, MON), closes("EDH2001", {MON: 94.0}), risk={"max_gross_notional": 3e6})
    assert len(result.trades) == 1
    assert "past the limit of 3,000,000" in result.refusals["reason"].item()


def test_dunmalls_examples():
    result = backtester.run(CONFIGS / "dunmall_1982.yaml")
    assert result.trades["promised"].tolist() == result.trades["realised"].tolist() == [490.25, 778.07]
    assert result.trades["end_date"].astype(str).tolist() == ["1982-09-23", "1982-06-24"]
    assert gains(result, "bills")["1982-06-24"] == 778.07
    (refusal,) = result.refusals.itertuples()
    assert (refusal.contract, "not deliverable" in refusal.reason, "62 days" in refusal.reason) == (
        "TBZ1982",
        True,
        True,
    )


def bill_run(strategy, close, bills=None, priced_on=(MON,), **config):
    by_maturity = {
        "date": MON,
        "maturity": ["2001-03-22", "2001-06-21"],
        "bid": [5.02, 5.12],
        "ask": [4.98, 5.08],
    }
    data = {
        "bills": pd.DataFrame(bills or by_maturity),
        "futures": closes("TBH2001", dict.fromkeys(priced_on, close)).assign(delivery="2001-03-22"),
    }
    return backtester.run({"market": "tbill", "data": data, "strategies": [strategy], **config})


@pytest.mark.parametrize(
    ("close", "side", "short", "long"), [(94.0, 1, 0.0498, 0.0512), (95.5, -1, 0.0502, 0.0508)]
)
def test_a_bill_trade_crosses_both_spreads_and_pays_to_borrow(close, side, short, long):
    result = bill_run("tbill_discount", close, costs={"bill_borrow_bp": 20})
    long_price, invoice = 1e6 * (1 - long * 164 / 360), 1e6 * (1 - (1 - close / 100) * 91 / 360)
    expected = side * (long_price / (1 - short * 73 / 360) - invoice) - long_price * 0.002 * 73 / 360 - 60
    assert result.trades["realised"].item() == pytest.approx(expected, abs=0.02)
    assert_books_balance(result)


@pytest.mark.slow
def test_bills_by_tenor_are_interpolated_but_not_extrapolated():
    by_tenor = {"date": [MON], "13W": 5.0, "26W": 5.91}
    assert "priced no contract" in bill_run("tbill_discount", 90.0, by_tenor).summary["warnings"][-1]
    legs = bill_run("tbill_discount", 90.0, by_tenor, interpolation={"extrapolate": True}).legs
    assert legs["rate"][1:3].tolist() == pytest.approx([5.0 - 0.01, 5.73])


def test_a_bare_bill_future_takes_delivery_and_holds_the_bill():
    result = bill_run(scripted({MON: buy("TBH2001")}), 94.0, priced_on=[MON, "2001-03-21"], costs=NO_COSTS)
    assert gains(result, "bills") == {"2001-03-22": -984_833.33, "2001-06-21": 1e6}
    assert result.equity["gross_notional"].max() == 1e6


def test_a_bill_is_bought_at_its_ask_and_only_if_it_is_quoted():
    orders = [Package(Bill(1e6, date(2001, 3, 22))), Package(Bill(1e6, date(2001, 4, 5)))]
    result = bill_run(scripted({MON: lambda *_: orders}), 95.0)
    assert result.trades["realised"].item() == round(1e6 * 0.0498 * 73 / 360, 2)
    assert "no cash quote for 2001-04-05" in result.refusals["reason"].item()


def test_a_swap_pays_fixed_less_the_compounded_fixings():
    config = small_market("sofr_3m", start="2022-01-03", days=40)
    config["data"]["overnight"]["ON"] = 3.6
    config["data"]["curve"].iloc[:, 1:] = 7.2
    result = backtest(
        scripted({"2022-02-01": lambda *_: Package(Swap(1e6, "1W"))}), config | {"costs": NO_COSTS}
    )
    assert gains(result, "swaps") == {"2022-02-10": round(1e6 * (1.0014 - 1.0001**4 * 1.0003), 2)}


def test_a_leg_that_the_market_does_not_quote_is_refused():
    result = play(deal(Swap(1e6, "3M"), FixingDeposit(1e6, "EDM2001")), flat(MON, MON), QUOTE)
    assert result.refusals["reason"].item() == "market eurodollar has no quotes for a Swap"


def test_an_unwind_is_refused_where_the_days_curve_does_not_reach():
    curve = flat(MON, "2001-01-09")
    curve.loc[1, ["3M", "6M", "12M"]] = None
    result = play(
        deal(Deposit(1e6, "9M")) | {"2001-01-09": unwind},
        curve,
        closes("EDM2001", {MON: 95.0, "2001-01-09": 95.0}),
    )
    assert "no cash quote for 2001-10-10" in result.refusals["reason"].item()


@pytest.mark.parametrize("face", [1e6, -1e6])
def test_a_bill_dealt_and_unwound_at_once_costs_only_its_spread(face):
    def there_and_back(market, book):
        yield Package(Bill(face, date(2001, 6, 21)))
        yield from unwind(market, book)

    result = bill_run(scripted({MON: there_and_back}), 95.0, costs={"bill_borrow_bp": 50})
    assert result.trades["realised"].item() == pytest.approx(-1e6 * 0.0004 * 164 / 360, abs=0.02)


def test_delivery_ends_the_borrowing_of_a_bill_in_a_package():
    package = Package(backtester.Future("TBH2001", 1), Bill(-1e6, date(2001, 6, 21)))
    result = bill_run(scripted({MON: lambda *_: package}), 95.0, costs={"bill_borrow_bp": 50})
    fee = 1e6 * (1 - 0.0512 * 164 / 360) * 0.005 * 73 / 360
    assert gains(result, "bill_borrowing") == {"2001-03-22": -round(fee, 2)}
    assert result.trades["end_date"].item() == pd.Timestamp("2001-03-22")
    assert_books_balance(result)


@pytest.mark.slow
def test_a_late_fill_keeps_to_the_bill_that_was_signalled():
    dates, maturities = (
        [MON, MON, "2001-01-09", "2001-01-09"],
        ["2001-03-22", "2001-06-21", "2001-03-22", "2001-09-20"],
    )
    bills = pd.DataFrame({"date": dates, "maturity": maturities, "bid": 5.0, "ask": 5.0})
    futures = closes("TBH2001", {MON: 94.0, "2001-01-09": 94.0}).assign(delivery="2001-03-22")
    config = {
        "market": "tbill",
        "data": {"bills": bills, "futures": futures},
        "strategies": ["tbill_discount"],
    }
    assert backtester.run(config).trades["realised_next_quote"].tolist() == [0]
    assert backtester.run(config | {"execution": "next_quote"}).trades.empty


@pytest.mark.parametrize("period", [{}, {"end": "2001-01-05", "on_end": "hold"}])
def test_the_book_is_settled_when_the_last_orders_lapse(period):
    seen = []

    class Waits(backtester.Strategy):
        def on_quote(self, market, book):
            self._book = book
            if str(market.date) in ("2001-01-02", "2001-01-05"):
                yield book.buy("EDM2001", 10)

        def on_refusal(self, refusal):
            seen.extend([self._book.cash, self._book.pnl, *map(self._book.value, self._book.trades())])

    futures = closes(
        "EDM2001", {"2001-01-02": 95.0, "2001-01-03": 95.0, "2001-01-04": 95.1, "2001-01-05": 95.3}
    )
    config = {"market": "eurodollar", "data": {"curve": flat("2001-01-02", "2001-01-05"), "futures": futures}}
    backtester.run(
        config | {"costs": NO_COSTS, "execution": "next_quote", "period": period, "strategies": [Waits]}
    )
    assert seen == pytest.approx([10 * 2500 * 0.3] * 3)
