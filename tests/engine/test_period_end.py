"""What becomes of trades that are open when the period ends, and what is known from before it starts."""

import pandas as pd
import pytest

import backtester
from backtester import Deposit, Future, Package, Strategy
from backtester.conventions.markets import MARKETS
from backtester.history.simulation import Simulation
from backtester.history.simulator import simulate
from backtester.testing import backtest, small_market
from tests.helpers import (
    EVERY_MARKET,
    assert_books_balance,
    bundled_for,
    buy,
    closes,
    figures_of,
    flat,
    play,
    scripted,
    sell,
    simulated,
    unwind,
    warnings_of,
)

MON, TUE, WED, THU = "2001-01-08", "2001-01-09", "2001-01-10", "2001-01-11"
WINGS = {"EDH2001": 1, "EDM2001": -2, "EDU2001": 1}


class Butterfly(Strategy):
    """Holds a butterfly whenever it has none, and stops out once the body has risen 10 bp."""

    closes_by: str = "unwind"

    def on_quote(self, market, book):
        if not book.position("EDM2001"):
            yield Package(*(Future(name, size) for name, size in WINGS.items()))
        elif market.price("EDM2001") >= 95.1:
            opposite = Package(*(Future(name, -size) for name, size in WINGS.items()))
            yield book.unwind(book.trades()[0]) if self.closes_by == "unwind" else opposite


def butterfly(on_end, execution="same_quote", **params):
    prices = {
        "EDH2001": [95.0] * 9,
        "EDU2001": [95.0] * 9,
        "EDM2001": [95.0, 95.0, 95.02, 95.05, 95.1, 95.2, 95.3, 96, 97],
    }
    config = small_market(days=9, prices=prices) | {"costs": {"futures_fee": 0}, "execution": execution}
    config["data"]["overnight"]["ON"] = 0.0
    period = {"end": "2001-01-04"} | ({"on_end": on_end} if on_end else {})
    return backtest(Butterfly, config | {"period": period}, **params)


@pytest.mark.parametrize(
    ("on_end", "execution", "body_rose_bp"),
    [
        (None, "same_quote", 2),
        (None, "next_quote", 2),
        ("hold", "same_quote", 200),
        ("manage", "same_quote", 10),
        ("manage", "next_quote", 20),
        ("unwind", "same_quote", 2),
        ("unwind", "next_quote", 2),
    ],
)
def test_a_stop_is_asked_again_only_if_the_strategy_manages_its_trades(on_end, execution, body_rose_bp):
    result = butterfly(on_end, execution)
    assert (len(result.trades), figures_of(result)["trading_pnl"]) == (1, -2 * 25 * body_rose_bp)
    assert_books_balance(result)


def test_a_managed_spread_may_be_closed_by_its_opposite_but_not_opened_again():
    result = butterfly("manage", closes_by="opposite")
    assert (len(result.trades), figures_of(result)["trading_pnl"]) == (2, -500)
    assert set(result.refusals["reason"]) == {"the period has ended, so orders may only close"}


@pytest.mark.parametrize("on_end", ["close_bare_futures", "unwind"])
def test_the_verdicts_quote_later_ends_as_the_run_does(on_end):
    assert butterfly(on_end).trades["realised_next_quote"].tolist() == [-2 * 25 * 2]


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(("period", "ends_on"), [({}, THU), ({"on_end": "hold"}, "2001-09-20")])
def test_a_hedged_trade_runs_on_and_its_strategy_may_still_close_it(period, ends_on):
    def again(market, book):
        return [*unwind(market, book), book.buy("EDM2001"), market.bases()[1].cash_and_carry()]

    script = {MON: lambda market, book: market.bases()[1].cash_and_carry(), THU: again}
    result = backtest(scripted(script), small_market(days=200) | {"period": {"end": TUE} | period})
    assert result.trades["end_date"].tolist() == [pd.Timestamp(ends_on)]
    assert result.refusals.empty


def test_bare_futures_are_closed_on_the_last_business_day_of_the_period():
    futures = closes("EDH2001", {THU: 95.0, "2001-01-12": 95.1, "2001-01-16": 96.0})
    result = play({THU: buy("EDH2001")}, flat(MON, "2001-01-16"), futures, period={"end": "2001-01-15"})
    assert result.trades[["end_date", "realised"]].to_numpy().tolist() == [[pd.Timestamp("2001-01-12"), 250]]


@pytest.mark.parametrize(
    ("period", "status"), [({"end": THU}, "open"), ({"end": TUE}, "closed"), ({}, "closed")]
)
def test_the_end_of_the_data_is_not_taken_for_the_end_of_the_period(period, status):
    futures = closes("EDH2001", {MON: 95.0, TUE: 95.1})
    result = play({MON: buy("EDH2001")}, flat(MON, THU), futures, period=period | {"on_end": "unwind"})
    assert (result.trades["status"].item(), figures_of(result)["pnl"]) == (status, 250)
    assert (f"The data ends on {TUE}, before the unwind" in warnings_of(result)) == (status == "open")


