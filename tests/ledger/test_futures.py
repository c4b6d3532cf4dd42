"""Margin, expiry and fills, as small ledgers."""

import pandas as pd
import pytest

from backtester import BacktesterError, Deposit, Future, Package
from tests.helpers import NO_COSTS, assert_books_balance, buy, closes, flat, gains, play, sell

MON, TUE, WED = "2001-01-08", "2001-01-09", "2001-01-10"
WEEK, H1 = flat(MON, WED), "EDH2001"
MARGIN = f"margin:{H1}"


def test_expiry_settles_to_the_fixing_and_not_to_the_last_close():
    futures = closes(H1, {"2001-03-16": 97.37, "2001-03-19": 97.40, "2001-03-20": 97.40})
    script = {"2001-03-16": buy(H1), "2001-03-19": buy(H1), "2001-03-20": buy(H1)}
    result = play(script, flat("2001-03-16", "2001-03-21", 2.63263), futures)
    assert gains(result, MARGIN) == {"2001-03-19": -6.50}
    assert result.equity["margined_contracts"].tolist() == [1, 0, 0]
    assert result.refusals["reason"].tolist() == [f"{H1} expired on 2001-03-19"] * 2


@pytest.mark.parametrize("remove", ["cell", "row"])
def test_a_missing_final_fixing_names_the_date_and_the_contract(remove):
    curve = flat("2001-03-16", "2001-03-21")
    curve.loc[1, "3M" if remove == "cell" else curve.columns[1:]] = None
    with pytest.raises(BacktesterError, match=f"2001-03-19 is missing, so {H1}"):
        play({"2001-03-16": buy(H1)}, curve, closes(H1, {"2001-03-16": 95.0}))


def test_selling_through_a_position():
    futures = closes(H1, {MON: 95.02, TUE: 95.05}).assign(open=[95.00, 95.04])
    result = play({MON: buy(H1, 10), TUE: sell(H1, 15)}, flat(MON, TUE), futures, price="open")
    assert gains(result, MARGIN) == {MON: 500, TUE: 375}
    assert result.trades[["side", "contracts", "status"]].to_numpy().tolist() == [
        ["long", 10, "closed"],
        ["short", 5, "open"],
    ]
    assert result.trades["realised"].isna().tolist() == [False, True]
    assert_books_balance(result)


def test_bare_futures_close_the_oldest_first():
    futures = closes(H1, {MON: 95.0, TUE: 95.1, WED: 95.3})
    result = play({MON: buy(H1, 2), TUE: buy(H1, 2), WED: sell(H1, 3)}, WEEK, futures)
    assert result.trades["realised"][0] == 1500
    assert result.trades["unrealised"][1] == 1000


@pytest.mark.parametrize("price", [80.0, 99.0])
def test_margin_is_by_the_contract_at_any_price(price):
    result = play({MON: buy(H1, 10)}, WEEK, closes(H1, {MON: price}), risk={"margin_per_contract": 500})
    assert result.summary["strategies"]["s"]["risk"]["peak_margin"] == 5000


@pytest.mark.parametrize(("action", "status"), [("refuse", "open"), ("unwind", "closed")])
def test_a_breach_is_dated_and_acted_on(action, status):
    futures = closes(H1, {MON: 95.0, TUE: 94.9, WED: 94.9})
    result = play(
        {MON: buy(H1, 10), WED: buy(H1)}, WEEK, futures, risk={"capital": 1000, "on_breach": action}
    )
    assert result.breaches[["date", "cash", "action"]].to_numpy().tolist() == [
        [pd.Timestamp(TUE), -1500, action]
    ]
    assert result.trades["status"].tolist() == [status]
    assert result.refusals["reason"].tolist() == ["cash of -1,500.00 would not cover margin of 0.00"]


def test_an_order_that_cash_cannot_margin_is_refused_but_a_closing_one_is_not():
    script = {MON: lambda market, book: [book.buy(H1, 2), book.buy(H1)], TUE: sell(H1, 2)}
    result = play(
        script, WEEK, closes(H1, {MON: 95.0, TUE: 95.0}), risk={"capital": 1000, "margin_per_contract": 500}
    )
    assert result.trades["status"].tolist() == ["closed"]
    assert result.refusals["reason"].tolist() == ["cash of 1,000.00 would not cover margin of 1,500.00"]


def test_a_quarter_tick_is_exact():
    assert gains(play({MON: buy(H1)}, WEEK, closes(H1, {MON: 97.1225, TUE: 97.1250})), MARGIN) == {TUE: 6.25}


