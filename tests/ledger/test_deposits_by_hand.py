"""The marks and exits of deposits, rolls and deposits at a fixing, worked by hand.

The curve is flat at 5% when each is dealt, and at 6% from `LATER`.
"""

from math import exp

import pytest

from backtester import Deposit, FixingDeposit, OvernightRoll
from tests.by_hand import (
    BP,
    OVERNIGHT,
    TENORS,
    days,
    deal,
    discount,
    fixings,
    nightly,
    pnl_on,
    prices,
    realised,
    run,
    simple,
    steps,
    to_the_cent,
)

DEALT, SPOT = "2001-01-08", "2001-01-10"
LATER, LATER_SPOT = "2001-01-23", "2001-01-25"
END = "2001-04-10"
FIXED, V1, V2 = "2001-03-19", "2001-03-21", "2001-06-21"
"""EDH2001's last trading day, and the dates of its deposit."""
SIZE = 100e6
TO_LEND, TO_BORROW = (12 + 2) * BP, (3 + 2) * BP
"""The spread or the funding spread, with the commission."""


def eurodollars(script, last_day=END, bids=None, **config):
    data = {
        "curve": steps({DEALT: 5.0, LATER: 6.0}, last_day, TENORS),
        "futures": prices("EDH2001", {DEALT: 95.0, LATER: 94.0}, min(FIXED, last_day)),
        "overnight": fixings(DEALT, last_day),
    }
    if bids:
        data["curve_bid"] = steps(bids, last_day, TENORS)
    return run("eurodollar", data, script, **config)


@pytest.mark.parametrize(("amount", "rate"), [(SIZE, 0.05 - TO_LEND), (-SIZE, 0.05 + TO_BORROW)])
def test_a_deposit_is_marked_before_spot_after_it_and_on_the_eve_of_its_end(amount, rate):
    result = eurodollars(deal(DEALT, Deposit(amount, END)))
    repaid = amount * simple(rate, SPOT, END)
    assert pnl_on(result, DEALT) == to_the_cent(
        repaid * discount(DEALT, SPOT, 0.05, END) - amount / simple(OVERNIGHT, DEALT, SPOT)
    )
    assert pnl_on(result, LATER) == to_the_cent(
        repaid * discount(LATER, LATER_SPOT, 0.06, END) - amount * nightly(SPOT, LATER)
    )
    assert pnl_on(result, "2001-04-09") == to_the_cent(repaid / 1.0001 - amount * nightly(SPOT, "2001-04-09"))
    assert realised(result) == to_the_cent(repaid - amount * nightly(SPOT, END))


@pytest.mark.parametrize(
    ("amount", "rate", "to_reverse"), [(SIZE, 0.05 - TO_LEND, TO_BORROW), (-SIZE, 0.05 + TO_BORROW, TO_LEND)]
)
def test_an_unwound_deposit_pays_for_the_opposite_one_over_the_days_left(amount, rate, to_reverse):
    result = eurodollars(deal(DEALT, Deposit(amount, END), unwound_on=LATER), LATER)
    today = discount(LATER, LATER_SPOT, 0.06, END)
    cost = SIZE * to_reverse * days(LATER_SPOT, END) / 360 * today
    mark = amount * simple(rate, SPOT, END) * today
    assert realised(result) == to_the_cent(mark - cost - amount * nightly(SPOT, LATER))
    assert result.trades["unwind_cost"].item() == to_the_cent(-cost)


def test_a_deposit_that_ends_by_spot_is_unwound_at_no_cost():
    result = eurodollars(deal(DEALT, Deposit(SIZE, LATER_SPOT), unwound_on=LATER), LATER_SPOT)
    repaid = SIZE * simple(0.05 - (6 + 2) * BP, SPOT, LATER_SPOT)
    assert realised(result) == to_the_cent(repaid / 1.0002 - SIZE * nightly(SPOT, LATER))


@pytest.mark.parametrize(("end", "length", "spread_bp"), [("2001-02-08", 29, 6), ("2001-02-09", 30, 12)])
def test_the_short_spread_is_for_deposits_of_under_30_days(end, length, spread_bp):
    result = eurodollars(deal(DEALT, Deposit(SIZE, end)), end)
    repaid = SIZE * (1 + (0.05 - (spread_bp + 2) * BP) * length / 360)
    assert realised(result) == to_the_cent(repaid - SIZE * 1.0001**length)


@pytest.mark.parametrize(("end", "left", "spread_bp"), [("2001-02-23", 29, 6), ("2001-02-26", 32, 12)])
def test_an_unwind_takes_the_spread_of_the_days_left_after_spot(end, left, spread_bp):
    result = eurodollars(deal(DEALT, Deposit(-SIZE, end), unwound_on=LATER), LATER)
    cost = SIZE * (spread_bp + 2) * BP * left / 360 * discount(LATER, LATER_SPOT, 0.06, end)
    assert result.trades["unwind_cost"].item() == to_the_cent(-cost)


