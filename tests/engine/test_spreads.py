"""Spreads between markets and between months, and the conversion of late Eurodollars."""

from datetime import date

import pandas as pd
import pytest

import backtester
from backtester import Future, Package
from tests.engine.test_several_markets import BUTTERFLY, entry
from tests.helpers import NO_COSTS, ROOT, assert_books_balance, figures_of, scripted, warnings_of


def prices(start, **by_contract):
    """Each contract's closes, one a weekday."""
    return pd.concat(
        pd.DataFrame({"date": pd.bdate_range(start, periods=len(closes)), "contract": name, "close": closes})
        for name, closes in by_contract.items()
    )


def futures_only(market, futures, last=None):
    days = pd.bdate_range(futures["date"].min() - pd.Timedelta(days=200), last or futures["date"].max())
    return {
        "market": market,
        "data": {"futures": futures, "overnight": pd.DataFrame({"date": days, "ON": 0.0})},
    }


def sr1_against_zq(gaps_bp, **params):
    markets = {
        "sr1": futures_only("sofr_1m", prices("2023-03-01", SR1U2023=[95 - gap / 100 for gap in gaps_bp])),
        "zq": futures_only("fed_funds", prices("2023-03-01", ZQU2023=[95.0] * len(gaps_bp))),
    }
    strategy = {"use": "futures_spread", "params": {"front": "sr1", "against": "zq"} | params}
    return {"markets": markets, "costs": NO_COSTS, "strategies": [strategy]}


def sr3_against_sr1(**planted):
    markets = {
        "sr3": entry("sofr_3m", start="2019-01-02", days=500, **planted),
        "sr1": entry("sofr_1m", rates_from="sr3"),
    }
    strategy = {"use": "futures_spread", "params": {"front": "sr3", "against": "sr1", "contracts": 100}}
    return {"markets": markets, "strategies": [strategy]}


def stepping_at(meeting, before, after):
    """Fair ZQ prices, and SR3U2023's rate, if the nightly rate steps once. It runs from 20 September."""
    nights = pd.Series(before, pd.date_range("2023-06-01", "2024-01-31"), float)
    nights[nights.index > meeting] = after
    means = nights.groupby(nights.index.to_period("M")).mean()
    months = {f"ZQ{'FGHJKMNQUVXZ'[each.month - 1]}{each.year}": [100 - rate] for each, rate in means.items()}
    return months, ((1 + nights["2023-09-20":"2023-12-19"] / 36000).prod() - 1) * 36000 / 91


def test_a_part_month_counts_at_the_rate_of_its_own_nights():
    """A cut on 14 December leaves 6 of the period's 19 December nights at the lower rate, and 18 of 31."""
    months, fair = stepping_at("2023-12-13", 5.0, 4.5)
    markets = {
        "sr3": futures_only("sofr_3m", prices("2023-06-01", SR3U2023=[94.9])),
        "zq": futures_only("fed_funds", prices("2023-06-01", **months)),
    }
    strategy = {"use": "futures_spread", "params": {"front": "sr3", "against": "zq", "dv01": 2500}}
    result = backtester.run({"markets": markets, "strategies": [strategy]})
    assert result.signals["forward_rate"].item() == pytest.approx(fair, abs=0.002)
    held = result.legs.set_index("contract")["quantity"]
    assert held["SR3U2023"] == 100
    assert held.drop("SR3U2023").sum() == -61  # $2,500 a basis point, and 1.3% more for compounding
    assert abs(result.equity["dv01"].item()) < 50


def test_with_no_arbitrage_no_part_month_is_traded_as_locked():
    result = backtester.run(ROOT / "tests/engine/strip-part-month/config.yaml")
    assert result.trades.empty
    assert (result.signals["futures_rate"] - result.signals["forward_rate"]).abs().max() < 0.01