def test_a_round_trip_pays_its_fee_once():
    futures = closes(H1, {MON: 95.0, TUE: 95.0})
    result = play({MON: buy(H1, 10), TUE: sell(H1, 10)}, WEEK, futures, costs=NO_COSTS | {"futures_fee": 4})
    assert result.trades["realised"].tolist() == [-40]
    assert result.equity["pnl"].iloc[-1] == -40


def test_a_package_with_an_unquoted_future_books_nothing():
    package = Package(Deposit(1e6, "3M"), Deposit(-1e6, "6M"), Future(H1, 1))
    result = play({TUE: lambda *_: package}, WEEK, closes(H1, {MON: 95.0, WED: 95.0}))
    assert (len(result.legs), len(result.journal)) == (0, 0)
    assert result.refusals["reason"].tolist() == [f"{H1} has no close on {TUE}"]


@pytest.mark.parametrize(("close", "margin"), [(95.20, 250), (94.00, -2750)])
def test_an_open_fills_at_the_open_whatever_the_close(close, margin):
    result = play({MON: buy(H1)}, WEEK, closes(H1, {MON: close}).assign(open=95.10), price="open")
    assert (result.legs["price"].tolist(), gains(result, MARGIN)) == ([95.10], {MON: margin})


def test_a_buy_at_the_last_close_has_no_profit():
    assert play({WED: buy(H1)}, WEEK, closes(H1, {MON: 95.0, WED: 96.0})).totals["pnl"].item() == 0


def test_a_day_with_no_price_has_no_fill_and_a_stale_mark():
    result = play({MON: buy(H1), TUE: buy(H1)}, WEEK, closes(H1, {MON: 95.0, WED: 95.1}))
    assert (len(result.trades), gains(result, MARGIN)) == (1, {WED: 250})
    assert result.equity["stale"].tolist() == [False, True, False]


def test_a_rank_that_rolls_makes_no_profit():
    ranks = pd.DataFrame(
        {
            "date": ["2001-03-16", "2001-03-19", "2001-03-20"],
            "ED1": [95.0, 95.0, 94.0],
            "ED2": [94.0, 94.0, 93.0],
        }
    )
    result = play(
        {"2001-03-16": lambda market, book: map(book.buy, market.prices())},
        flat("2001-03-16", "2001-03-20"),
        ranks,
    )
    assert result.trades["contract"].tolist() == [H1, "EDM2001"]
    assert (result.equity["pnl"] == 0).all()


def test_margin_is_paid_on_a_london_holiday():
    curve = flat("2001-05-04", "2001-05-08").drop(index=1)
    result = play(
        {"2001-05-04": buy("EDM2001")}, curve, closes("EDM2001", {"2001-05-04": 95.0, "2001-05-07": 95.1})
    )
    assert gains(result, "margin:EDM2001") == {"2001-05-07": 250}


def test_a_trade_earns_the_interest_on_its_own_margin():
    futures = closes(H1, {MON: 95.0, TUE: 99.0, "2001-01-19": 99.0})
    overnight = flat(MON, "2001-01-19", 3.6, ["ON"])
    result = play({MON: buy(H1), "2001-01-19": sell(H1)}, flat(MON, "2001-01-19"), futures, overnight)
    assert result.trades["realised"].item() == round(10_000 * 1.0001**10, 2)
    assert_books_balance(result)


def test_the_next_quote_figure_marks_what_would_still_be_open():
    result = play({MON: buy(H1), WED: sell(H1)}, WEEK, closes(H1, {MON: 95.0, TUE: 95.1, WED: 95.3}))
    assert result.trades[["realised", "realised_next_quote"]].to_numpy().tolist() == [[750, 500]]


def test_the_next_quote_figure_replays_a_forced_unwind():
    futures = closes(H1, {MON: 95.0, TUE: 94.9, WED: 94.8, "2001-01-11": 94.6, "2001-01-12": 99.0})
    result = play(
        {MON: buy(H1, 10)}, flat(MON, "2001-01-12"), futures, risk={"capital": 1000, "on_breach": "unwind"}
    )
    assert result.trades[["realised", "realised_next_quote"]].to_numpy().tolist() == [[-5000, -7500]]


def test_a_fixing_that_only_the_late_orders_would_need_is_no_error():
    curve = flat("2001-03-15", "2001-03-20")
    curve.loc[2, "3M"] = None
    result = play(
        {"2001-03-15": buy(H1), "2001-03-16": sell(H1)},
        curve,
        closes(H1, {"2001-03-15": 95.0, "2001-03-16": 95.1}),
    )
    assert result.summary["strategies"]["s"]["reality"]["at_next_quote"] is None
