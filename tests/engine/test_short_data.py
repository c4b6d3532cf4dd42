"""Data with a hole, or that ends before the rest: nothing is realised on what stands in for it."""

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester import BacktesterError, Deposit, FixingDeposit, OvernightRoll, Package
from backtester.testing import backtest, small_market
from tests.helpers import (
    ALL_MARKETS,
    NO_COSTS,
    buy,
    closes,
    flat,
    play,
    scripted,
    sell,
    simulated_tables,
    warnings_of,
)

ENTRY_DAYS = ("2019-08-07", "2019-09-09", "2019-10-08")


class EveryKind(backtester.Strategy):
    """On each of a few days, sells the two nearest futures bare, and deals them with each of their hedges."""

    def on_quote(self, market, book):
        if str(market.date) in ENTRY_DAYS:
            yield from (book.sell(name, 50) for name in list(market.prices())[:2])
            for financing in (
                ["term"] if market.settlement in ("mean", "compounded") else ["term", "overnight"]
            ):
                yield from (basis.cash_and_carry(50) for basis in market.bases(financing)[:2])


def realised(market, tables):
    """By what was dealt, so that a trade is known again in a run that has lost others."""
    result = backtester.run(
        {"market": market, "data": {"simulated": True, **tables}, "strategies": [{"use": EveryKind}]}
    )
    dealt = result.legs.groupby("trade").apply(
        lambda legs: str(legs[["kind", "contract", "start"]].head(2).to_numpy().tolist())
    )
    closed = result.trades[result.trades["status"] == "closed"]
    return {(dealt[each.trade], each.entry_date): each.realised for each in closed.itertuples()}