@pytest.mark.slow
def test_a_loan_is_reversed_at_the_bid_of_the_day_of_the_unwind():
    script = deal(DEALT, Deposit(-SIZE, END), unwound_on=LATER)
    result = eurodollars(script, LATER, bids={DEALT: 4.9, LATER: 5.75})
    owed = SIZE * simple(0.05 + TO_BORROW, SPOT, END) + SIZE * (25 + 2) * BP * days(LATER_SPOT, END) / 360
    assert realised(result) == to_the_cent(
        SIZE * nightly(SPOT, LATER) - owed * discount(LATER, LATER_SPOT, 0.06, END)
    )


ROLLS = pytest.mark.parametrize(
    ("amount", "spread"), [(SIZE, -(6 + 2) * BP), (-SIZE, TO_BORROW)], ids=["lent", "borrowed"]
)


@pytest.mark.slow
@pytest.mark.every_case
@ROLLS
def test_a_roll_is_marked_at_what_it_has_grown_to_with_the_spread_still_to_come(amount, spread):
    result = eurodollars(deal(DEALT, OvernightRoll(amount, END)))
    assert pnl_on(result, DEALT) == to_the_cent(amount * (exp(spread * days(SPOT, END) / 360) - 1) / 1.0002)
    mark = amount * nightly(SPOT, LATER, spread) * exp(spread * days(LATER, END) / 360)
    assert pnl_on(result, LATER) == to_the_cent(mark - amount * nightly(SPOT, LATER))
    assert realised(result) == to_the_cent(amount * (nightly(SPOT, END, spread) - nightly(SPOT, END)))


@ROLLS
def test_an_unwound_roll_pays_its_spread_up_to_spot_and_no_further(amount, spread):
    result = eurodollars(deal(DEALT, OvernightRoll(amount, END), unwound_on=LATER), LATER)
    received = amount * nightly(SPOT, LATER, spread) * exp(spread * 2 / 360)
    assert realised(result) == to_the_cent(received - amount * nightly(SPOT, LATER))


BIDS = {DEALT: 4.9, LATER: 5.75, FIXED: 5.6, "2001-03-20": 5.5}
"""10 bp under the offer at the deal, 25 bp later on, 40 bp at the fixing, and 50 bp after it."""
AT_THE_FIXING = pytest.mark.parametrize(
    ("amount", "bids", "expected_spread", "dealt_spread"),
    [
        (SIZE, None, -TO_LEND, -TO_LEND),
        (-SIZE, None, TO_BORROW, TO_BORROW),
        (SIZE, BIDS, -(25 + 2) * BP, -(40 + 2) * BP),
        (-SIZE, BIDS, TO_BORROW, TO_BORROW),
    ],
    ids=["lent", "borrowed", "lent at the bid", "borrowed beside a bid"],
)


@AT_THE_FIXING
def test_a_deposit_at_a_fixing_is_worth_its_costs_until_then(amount, bids, expected_spread, dealt_spread):
    result = eurodollars(deal(DEALT, FixingDeposit(amount, "EDH2001")), V2, bids)
    costs_to_come = amount * expected_spread * days(V1, V2) / 360
    assert pnl_on(result, LATER) == to_the_cent(costs_to_come * discount(LATER, LATER_SPOT, 0.06, V2))
    repaid = amount * simple(0.06 + dealt_spread, V1, V2)
    assert pnl_on(result, FIXED) == to_the_cent(repaid * discount(FIXED, V1, 0.06, V2) - amount / 1.0002)
    assert pnl_on(result, END) == to_the_cent(
        repaid * discount(END, "2001-04-12", 0.06, V2) - amount * nightly(V1, END)
    )
    assert realised(result) == to_the_cent(repaid - amount * nightly(V1, V2))


@AT_THE_FIXING
def test_unwound_before_its_fixing_it_was_never_dealt(amount, bids, expected_spread, dealt_spread):
    result = eurodollars(deal(DEALT, FixingDeposit(amount, "EDH2001"), unwound_on=LATER), LATER, bids)
    saved = -amount * expected_spread * days(V1, V2) / 360 * discount(LATER, LATER_SPOT, 0.06, V2)
    assert realised(result) == to_the_cent(0)
    assert result.trades["unwind_cost"].item() == to_the_cent(saved)


@AT_THE_FIXING
def test_unwound_on_the_day_of_its_fixing_it_pays_both_ways(amount, bids, expected_spread, dealt_spread):
    result = eurodollars(deal(DEALT, FixingDeposit(amount, "EDH2001"), unwound_on=FIXED), FIXED, bids)
    to_reverse = TO_BORROW if amount > 0 else (40 + 2) * BP if bids else TO_LEND
    both_ways = SIZE * (abs(dealt_spread) + to_reverse) * days(V1, V2) / 360
    assert realised(result) == to_the_cent(-both_ways * discount(FIXED, V1, 0.06, V2))


def test_a_trade_that_the_data_leaves_open_has_its_mark_and_the_interest_on_its_cash():
    result = eurodollars(deal(DEALT, Deposit(SIZE, V1), FixingDeposit(SIZE, "EDH2001")), LATER)
    near = SIZE * simple(0.05 - TO_LEND, SPOT, V1) * discount(LATER, LATER_SPOT, 0.06, V1)
    far = -SIZE * TO_LEND * days(V1, V2) / 360 * discount(LATER, LATER_SPOT, 0.06, V2)
    assert result.trades["unrealised"].item() == to_the_cent(near + far - SIZE * nightly(SPOT, LATER))