def test_a_bare_future_with_no_price_on_the_last_day_stays_open_at_its_mark():
    futures = closes("EDH2001", {MON: 95.0, TUE: 95.1, THU: 96.0})
    result = play({MON: buy("EDH2001")}, flat(MON, THU), futures, period={"end": WED})
    assert (result.trades["status"].item(), figures_of(result)["pnl"]) == ("open", 250)
    assert f"s stops on {WED}, because the period's last day has no quote" in warnings_of(result)


def test_an_order_for_bare_futures_that_is_still_waiting_lapses():
    futures = closes("EDH2001", {MON: 95.0, TUE: 95.1, WED: 95.2})
    result = play({MON: buy("EDH2001")}, flat(MON, WED), futures, period={"end": MON}, execution="next_quote")
    assert (len(result.trades), result.refusals["outcome"].tolist()) == (0, ["lapsed"])


def test_a_managed_order_closes_a_position_and_does_not_turn_it_round():
    futures = closes("EDH2001", {MON: 95.0, TUE: 95.1, WED: 95.2})
    script = {MON: buy("EDH2001", 2), TUE: sell("EDH2001", 5)}
    result = play(script, flat(MON, WED), futures, period={"end": MON, "on_end": "manage"})
    assert result.trades[["side", "realised"]].to_numpy().tolist() == [["long", 500]]
    assert result.refusals[["side", "contracts"]].to_numpy().tolist() == [["short", 3]]


def test_an_unwind_at_the_end_waits_for_a_quote_and_says_so():
    futures = closes("EDH2001", {MON: 95.0, THU: 95.2})
    result = play({MON: buy("EDH2001")}, flat(MON, THU), futures, period={"end": TUE, "on_end": "unwind"})
    assert result.trades[["end_date", "realised"]].to_numpy().tolist() == [[pd.Timestamp(THU), 500]]
    assert f"could not be unwound on {TUE}" in warnings_of(result)


@pytest.mark.slow
@pytest.mark.parametrize("market", EVERY_MARKET)
def test_managed_trades_end_as_they_do_in_a_run_that_goes_on(market):
    config = simulated(market, [bundled_for(market, unwind_gap_bp=-1)], days=300, noise_bp=1, random_gaps=40)
    whole, managed = (
        backtester.run(config | {"period": period})
        for period in ({}, {"end": "2001-04-30", "on_end": "manage"})
    )
    early = whole.trades[whole.trades["entry_date"] <= "2001-04-30"]
    assert managed.trades["realised"].tolist() == early["realised"].tolist()
    assert managed.signals["date"].max() <= pd.Timestamp("2001-04-30")


@pytest.mark.slow
@pytest.mark.parametrize("financing", ["term", "overnight"])
def test_past_bases_reach_back_before_the_period(financing):
    def seen(period):
        answers = []
        script = {
            "2001-05-01": lambda market, book: answers.extend(market.past_bases("EDU2001", 70, financing))
        }
        backtester.run(simulated(strategies=[scripted(script)], days=100, noise_bp=2) | {"period": period})
        return answers

    assert len(seen({})) == 70
    assert seen({"start": "2001-04-25"}) == seen({})


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(("amount", "ends_on"), [(1e8, "2001-09-20"), (8e7, THU), (-1e8, THU)])
def test_futures_run_on_only_if_their_cash_legs_offset_them(amount, ends_on):
    legs = Future("EDM2001", -100), Deposit(amount, "2001-09-20"), Deposit(-amount, "2001-06-20")
    market = small_market(days=200) | {"period": {"end": THU}}
    result = backtest(scripted({MON: lambda *_: Package(*legs)}), market)
    assert result.trades["end_date"].tolist() == [pd.Timestamp(ends_on)]


@pytest.mark.slow
def test_a_spread_reversed_by_a_package_is_named():
    def spread(size):
        return lambda *_: Package(Future("EDM2001", size), Future("EDU2001", -size))

    def warned(second):
        return warnings_of(backtest(scripted({MON: spread(5), WED: spread(second)}), small_market(days=20)))

    assert "as trade 2 did trade 1" in warned(-5)
    assert "reversed" not in warned(5)


@pytest.mark.slow
@pytest.mark.parametrize("missing", ["date > '2001-09-28'", "date < '2001-04-02'"])
def test_days_with_no_price_to_deal_on_do_not_dilute_the_ratios(missing):
    data = simulate(MARKETS["euribor"], Simulation(days=600, noise_bp=3)).tables()
    opens = data["futures"].assign(open=data["futures"]["open"].mask(data["futures"].eval(missing)))
    script = scripted({"2001-04-03": buy("ERZ2001", 10), "2001-09-27": sell("ERZ2001", 10)})
    config = {
        "market": "euribor",
        "data": data | {"futures": opens},
        "price": "open",
        "risk": {"capital": 1e6},
    }
    priced = opens.dropna(subset="open")["date"].dt.date
    whole = backtest(script, config)
    trimmed = backtest(script, config | {"period": {"start": priced.min(), "end": priced.max()}})
    for figure in ("sharpe", "yearly_return_on_capital_pct"):
        assert figures_of(whole)["risk"][figure] == figures_of(trimmed)["risk"][figure] != 0
    assert "the futures have opens only from" in warnings_of(whole)