@pytest.mark.parametrize(("gap_bp", "is_locked"), [(1, False), (15, True)])
def test_a_gap_is_locked_only_beyond_the_risk_of_its_part_months(gap_bp, is_locked):
    months, fair = stepping_at("2023-12-13", 5.0, 4.5)
    seen = []

    class Looks(backtester.Strategy):
        def on_quote(self, market, book):
            seen.extend(market.spreads("sr1"))

    markets = {
        "sr3": futures_only("sofr_3m", prices("2023-06-01", SR3U2023=[100 - fair - gap_bp / 100])),
        "sr1": futures_only("sofr_1m", prices("2023-06-01", **{"SR1" + k[2:]: v for k, v in months.items()})),
    }
    backtester.run({"markets": markets, "strategies": [Looks]})
    (spread,) = seen
    assert 1 < spread.risk_bp < 15
    assert spread.is_locked == is_locked


@pytest.mark.slow
def test_with_foreseen_steps_a_spreads_gaps_are_under_a_basis_point():
    model = {"start": "2019-01-02", "days": 300, "policy_step_bp": 50, "volatility_pct": 0}
    markets = {
        "sr3": {"market": "sofr_3m", "data": {"simulate": model}},
        "zq": {"market": "fed_funds", "data": {"simulate": {"rates_from": "sr3"}}},
    }
    strategy = {"use": "futures_spread", "params": {"front": "sr3", "against": "zq"}}
    signals = backtester.run({"markets": markets, "strategies": [strategy]}).signals
    assert len(signals) > 1000
    assert ((signals["futures_rate"] - signals["forward_rate"]).abs() < 0.01).mean() > 0.95


@pytest.mark.slow
def test_it_enters_exits_and_stops_at_its_levels_and_waits_after_a_stop():
    result = backtester.run(sr1_against_zq([1, 4, 2, 0, -5, -9, -6, -2, -3.5, 1], stop_bp=8))
    trades = result.trades
    assert trades["side"].tolist() == ["long", "short", "short"]
    assert trades["entry_date"].dt.day.tolist() == [2, 7, 13]
    assert trades["realised_bp"].tolist() == [4, -4, 4.5]
    assert trades["realised"].tolist() == pytest.approx([416.7 * each for each in (4, -4, 4.5)])
    assert trades["promised"].isna().all()
    assert figures_of(result)["reality"]["conclusion"] == "bet"
    (row,) = result.spreads.itertuples()
    assert (row.spread, row.trades, row.mean_bp) == ("sr1 against zq", 3, 1.5)


def test_an_order_that_waits_for_a_quote_is_not_given_again():
    config = sr1_against_zq([5, 5, 5, 5, 0, 0, 0]) | {"execution": "next_quote"}
    data = config["markets"]["zq"]["data"]
    data["futures"] = data["futures"].iloc[[0, 3, 4, 6]]
    result = backtester.run(config)
    assert [(each.entry_date.day, each.end_date.day) for each in result.trades.itertuples()] == [(6, 9)]
    assert result.refusals.empty


@pytest.mark.slow
def test_with_no_arbitrage_sr1_against_sr3_promises_nothing():
    result = backtester.run(sr3_against_sr1(), set={"futures_spread.entry_bp": 1})
    ahead = result.signals.query("days_to_expiry > 100")
    assert len(ahead) > 1000
    assert (ahead["futures_rate"] - ahead["forward_rate"]).abs().max() < 0.005
    assert result.trades.empty


@pytest.mark.slow
@pytest.mark.parametrize("size_bp", [-12, 20])
def test_a_planted_gap_is_found_at_its_size_and_kept_to_the_end(size_bp):
    gaps = [{"date": "2019-03-05", "contract": "SR3U2019", "size_bp": size_bp}]
    result = backtester.run(
        sr3_against_sr1(gaps=gaps, volatility_pct=0.1), set={"futures_spread.params.exit_bp": None}
    )
    (trade,) = result.trades.itertuples()
    assert (trade.hedge, trade.unwound) == ("strip", False)
    assert trade.promised == pytest.approx(2500 * abs(size_bp) - 160 * 15, abs=0.3 * 2500)
    assert trade.realised_bp == pytest.approx(abs(size_bp) - 160 * 15 / 2500, abs=1.5)
    assert_books_balance(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planted", "conclusion", "cause"),
    [
        ({"random_gaps": 20, "random_gap_bp": 12}, "real", "lasting"),
        ({"noise_bp": 2.5}, "artefact", "one_day"),
    ],
)
def test_a_strips_gap_is_split_by_cause(planted, conclusion, cause):
    figures = figures_of(backtester.run(sr3_against_sr1(**planted)))
    assert (figures["reality"]["conclusion"], figures["reality"]["main_cause"]) == (conclusion, cause)
    assert sum(figures["reality"]["causes"].values()) == pytest.approx(figures["attribution"]["gross_gap"])


