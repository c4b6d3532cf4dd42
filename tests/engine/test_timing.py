"""Nothing is seen before it is known, and nothing known is dropped."""

import asyncio
from datetime import date

import pandas as pd
import pytest

from backtester import BacktesterError, Deposit, LookAheadError, Package, Strategy
from backtester.testing import backtest, small_market
from tests.helpers import scripted, warnings_of

TUE = "2001-01-09"
EARLY = {"price": "open", "open_time": "before_fixing"}


def seen(ask, config, when=TUE):
    answers = []
    backtest(scripted({when: lambda market, book: answers.append(ask(market))}), config)
    return answers[0]


def numbered(market, **options):
    """Each overnight fixing is its day of the month, in hundredths of a percent over 5."""
    config = small_market(market, days=30, **options)
    overnight = config["data"]["overnight"]
    overnight["ON"] = 5 + overnight["date"].dt.day / 100
    return config


@pytest.mark.parametrize("market", ["sofr_3m", "fed_funds"])
def test_the_last_evenings_quotes_are_priced_and_marked_before_their_fixing_is_out(market):
    name = {"sofr_3m": "SR3H2001", "fed_funds": "ZQH2001"}[market]
    config = small_market(market, days=6, gaps_bp={(TUE, name): 20})
    config["data"]["overnight"] = config["data"]["overnight"].head(5)
    result = backtest("term_carry", config)
    assert result.trades["entry_date"].tolist() == [result.equity["date"].iloc[-1]] == [pd.Timestamp(TUE)]
    assert warnings_of(result) == ""


@pytest.mark.parametrize(
    ("market", "key"), [("sofr_3m", "overnight"), ("sofr_3m", "curve"), ("eurodollar", "curve")]
)
def test_even_two_quoted_days_are_not_dropped_in_silence(market, key):
    config = small_market(market, days=10)
    config["data"][key] = config["data"][key].head(7)
    assert "Signals stop on 2001-01-1" in warnings_of(backtest("term_carry", config))


@pytest.mark.parametrize("also_apart", [False, True])
def test_a_fixing_in_the_curves_own_column_is_hidden_until_it_is_published(also_apart):
    config = numbered("sofr_3m")
    overnight = config["data"]["overnight"] if also_apart else config["data"].pop("overnight")
    config["data"]["curve"]["ON"] = overnight["ON"]

    def every_route(market):
        return market.past_curves(2)["ON"].dropna().tolist(), market.curve()["ON"], market.overnight_rate()

    assert seen(every_route, config) == ([5.08], 5.08, 5.08)


@pytest.mark.slow
def test_a_fixing_is_not_published_on_a_holiday():
    config = numbered("sofr_3m", start="2022-10-03")
    futures = config["data"]["futures"]
    config["data"]["futures"] = pd.concat(
        [futures, futures[futures["date"] == "2022-10-07"].assign(date=pd.Timestamp("2022-10-10"))]
    )
    assert [
        seen(lambda market: market.overnight_rate(), config, day) for day in ("2022-10-10", "2022-10-11")
    ] == [5.06, 5.07]


@pytest.mark.slow
def test_an_early_open_comes_before_the_mornings_fixings():
    config = numbered("eurodollar") | EARLY
    config["data"]["series"] = {
        "vix": pd.DataFrame({"date": ["2001-01-05", "2001-01-08"], "value": [20.0, 21.0]})
    }

    def known(market):
        newest_curve = market.past_curves(1).index[0].date()
        return (
            newest_curve,
            market.overnight_rate(),
            market.series("vix"),
            market.bases(),
            market.rate("2001-04-02"),
        )

    assert seen(known, config) == (date(2001, 1, 8), 5.05, 20.0, [], None)
    with pytest.raises(LookAheadError):
        seen(lambda market: market.curve(on=TUE), config)
    refusals = backtest(scripted({TUE: lambda *_: Package(Deposit(1e6, "3M"))}), config).refusals
    assert "fixed after the open" in refusals["reason"].item()


def test_an_early_open_comes_before_the_final_settlement_and_the_interest():
    heard = []

    class Listener(Strategy):
        def on_quote(self, market, book):
            if market.date == date(2001, 3, 16):
                yield book.buy("EDH2001")
            if market.date == date(2001, 3, 19):
                heard.append((book.position("EDH2001"), book.cash))

        def on_expiry(self, contract, price):
            heard.append(contract)

    result = backtest(Listener, small_market(days=60) | EARLY | {"risk": {"capital": 1e6}})
    assert heard == [(1, result.equity.set_index("date")["cash"]["2001-03-16"]), "EDH2001"]


@pytest.mark.parametrize(
    ("market", "start", "open_time", "sees_the_fixing"),
    [
        ("eurodollar", "1995-01-03", None, True),
        ("eurodollar", "2010-01-04", None, False),
        ("eurodollar", "2010-01-04", "after_fixing", True),
        ("euribor", "2001-01-02", None, False),
    ],
)
def test_an_open_comes_before_the_fixing_unless_the_terms_say_otherwise(
    market, start, open_time, sees_the_fixing
):
    config = small_market(market, start=start, days=5) | {"price": "open"}
    result = backtest("term_carry", config | ({"open_time": open_time} if open_time else {}))
    assert result.signals.empty != sees_the_fixing


@pytest.mark.parametrize("end", ["2001-06-04", date(2001, 6, 4), pd.Timestamp("2001-06-04")])
def test_a_legs_end_may_be_iso_text(end):
    legs = backtest(scripted({TUE: lambda *_: Package(Deposit(1e6, end))}), small_market(days=10)).legs
    assert legs["end"].item() == pd.Timestamp("2001-06-04")


def cancel(market, book):
    raise asyncio.CancelledError


@pytest.mark.parametrize(
    ("give", "message"),
    [
        (cancel, "CancelledError"),
        (lambda market, book: book.record("x", 1e308), "'x' cannot be recorded as 1e.308"),
    ],
)
def test_an_odd_fault_in_a_plug_in_is_named(give, message):
    with pytest.raises(BacktesterError, match=f"(?s)failed on {TUE}.*{message}"):
        backtest(scripted({TUE: give}), small_market(days=10))
