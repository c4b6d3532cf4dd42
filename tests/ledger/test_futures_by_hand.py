"""Interest on cash, fees and margin, and what a hedged future has locked in, worked by hand."""

import pytest

import backtester
from tests.by_hand import (
    FREE,
    TENORS,
    config_for,
    days,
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
from tests.helpers import buy, sell, unwind

DEALT, MOVED, CLOSED = "2001-01-08", "2001-01-23", "2001-03-06"


def eurodollars(last_day=CLOSED):
    return {
        "curve": steps({DEALT: 5.0}, last_day, TENORS),
        "futures": prices("EDU2001", {DEALT: 95.0, MOVED: 95.2, CLOSED: 95.1}, last_day),
        "overnight": fixings(DEALT, last_day),
    }


@pytest.mark.parametrize("capital", [30, 70])
def test_interest_of_under_a_cent_a_night_adds_up(capital):
    result = run("eurodollar", eurodollars(), {}, risk={"capital": capital})
    assert pnl_on(result, CLOSED) == round(capital * (nightly(DEALT, CLOSED) - 1), 2)


@pytest.mark.parametrize(
    ("side", "opens", "closes"),
    [(1, buy("EDU2001", 1000), sell("EDU2001", 1000)), (-1, sell("EDU2001", 1000), unwind)],
    ids=["sold again", "unwound"],
)
def test_each_fee_and_each_days_margin_bears_interest_from_its_own_day(side, opens, closes):
    costs = FREE | {"futures_fee": 20, "futures_spread_ticks": 2}
    result = run("eurodollar", eurodollars(), {DEALT: opens, CLOSED: closes}, costs)
    half_spread = 12.5  # a tick of half a basis point
    at_entry = -(20 + half_spread) * nightly(DEALT, CLOSED)
    margin = side * 25 * (20 * nightly(MOVED, CLOSED) - 10)
    assert realised(result) == to_the_cent(1000 * (at_entry + margin - half_spread))
    assert pnl_on(result, CLOSED) == to_the_cent(1000 * (at_entry + margin - half_spread))


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(("side", "sign"), [("long", 1), ("short", -1)])
def test_an_open_hedge_has_locked_in_its_gap_discounted_from_the_futures_expiry(side, sign):
    when, spot, expiry, start, end = CLOSED, "2001-03-08", "2001-09-17", "2001-09-19", "2001-12-19"
    script = {when: lambda market, book: market.bases()[0].cash_and_carry(100, side)}
    sweep = {"grid": {"costs.futures_fee": [0]}, "walk_forward": {"train_months": 1, "test_months": 1}}
    result = backtester.sweep(config_for("eurodollar", eurodollars(), script, FREE, sweep=sweep))
    forward = (simple(0.05, spot, end) / simple(0.05, spot, start) - 1) * 360 / days(start, end)
    locked_in = sign * 100 * 250_000 * (0.049 - forward) * discount(when, spot, 0.05, expiry)
    last_day = result.walk_forward_equity.iloc[-1]
    assert (last_day["trading_pnl"], last_day["locked_in_pnl"]) == to_the_cent((0, locked_in))
    assert result.walk_forward["out_of_sample_locked_in_pnl"].sum() == to_the_cent(locked_in)
