"""What becomes of an order that meets a dead quote."""

import pandas as pd
import pytest

from backtester import Deposit, Future, Package
from tests.helpers import buy, carry, figures_of, flat, play, sell, unwind

DAYS = pd.bdate_range("2001-01-22", "2001-02-16").strftime("%Y-%m-%d").tolist()
MON, TUE, WED, THU = DAYS[:4]
CURVE = flat(DAYS[0], DAYS[-1])


def futures(*untraded):
    """June rises by a basis point a day from 95, and has no volume on some days. September always trades."""
    june = pd.DataFrame(
        {"date": DAYS, "contract": "EDM2001", "close": [95 + 0.01 * n for n in range(len(DAYS))]}
    )
    june["volume"] = 100 * ~june["date"].isin(untraded)
    return pd.concat([june, june.assign(contract="EDU2001", volume=100)])


def package(market, book):
    return Package(Future("EDU2001", 1), Future("EDM2001", -1))


def dates(result):
    return result.trades[["entry_date", "end_date"]].astype(str).to_numpy().tolist()


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("execution", ["same_quote", "next_quote"])
@pytest.mark.parametrize("order", [buy("EDM2001"), carry, package])
def test_no_kind_of_trade_is_opened_on_a_dead_price(order, execution):
    result = play({TUE: order}, CURVE, futures(TUE), execution=execution)
    assert result.trades.empty
    assert result.refusals["reason"].item() == f"the quote of EDM2001 on {TUE} is dead: it had no volume"
    assert figures_of(result)["reality"]["set_aside"] == {"quotes": 1, "orders": 1}
    assert len(play({TUE: order}, CURVE, futures(TUE), execution=execution, quotes="all").trades) == 1


@pytest.mark.parametrize(("tenor", "trades"), [("3M", 0), ("4M", 0), ("1M", 1), ("9M", 1)])
def test_a_deposit_is_refused_only_if_it_reads_the_dead_tenor(tenor, trades):
    curve = CURVE.assign(**{"3M": CURVE["3M"].mask(CURVE["date"] == TUE, 6.0)})
    assert len(play({TUE: lambda *_: Package(Deposit(1e6, tenor))}, curve, futures()).trades) == trades


@pytest.mark.slow
def test_a_late_fill_waits_for_a_live_quote_and_lapses_after_a_week():
    def entries(*untraded):
        return play({MON: buy("EDM2001")}, CURVE, futures(*untraded), execution="next_quote")

    assert dates(entries(*DAYS[1:5]))[0][0] == DAYS[5]
    lapsed = entries(*DAYS[1:6])
    assert (len(lapsed.trades), lapsed.refusals["outcome"].item()) == (0, "lapsed")


@pytest.mark.parametrize(("opener", "closer"), [(buy("EDM2001"), sell("EDM2001")), (carry, unwind)])
@pytest.mark.parametrize(("untraded", "closed_on"), [(DAYS[1:3], THU), (DAYS[1:], DAYS[6])])
def test_an_exit_waits_for_a_live_quote_but_only_for_a_week(opener, closer, untraded, closed_on):
    assert dates(play({MON: opener, TUE: closer}, CURVE, futures(*untraded))) == [[MON, closed_on]]


@pytest.mark.parametrize("execution", ["same_quote", "next_quote"])
def test_an_exit_that_is_asked_for_again_while_it_waits_is_dealt_once(execution):
    def halve(market, book):
        return book.sell("EDM2001", 5) if book.position("EDM2001") == 10 else None

    script = {MON: buy("EDM2001", 10)} | dict.fromkeys(DAYS[2:], halve)
    result = play(script, CURVE, futures(*DAYS[2:5]), execution=execution)
    assert result.equity["margined_contracts"].iloc[-1] == 5


def test_exits_that_wait_together_never_turn_the_position_round():
    script = {MON: buy("EDM2001", 3), TUE: sell("EDM2001", 3), WED: sell("EDM2001", 2)}
    result = play(script, CURVE, futures(TUE, WED))
    assert (dates(result), result.refusals["outcome"].item()) == ([[MON, THU]], "lapsed")


def test_of_an_order_that_turns_round_only_the_part_that_closes_is_kept():
    result = play({MON: buy("EDM2001", 2), TUE: sell("EDM2001", 5)}, CURVE, futures(TUE))
    assert (dates(result), result.refusals["contracts"].item()) == ([[MON, WED]], 3)
    assert figures_of(result)["trading_pnl"] == 2 * 2 * 25


def test_an_open_trade_is_marked_on_dead_prices_and_bare_futures_still_close_with_the_period():
    result = play({MON: buy("EDM2001")}, CURVE, futures(*DAYS[1:]), period={"end": THU})
    assert result.equity["trading_pnl"].tolist() == [0, 25, 50, 75]
    assert dates(result) == [[MON, THU]]


def test_the_unwind_at_the_periods_end_waits_for_a_live_quote():
    result = play({MON: carry}, CURVE, futures(WED), period={"end": WED, "on_end": "unwind"})
    assert dates(result) == [[MON, THU]]
