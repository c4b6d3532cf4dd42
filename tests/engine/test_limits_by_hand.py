"""Orders on either side of each limit, worked by hand. No price moves, and cash has had no time to grow."""

import pytest

from backtester import Future, Package
from tests.by_hand import FREE, TENORS, fixings, prices, run, steps
from tests.helpers import buy

MON, TUE = "2001-01-08", "2001-01-09"


def eurodollars(orders, costs=FREE, **risk):
    data = {
        "curve": steps({MON: 5.0}, TUE, TENORS),
        "futures": prices("EDM2001", {MON: 95.0}, TUE),
        "overnight": fixings(MON, TUE),
    }
    return run("eurodollar", data, {MON: orders}, costs, risk=risk)


def counts(result):
    """The orders dealt as new trades, and those refused."""
    return len(result.trades), len(result.refusals)


@pytest.mark.parametrize(
    "order", [buy("EDM2001", 10), lambda *_: Package(Future("EDM2001", 4), Future("EDM2001", 6))]
)
@pytest.mark.parametrize(("spare", "dealt_and_refused"), [(0, (1, 0)), (-0.01, (0, 1))])
def test_cash_must_cover_the_margin_after_the_orders_own_fee(order, spare, dealt_and_refused):
    costs = FREE | {"futures_fee": 20, "futures_spread_ticks": 2}
    needed = 10 * (500 + 20 + 12.5)
    result = eurodollars(order, costs, capital=needed + spare, margin_per_contract=500)
    assert counts(result) == dealt_and_refused
