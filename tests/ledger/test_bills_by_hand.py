"""The marks and exits of bills that are held or sold short, worked by hand.

The bill is quoted at 5.02% bid and 4.98% asked when it is dealt, and at 6.05% and 5.95% from `LATER`.
"""

import pandas as pd
import pytest

from backtester import Bill, OvernightRoll
from tests.by_hand import (
    BP,
    COSTS,
    OVERNIGHT,
    days,
    deal,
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
from tests.helpers import gains

DEALT, LATER, END = "2024-03-05", "2024-03-19", "2024-05-09"
FACE = 100e6
COMMISSION, TO_BORROW = 2 * BP, 40 * BP
SETTLEMENTS = pytest.mark.parametrize(
    ("spot_days", "spot", "later_spot"), [(0, DEALT, LATER), (1, "2024-03-06", "2024-03-20")]
)


def bills(spot_days, script, last_day):
    bid, ask = (
        steps({DEALT: first, LATER: then}, last_day, ["rate"]) for first, then in ((5.02, 6.05), (4.98, 5.95))
    )
    quotes = pd.DataFrame({"date": bid["date"], "maturity": END, "bid": bid["rate"], "ask": ask["rate"]})
    data = {
        "bills": quotes[quotes["date"] < END],
        "futures": prices("TBM2024", {DEALT: 95.0}, last_day).assign(delivery="2024-06-20"),
        "overnight": fixings(DEALT, last_day),
    }
    return run(
        {"name": "tbill", "spot_days": spot_days},
        data,
        script,
        COSTS | {"bill_borrow_bp": 40, "repo_spread_bp": 1},
    )


def price(discount_rate, settles):
    return 1 - discount_rate * days(settles, END) / 360


@SETTLEMENTS
def test_a_bill_is_bought_at_the_ask_and_marked_at_the_mid(spot_days, spot, later_spot):
    result = bills(spot_days, deal(DEALT, Bill(FACE, END)), END)
    paid = FACE * price(0.0498 - COMMISSION, spot)
    mark = FACE * price(0.06, later_spot) / simple(OVERNIGHT, LATER, later_spot)
    assert pnl_on(result, LATER) == to_the_cent(mark - paid * nightly(spot, LATER))
    assert realised(result) == to_the_cent(FACE - paid * nightly(spot, END))


@SETTLEMENTS
def test_an_unwound_bill_is_sold_at_the_bid(spot_days, spot, later_spot):
    result = bills(spot_days, deal(DEALT, Bill(FACE, END), unwound_on=LATER), LATER)
    paid = FACE * price(0.0498 - COMMISSION, spot)
    received = FACE * price(0.0605 + COMMISSION, later_spot) / simple(OVERNIGHT, LATER, later_spot)
    assert realised(result) == to_the_cent(received - paid * nightly(spot, LATER))
    assert gains(result, "bills") == {spot: to_the_cent(-paid), LATER: to_the_cent(received)}
    assert gains(result, "bill_borrowing") == {}


@SETTLEMENTS
def test_a_short_bill_owes_its_face_and_the_fee_on_its_proceeds(spot_days, spot, later_spot):
    result = bills(spot_days, deal(DEALT, Bill(-FACE, END)), END)
    proceeds = FACE * price(0.0502 + COMMISSION, spot)
    owed = FACE + proceeds * TO_BORROW * days(spot, END) / 360
    mark = owed * price(0.06, later_spot) / simple(OVERNIGHT, LATER, later_spot)
    assert pnl_on(result, LATER) == to_the_cent(proceeds * nightly(spot, LATER) - mark)
    assert realised(result) == to_the_cent(proceeds * nightly(spot, END) - owed)


@SETTLEMENTS
def test_a_short_bill_is_bought_back_at_the_ask_and_pays_for_the_days_borrowed(spot_days, spot, later_spot):
    result = bills(spot_days, deal(DEALT, Bill(-FACE, END), unwound_on=LATER), LATER)
    proceeds = FACE * price(0.0502 + COMMISSION, spot)
    fee = proceeds * TO_BORROW * days(spot, later_spot) / 360  # due when the bill matures
    paid = FACE * price(0.0595 - COMMISSION, later_spot) + fee * price(0.06, later_spot)
    assert realised(result) == to_the_cent(
        proceeds * nightly(spot, LATER) - paid / simple(OVERNIGHT, LATER, later_spot)
    )
    fee_today = fee * price(0.06, later_spot) / simple(OVERNIGHT, LATER, later_spot)
    assert gains(result, "bill_borrowing") == {LATER: to_the_cent(-fee_today)}


@pytest.mark.parametrize(("amount", "spread_bp"), [(FACE, 1 - 6 - 2), (-FACE, 1 + 3 + 2)])
def test_the_repo_spread_raises_the_rate_for_lender_and_borrower_alike(amount, spread_bp):
    result = bills(0, deal(DEALT, OvernightRoll(amount, LATER)), LATER)
    assert realised(result) == to_the_cent(
        amount * (nightly(DEALT, LATER, spread_bp * BP) - nightly(DEALT, LATER))
    )