@pytest.mark.slow
def test_a_false_promise_is_not_a_lasting_gap():
    class Boasts(backtester.Strategy):
        def on_quote(self, market, book):
            yield from map(book.unwind, book.trades())
            for spread in market.spreads("sr1")[1:2]:
                yield Package(*spread.package(100).legs, promised=50_000)

    result = backtester.run(sr3_against_sr1(noise_bp=2) | {"strategies": [Boasts], "costs": NO_COSTS})
    assert figures_of(result)["reality"]["main_cause"] == "basis"


def test_the_butterfly_is_stopped_out_and_the_book_shows_its_value_legs_and_risk():
    flat = [97.0] * 4
    futures = prices(
        "2021-01-04", SR3Z2020=flat, SR3H2021=flat, SR3M2021=[97.02, 97.04, 97.06, 97.0], SR3U2021=flat
    )
    market = futures_only("sofr_3m", futures)
    result = backtester.run(market | {"strategies": [BUTTERFLY], "costs": {"futures_fee": 2}})
    first = result.trades.iloc[0]
    assert (first["name"], first["structure"]) == ("fly", "SR3H2021 +10, SR3M2021 -20, SR3U2021 +10")
    # The loss of 2,080 is marked on the third day, so the stop is dealt on the fourth.
    assert (first["end_date"].day, first["realised"], first["realised_bp"]) == (7, 1000 - 80, 3.68)

    seen = []

    def look(market, book):
        (trade,) = book.trades(name="calendar")
        legs = [(leg.contract, leg.held, leg.price) for leg in book.legs(trade)]
        seen.extend([book.value(trade), book.dv01, book.name(trade), legs])

    calendar = Package(Future("SR3M2021", 3), Future("SR3U2021", -2), name="calendar")
    strategy = scripted({"2021-01-04": lambda *_: calendar, "2021-01-06": look})
    backtester.run(market | {"strategies": [strategy], "costs": {"futures_fee": 2}})
    assert seen == [3 * 2 * 25 - 10, -25, "calendar", [("SR3M2021", 3, 97.02), ("SR3U2021", -2, 97.0)]]


def conversion(script, with_sr3=True):
    eurodollars = prices("2023-04-12", EDZ2023=[95.0, 95.1, 95.2])
    markets = {"ed": {"market": "eurodollar", "data": {"futures": eurodollars}}}
    if with_sr3:
        markets["sr3"] = futures_only(
            "sofr_3m", prices("2023-04-12", SR3Z2023=[95.28, 95.37, 95.46, 95.5, 95.6])
        )
    strategies = [{"use": scripted(script), "market": "sr3" if with_sr3 else "ed"}]
    result = backtester.run({"markets": markets, "costs": NO_COSTS, "strategies": strategies})
    assert_books_balance(result)
    return result


def test_a_late_eurodollar_becomes_sr3_at_its_settlement_plus_the_spread():
    held = []

    def sell(market, book):
        held.extend([book.position("EDZ2023"), book.position("SR3Z2023")])
        return book.sell("SR3Z2023", 2)

    result = conversion({"2023-04-12": lambda _, book: book.buy("EDZ2023", 2), "2023-04-18": sell})
    assert held == [0, 2]
    assert result.legs[["contract", "price"]].to_numpy().tolist() == [
        ["EDZ2023", 95.0],
        ["SR3Z2023", 95.46161],
    ]
    assert result.trades["realised"].item() == pytest.approx(2 * 2500 * (0.2 + 95.6 - 95.46161))
    assert "One that is held on 2023-04-14 becomes SR3" in warnings_of(result)


def test_on_the_day_of_its_conversion_a_trade_is_worth_what_its_last_close_made_it():
    seen = []
    script = {
        "2023-04-12": lambda _, book: book.buy("EDZ2023", 2),
        "2023-04-17": lambda _, book: seen.extend([*map(book.value, book.trades()), book.pnl]),
    }
    conversion(script)
    assert seen == pytest.approx([2 * 2500 * (95.2 - 95.0)] * 2)


