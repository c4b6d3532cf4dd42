"""A limit sees the account as an order would leave it, at the day's prices."""

import pandas as pd
import pytest

from backtester import Deposit, FixingDeposit, Package
from tests.helpers import buy, closes, flat, play, sell

DAYS = ["2001-01-02", "2001-01-03", "2001-01-04", "2001-01-05"]
CURVE = flat(DAYS[0], DAYS[-1])
RISK = {"capital": 5_500, "margin_per_contract": 500}


def priced(*prices):
    return closes("EDM2001", dict(zip(DAYS, prices, strict=True)))


def test_a_loss_taken_today_is_not_there_to_be_used_as_margin():
    script = {
        DAYS[0]: buy("EDM2001", 10),
        DAYS[1]: lambda market, book: [book.sell("EDM2001", 10), book.buy("EDM2001", 10)],
    }
    result = play(script, CURVE, priced(95, 94.9, 94.9, 94.9), risk=RISK)
    assert result.refusals["reason"].tolist() == ["cash of 3,000.00 would not cover margin of 5,000.00"]


def test_a_gain_made_today_is():
    script = {
        DAYS[0]: buy("EDM2001", 10),
        DAYS[1]: lambda market, book: [book.buy("EDM2001", n) for n in (6, 1)],
    }
    result = play(script, CURVE, priced(95, 95.1, 95.1, 95.1), risk=RISK)
    assert result.trades["contracts"].tolist() == [10, 6]
    assert result.refusals["reason"].tolist() == ["cash of 8,000.00 would not cover margin of 8,500.00"]


@pytest.mark.parametrize(("sold", "left_open"), [(11, ["short"]), (17, ["long"])])
def test_in_breach_an_order_is_dealt_if_it_leaves_the_account_within_its_limits(sold, left_open):
    """The $3,000 that is left covers six contracts."""
    script = {DAYS[0]: buy("EDM2001", 10), DAYS[2]: sell("EDM2001", sold)}
    trades = play(script, CURVE, priced(95, 94.9, 94.9, 94.9), risk=RISK).trades
    assert trades["side"][trades["status"] == "open"].tolist() == left_open


@pytest.mark.parametrize(
    ("beside", "gross"),
    [
        ([], 1e9),
        ([Deposit(-1e9, "2001-06-20")], 2e9),
        ([Deposit(1e9, "2001-09-20")], 2e9),
        ([Deposit(4e8, "2001-06-20")], 1e9 - 4e8 * 0.05 * 167 / 360),
        ([Deposit(1e9, "2001-06-20")], 1e9),
        ([Deposit(1e9, "2001-06-20"), FixingDeposit(1e9, "EDM2001")], 2e9 - 1e9 * 0.05 * 167 / 360),
    ],
)
def test_a_deposit_at_the_fixing_is_free_only_so_far_as_it_replaces_a_maturing_leg(beside, gross):
    script = {DAYS[0]: lambda market, book: Package(*beside, FixingDeposit(1e9, "EDM2001"))}
    result = play(script, CURVE, priced(95, 95, 95, 95), risk={"max_gross_notional": 1e6})
    assert (
        result.refusals["reason"].item()
        == f"gross notional would be {gross:,.0f}, past the limit of 1,000,000"
    )


def test_a_waiting_order_that_the_cap_on_volume_stops_lapses():
    futures = priced(95, 95, 95, 95).assign(volume=[1_000, 50, 1_000, 1_000])
    result = play(
        {DAYS[0]: buy("EDM2001", 10)}, CURVE, futures, risk={"max_volume_pct": 10}, execution="next_quote"
    )
    assert result.trades.empty
    assert result.refusals[["date", "outcome"]].to_numpy().tolist() == [[pd.Timestamp(DAYS[1]), "lapsed"]]
