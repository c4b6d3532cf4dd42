"""The marks and exits of overnight index swaps, worked by hand."""

import pytest

from backtester import Swap
from tests.by_hand import (
    BP,
    COSTS,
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

DEALT, SPOT = "2022-03-01", "2022-03-03"
LATER, LATER_SPOT = "2022-03-15", "2022-03-17"
END = "2022-05-05"
SIZE = 100e6
CHARGE = (12 / 2 + 2) * BP
"""Half the spread, and the commission."""
SIDES = pytest.mark.parametrize("side", [1, -1], ids=["receives", "pays"])


def fed_funds(script, last_day, curve=None, **config):
    """By default the curve is flat at 5%, and at 6% from `LATER`."""
    data = {
        "curve": steps({DEALT: 5.0, LATER: 6.0}, last_day, TENORS) if curve is None else curve,
        "futures": prices("ZQZ2023", {DEALT: 95.0}, last_day),
        "overnight": fixings(DEALT, last_day),
    }
    return run("fed_funds", data, script, COSTS | {"funding_spread_bp": 0}, **config)


def floating(weekdays, weekends, long_weekends=0):
    """The fixings compound on business days, so a weekend is one period of three nights."""
    return 1.0001**weekdays * 1.0003**weekends * 1.0004**long_weekends


TO_LATER = floating(weekdays=6, weekends=2)


@SIDES
def test_a_swap_is_marked_at_its_fixed_side_less_what_has_floated(side):
    result = fed_funds(deal(DEALT, Swap(side * SIZE, END)), END)
    fixed = simple(0.05 - side * CHARGE, SPOT, END)
    assert pnl_on(result, DEALT) == to_the_cent(
        side * SIZE * (fixed * discount(DEALT, SPOT, 0.05, END) - 1 / 1.0002)
    )
    assert pnl_on(result, LATER) == to_the_cent(
        side * SIZE * (fixed * discount(LATER, LATER_SPOT, 0.06, END) - TO_LATER)
    )
    assert realised(result) == to_the_cent(side * SIZE * (fixed - floating(weekdays=36, weekends=9)))


@pytest.mark.slow
@pytest.mark.every_case
@SIDES
def test_an_unwound_swap_pays_the_present_value_of_its_charge_on_the_days_left(side):
    result = fed_funds(deal(DEALT, Swap(side * SIZE, END), unwound_on=LATER), LATER)
    today = discount(LATER, LATER_SPOT, 0.06, END)
    mark = side * SIZE * (simple(0.05 - side * CHARGE, SPOT, END) * today - TO_LATER)
    cost = SIZE * CHARGE * days(LATER_SPOT, END) / 360 * today
    assert realised(result) == to_the_cent(mark - cost)
    assert result.trades["unwind_cost"].item() == to_the_cent(-cost)


@pytest.mark.parametrize(("end", "spread_bp"), [("2022-04-01", 6), ("2022-04-04", 12)])
def test_a_swap_of_under_30_days_pays_half_the_short_spread(end, spread_bp):
    result = fed_funds(deal(DEALT, Swap(SIZE, end)), LATER)
    charged = SIZE * (spread_bp / 2 + 2) * BP * days(SPOT, end) / 360
    assert pnl_on(result, DEALT) == to_the_cent(-charged * discount(DEALT, SPOT, 0.05, end))


@SIDES
def test_a_forward_swap_is_dealt_at_the_forward_and_unwound_on_its_own_days_alone(side):
    start, end = "2022-06-03", "2022-09-06"
    result = fed_funds(deal(DEALT, Swap(side * SIZE, end, start), unwound_on=LATER), LATER)
    charge = CHARGE * days(start, end) / 360
    fixed = simple(0.05, SPOT, end) / simple(0.05, SPOT, start) - side * charge
    near, far = (discount(LATER, LATER_SPOT, 0.06, each) for each in (start, end))
    assert realised(result) == to_the_cent(side * SIZE * (fixed * far - near) - SIZE * charge * far)


YEAR_1, YEAR_2 = "2023-03-03", "2024-03-04"


def two_year_swap(side, last_day, unwound_on=None):
    """Up to a year the curve is flat at 5%, and the two-year swap is quoted at 5.5%."""
    curve = steps({DEALT: 5.0}, last_day, TENORS).assign(**{"2Y": 5.5})
    return fed_funds(
        deal(DEALT, Swap(side * SIZE, "2Y"), unwound_on=unwound_on), last_day, curve, horizon="2Y"
    )


def bootstrapped(spot, first, second):
    """The values at spot of 1 on the two days on which that day's two-year swap pays."""
    one = 1 / simple(0.05, spot, first)
    return one, (1 - 0.055 * days(spot, first) / 360 * one) / simple(0.055, first, second)


@SIDES
def test_a_long_swap_starts_at_minus_its_charge_on_each_coupon(side):
    one, two = bootstrapped(SPOT, YEAR_1, YEAR_2)
    annuity = (365 * one + 367 * two) / 360 / simple(OVERNIGHT, DEALT, SPOT)
    assert pnl_on(two_year_swap(side, LATER), DEALT) == to_the_cent(-SIZE * CHARGE * annuity)


@SIDES
def test_an_unwound_long_swap_pays_its_charge_on_each_coupon_discounted_from_its_own_day(side):
    # That day's quotes end on 2023-03-17 and 2024-03-18. Between them the log of the discount is a line.
    first, second = "2023-03-17", "2024-03-18"
    at_first, at_second = bootstrapped(LATER_SPOT, first, second)
    one = discount(LATER, LATER_SPOT, 0.05, YEAR_1)
    two = at_first * (at_second / at_first) ** (days(first, YEAR_2) / days(first, second)) / 1.0002
    coupons = (0.055 - side * CHARGE) * (365 * one + 367 * two) / 360
    cost = SIZE * CHARGE * (days(LATER_SPOT, YEAR_1) * one + 367 * two) / 360
    result = two_year_swap(side, LATER, unwound_on=LATER)
    assert realised(result) == to_the_cent(side * SIZE * (coupons + two - TO_LATER) - cost)


@pytest.mark.slow
def test_a_coupon_that_has_been_paid_earns_interest_and_is_not_charged_again():
    when, spot, rate = "2023-03-14", "2023-03-16", 0.055 - CHARGE
    result = two_year_swap(1, when, unwound_on=when)
    # Holidays made ten weekends long, and Thanksgiving made one period of two nights.
    first_year = floating(weekdays=197, weekends=42, long_weekends=10) * 1.0002
    coupon = SIZE * (simple(rate, SPOT, YEAR_1) - first_year)
    today = discount(when, spot, 0.05, YEAR_2)
    mark = SIZE * (simple(rate, YEAR_1, YEAR_2) * today - floating(weekdays=5, weekends=2))
    cost = SIZE * CHARGE * days(spot, YEAR_2) / 360 * today
    assert realised(result) == to_the_cent(coupon * nightly(YEAR_1, when) + mark - cost)