def test_a_eurodollar_against_its_sr3_is_locked_and_nets_at_the_conversion():
    result = conversion({"2023-04-12": lambda market, _: market.of("ed").spreads("sr3")[0].package(10)})
    (trade,) = result.trades.itertuples()
    assert trade.promised == trade.realised == pytest.approx(10 * 2500 * (95.28 - 95.0 - 0.26161))
    assert trade.end_date.date() == date(2023, 4, 17)


def test_without_sr3_it_is_closed_at_its_last_price():
    result = conversion({"2023-04-12": lambda _, book: book.buy("EDZ2023")}, with_sr3=False)
    assert result.trades["realised"].item() == 500
    assert "they are closed at their settlement prices on 2023-04-14" in warnings_of(result)


@pytest.mark.parametrize(
    ("sr3_until", "becomes_sr3"), [("2023-03-01", False), ("2023-04-13", True), ("2023-04-14", True)]
)
def test_the_books_balance_when_the_sr3_has_stopped_being_quoted(sr3_until, becomes_sr3):
    sr3 = futures_only(
        "sofr_3m", prices("2023-02-01", SR3Z2023=[94.0] * 120).query("date <= @sr3_until"), "2023-07-31"
    )
    sr3["data"]["overnight"]["ON"] = 5.0
    eurodollars = {
        "market": "eurodollar",
        "data": {"futures": prices("2023-04-12", EDZ2023=[95.0] * 3, EDM2023=[95.0] * 40)},
    }
    strategy = {"use": scripted({"2023-04-12": lambda _, book: book.buy("EDZ2023", 1000)}), "market": "ed"}
    result = backtester.run({"markets": {"sr3": sr3, "ed": eurodollars}, "strategies": [strategy]})
    assert result.trades["status"].tolist() == ["open"]
    assert ("has no price for that in the week before" in warnings_of(result)) != becomes_sr3
    assert ("SR3Z2023" in set(result.legs["contract"])) == becomes_sr3
    assert_books_balance(result)


@pytest.mark.slow
def test_what_is_left_of_a_spread_is_closed_once_its_contract_has_been_converted():
    months = {f"ZQ{code}": [95.6] * 6 for code in ("Z2023", "F2024", "G2024", "H2024")}
    markets = {
        "ed": {
            "market": "eurodollar",
            "data": {"futures": prices("2023-04-12", EDZ2023=[95.0] * 3, EDM2023=[95.0] * 6)},
        },
        "sr3": futures_only("sofr_3m", prices("2023-04-12", SR3Z2023=[95.3] * 6)),
        "zq": futures_only("fed_funds", prices("2023-04-12", **months)),
    }
    strategy = {"use": "futures_spread", "params": {"front": "ed", "against": "zq"}}
    (trade,) = backtester.run({"markets": markets, "strategies": [strategy]}).trades.itertuples()
    assert (trade.unwound, trade.end_date.date()) == (True, date(2023, 4, 17))


@pytest.mark.slow
def test_a_strip_promises_at_its_fill_and_only_if_its_sizes_match():
    config = sr3_against_sr1(
        gaps=[{"date": "2019-03-05", "contract": "SR3U2019", "size_bp": 20}], volatility_pct=0
    )
    (late,) = backtester.run(config | {"execution": "next_quote"}).trades.itertuples()
    assert late.promised == pytest.approx(-160 * 15, abs=0.3 * 2500)
    assert (late.gross_gap, late.slippage) == pytest.approx((50_000, -50_000), abs=0.3 * 2500)
    assert backtester.run(config, set={"futures_spread.contracts": 1}).trades["promised"].isna().tolist() == [
        True
    ]


def test_a_hedges_value_is_at_one_days_marks_even_on_its_expiry_day():
    misses = []

    class Watches(backtester.Strategy):
        def on_quote(self, market, book):
            misses.extend(book.value(trade) - book.pnl for trade in book.trades())
            return None if misses or book.trades() else market.bases()[0].cash_and_carry(100)

    backtester.run(entry("eurodollar", days=70, volatility_pct=2) | {"strategies": [Watches]})
    assert len(misses) == 69
    assert max(map(abs, misses)) < 0.05
