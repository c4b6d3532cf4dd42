"""What a strategy can see, and what it hears."""

from datetime import date, timedelta

import pandas as pd
import pytest

from backtester import BacktesterError, Deposit, Future, LookAheadError, Package, Strategy
from backtester.testing import backtest, small_market
from tests.helpers import buy, scripted

TUE, H1 = "2001-01-09", "EDH2001"
TOMORROW = date(2001, 1, 10)


def seen(ask, config=None, when=TUE):
    answers = []
    backtest(
        scripted({when: lambda market, book: answers.append(ask(market))}), config or small_market(days=30)
    )
    return answers[0]


def with_series():
    config = small_market(days=30)
    config["data"]["series"] = {
        "vix": pd.DataFrame({"date": ["2001-01-05", "2001-01-08", TUE], "value": [20.0, 21.0, 22.0]})
    }
    return config


@pytest.mark.parametrize(
    ("price", "ask"),
    [
        ("close", lambda market: market.price(H1, on=TOMORROW)),
        ("close", lambda market: market.curve(on="2001-01-10")),
        ("close", lambda market: market.series("vix", on=market.date)),
        ("open", lambda market: market.price(H1, field="close")),
        ("open", lambda market: market.price(H1, field="low")),
    ],
)
def test_asking_for_what_is_not_yet_known_raises(price, ask):
    with pytest.raises(LookAheadError, match=f"is not known at the {price} of {TUE}"):
        seen(ask, with_series() | {"price": price})


@pytest.mark.slow
def test_past_prices_stop_at_what_is_known():
    config = small_market(days=30, prices={H1: [95.0, 95.1, 95.2, None, 95.4, 95.5, 95.6]})
    assert seen(lambda market: market.past_prices(H1, 3).tolist(), config) == [95.2, 95.4, 95.5]
    assert seen(lambda market: market.past_prices(H1, 3).tolist(), config | {"price": "open"}) == [
        95.1,
        95.2,
        95.4,
    ]
    assert seen(lambda market: market.price(H1, on=date(2001, 1, 5)), config) is None


@pytest.mark.slow
def test_a_libor_fixing_is_known_at_the_open_and_a_swap_rate_is_not():
    def last_day(market):
        return market.past_curves(5).index[-1].date()

    assert seen(last_day, small_market(days=30) | {"price": "open"}) == date(2001, 1, 9)
    assert seen(last_day, small_market("sofr_3m", days=30) | {"price": "open"}) == date(2001, 1, 8)


def test_a_series_and_the_overnight_rate_are_known_the_next_morning():
    config = with_series()
    config["data"]["overnight"]["ON"] = range(1, 31)
    assert seen(lambda market: (market.series("vix"), market.overnight_rate()), config) == (21.0, 5.0)


def test_changing_what_the_view_gave_changes_nothing():
    def meddle(market):
        market.prices().clear()
        market.bases().clear()
        curves = market.past_curves(3)
        curves.iloc[:] = 0
        return len(market.prices()), len(market.bases()), market.past_curves(1)["3M"].item() > 4

    assert seen(meddle) == (4, 3, True)


def test_past_bases_end_yesterday():
    assert seen(lambda market: [basis.date for basis in market.past_bases(H1, 2)]) == [
        date(2001, 1, 5),
        date(2001, 1, 8),
    ]


def test_a_contract_not_yet_quoted_is_unknown():
    with pytest.raises(BacktesterError, match="'EDH2002' has not been quoted"):
        seen(lambda market: market.contract("EDH2002"), small_market())


@pytest.mark.slow
def test_the_inner_product_gap_is_positive_when_only_the_short_tenor_moves():
    config = small_market(days=30)
    config["data"]["curve"]["3M"] += [0.0, 0.02] * 15
    assert seen(lambda market: market.inner_product_gap(3, 20), config) is None
    assert seen(lambda market: market.inner_product_gap(3, 5), config) > 0


def test_a_strategy_hears_of_fills_refusals_and_expiries():
    heard = []

    class Listener(Strategy):
        def on_quote(self, market, book):
            if market.date == date(2001, 1, 9):
                yield Package(Future(H1, 1), Future("EDM2001", -1), promised=10)
                heard.append((book.position(H1), book.position("EDM2001"), book.open_contracts, book.cash))
                yield book.buy("EDZ2030")
                book.record("mine", 1.5)

        def on_fill(self, trade):
            heard.append((trade.contracts, trade.promised))

        def on_refusal(self, refusal):
            heard.append(refusal.reason)

        def on_expiry(self, contract, price):
            heard.append(contract)

    result = backtest(Listener, small_market(days=130))
    assert heard == [(2, 10), (1, -1, 2, -56), "the data has no contract EDZ2030", H1, "EDM2001"]
    assert result.records[["name", "value"]].to_numpy().tolist() == [["mine", 1.5]]


@pytest.mark.parametrize(
    ("give", "message"),
    [
        (lambda market, book: ["buy"], "gave 'buy', not an order"),
        (buy(H1, 1.5), "whole number"),
        (buy(H1, -1), "positive number"),
        (lambda market, book: Package(Deposit(float("nan"), "3M")), "amount must be money"),
        (lambda market, book: Package(Deposit(1e6, "three")), "not a tenor"),
        (lambda market, book: market.bases("weekly"), "no weekly financing"),
    ],
)
def test_a_wrong_order_is_an_error_with_its_date(give, message):
    with pytest.raises(BacktesterError, match=f"(?s)failed on {TUE} at the close.*{message}"):
        backtest(scripted({TUE: give}), small_market(days=30))


def test_a_leg_that_ends_before_spot_is_refused():
    result = backtest(
        scripted({TUE: lambda market, book: Package(Deposit(1e6, market.date + timedelta(1)))}),
        small_market(days=30),
    )
    assert "cannot end at 2001-01-10" in result.refusals["reason"].item()