def interest_on_margin(futures, day):
    """The most that 50 contracts can lose or gain by a day's margin waiting up to four nights, at 6%."""
    moves = futures.groupby("contract")["close"].diff()[futures["date"] == day]
    return moves.abs().max() * 4_167 * 50 * 0.06 * 4 / 360


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("market", ALL_MARKETS)
def test_what_is_realised_on_part_of_the_data_is_what_the_whole_gives(market):
    rng = np.random.default_rng(ALL_MARKETS.index(market))
    tables = simulated_tables(market, start="2019-08-01", days=190)
    whole, compared, left_open = realised(market, tables), 0, 0
    for key, table in tables.items():
        dates = table["date"].unique()
        first, last, hole = (
            rng.choice(dates[span]) for span in (slice(1, 8), slice(-len(dates) // 2, -4), slice(8, None))
        )
        for keep in (table["date"] >= first, table["date"] <= last, table["date"] != hole):
            try:
                part = realised(market, tables | {key: table[keep]})
            except BacktesterError as error:
                assert key in str(error)  # noqa: PT017 (a refusal is one of the right outcomes)
                assert any(str(day.date()) in str(error) for day in table["date"][~keep])  # noqa: PT017
                continue
            lacks_a_close = key == "futures" and keep.iloc[0] and keep.iloc[-1]
            slack = interest_on_margin(table, hole) if lacks_a_close else 0.011
            assert part == pytest.approx({each: whole[each] for each in part}, abs=slack)
            compared, left_open = compared + len(part), left_open + len(whole) - len(part)
    assert compared > 10
    assert left_open > 0


def on_sofr(script, **without):
    """Flat at 5% from 2001-01-02, with the last days of each file, or one of its days, left out."""
    config = small_market("sofr_3m", days=130) | {"costs": NO_COSTS}
    for key, (first, last) in without.items():
        table = config["data"][key]
        config["data"][key] = table[~table["date"].between(first, last)]
    return backtest(scripted(script), config)


def test_a_missing_fixing_is_not_made_up():
    result = on_sofr({"2001-04-02": buy("SR3H2001")}, overnight=("2001-05-08", "2001-05-08"))
    assert result.trades["status"].tolist() == ["open"]
    assert result.equity["date"].iloc[-1] == pd.Timestamp("2001-05-08")
    assert (
        "stops on 2001-05-08, because the overnight DataFrame has no overnight rate for 2001-05-08"
        in warnings_of(result)
    )


def test_nor_is_one_from_before_the_trade():
    result = on_sofr({"2001-05-15": buy("SR3H2001")}, overnight=("2001-05-08", "2001-05-08"))
    assert result.trades["status"].tolist() == ["open"]
    assert result.equity["date"].iloc[-1] == pd.Timestamp("2001-06-19")


def test_a_contract_whose_period_lacks_a_fixing_has_no_fair_rate():
    seen = []
    look = {"2001-05-15": lambda market, book: seen.extend(each.contract for each in market.bases())}
    on_sofr(look, overnight=("2001-05-08", "2001-05-08"))
    assert "SR3M2001" in seen
    assert "SR3H2001" not in seen


def test_the_last_fixing_is_not_shown_in_place_of_a_missing_one():
    seen = []
    days = ("2001-05-08", "2001-05-09", "2001-05-10")
    on_sofr(
        dict.fromkeys(days, lambda market, book: seen.append(market.overnight_rate())), overnight=days[:1] * 2
    )
    assert [rate is None for rate in seen] == [False, True, False]


def test_a_bare_future_is_not_run_past_the_end_of_its_prices():
    prices = closes("EDH2001", {"2001-01-02": 95.0, "2001-01-03": 94.9})
    result = play({"2001-01-02": sell("EDH2001", 10)}, flat("2001-01-02", "2001-06-29", 7), prices)
    assert result.trades["status"].tolist() == ["open"]
    assert result.totals[["realised", "pnl"]].to_numpy().tolist() == [[0, 2_500]]
    assert "the futures DataFrame has no price after 2001-01-03" in warnings_of(result)


@pytest.mark.parametrize(("last_fixing", "status"), [("2001-01-31", "open"), ("2001-02-01", "closed")])
def test_a_roll_is_repaid_only_on_the_rates_of_all_its_nights(last_fixing, status):
    roll = {"2001-01-03": lambda market, book: Package(OvernightRoll(1e6, "2001-02-02"))}
    prices = closes("EDH2001", dict.fromkeys(pd.bdate_range("2001-01-02", "2001-03-01"), 95.0))
    result = play(
        roll, flat("2001-01-02", "2001-03-01"), prices, flat("2001-01-02", last_fixing, tenors=["ON"])
    )
    assert result.trades["status"].tolist() == [status]


@pytest.mark.parametrize(
    ("missing_until", "status"), [("2001-02-09", "closed"), ("2001-03-30", "open"), ("2001-12-31", "open")]
)
def test_nor_is_it_run_past_a_long_break_in_its_own_prices(missing_until, status):
    config = small_market(days=130)
    futures = config["data"]["futures"]
    is_lost = (futures["contract"] == "EDM2001") & futures["date"].between("2001-02-01", missing_until)
    config["data"]["futures"] = futures[~is_lost]
    result = backtest(scripted({"2001-01-02": sell("EDM2001")}), config)
    assert result.trades["status"].tolist() == [status]
    assert ("break off on 2001-01-31" in warnings_of(result)) == (status == "open")


def test_no_trade_is_opened_before_the_rate_that_its_cash_earns():
    days = pd.bdate_range("2001-01-02", "2001-01-31")
    daily = dict.fromkeys(days.strftime("%Y-%m-%d"), buy("EDH2001"))
    overnight = flat("2001-01-22", "2001-01-31", tenors=["ON"])
    result = play(daily, flat(days[0], days[-1]), closes("EDH2001", dict.fromkeys(days, 95.0)), overnight)
    assert result.trades["entry_date"].min() == pd.Timestamp("2001-01-22")
    assert "No trade is opened before 2001-01-22" in warnings_of(result)


def test_a_deposit_at_the_fixing_is_not_dealt_on_an_earlier_days_bid():
    config = small_market("eurodollar", days=130)
    bids = config["data"]["curve"].set_index("date") - 0.125
    config["data"]["curve_bid"] = bids.drop(pd.Timestamp("2001-03-19")).reset_index()
    lend = Package(Deposit(1e6, "2001-03-21"), FixingDeposit(1e6, "EDH2001"))
    with pytest.raises(BacktesterError, match=r"curve_bid.*the bid of 2001-03-19 is missing"):
        backtest(scripted({"2001-01-02": lambda market, book: lend}), config)


@pytest.mark.slow
def test_each_strategys_cash_earns_the_rate_of_its_own_market():
    """The first market's fixings end in January, which is nothing to a strategy on the second."""
    first, second = small_market("sofr_3m", days=15, rate_pct=1), small_market("eurodollar", days=70)
    entry = {"use": scripted({"2001-01-02": buy("EDH2001")}), "name": "s"}
    alone = backtester.run(second | {"strategies": [entry]})
    beside = backtester.run({"markets": {"a": first, "b": second}, "strategies": [entry | {"market": "b"}]})
    assert beside.trades["status"].tolist() == ["closed"]
    assert beside.trades["realised"].tolist() == alone.trades["realised"].tolist()
