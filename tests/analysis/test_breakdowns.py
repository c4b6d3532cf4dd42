"""The figures behind a page's tables and charts, on tables small enough to sum by eye."""

import pandas as pd

from backtester.analysis.breakdowns import (
    beyond_the_entries,
    by_contract_and_bucket,
    stacked,
    waterfall_steps,
    with_shares,
)
from backtester.analysis.signal_gaps import gaps_by_bucket


def test_shares_are_of_the_net_total_and_only_of_a_gain():
    assert with_shares(pd.Series({"a": 150.0, "b": -50.0}))["share_pct"].tolist() == [150, -50, 100]
    assert with_shares(pd.Series({"a": 50.0, "b": -150.0})).to_dict("list") == {"amount": [50, -150, -100]}


def test_each_step_of_a_waterfall_starts_where_the_last_ended():
    steps = waterfall_steps({"gross_gap": 100, "cash_spread": 0, "futures_fees": -30, "hedge_error": 5}, 75)
    assert steps.to_dict("list") == {"start": [0, 100, 70, 0], "amount": [100, -30, 5, 75]}


def test_gains_are_stacked_up_from_zero_and_losses_down():
    bars = stacked(pd.DataFrame([{"a": 5, "b": -2, "c": 3, "d": -1}]))
    spans = {name: (start[0], end[0]) for name, (start, end) in bars.items()}
    assert spans == {"a": (0, 5), "b": (0, -2), "c": (5, 8), "d": (-2, -3)}


def test_buckets_run_by_months_and_contracts_keep_their_order():
    rows = pd.DataFrame({"contract": [*"ZAZZ"], "bucket": ["108-120", "0-3", "12-24", "3-6"]})
    assert by_contract_and_bucket(rows)["bucket"].tolist() == ["3-6", "12-24", "108-120", "0-3"]


def test_what_a_result_has_beyond_its_entries_is_what_no_flow_explains():
    trades = pd.DataFrame({"trade": [1, 2, 3], "realised": [80, 72, None], "unrealised": [None, None, 5]})
    legs = pd.DataFrame({"trade": [1, 1, 2], "kind": ["deposit", "future", "future"]})
    entries = pd.DataFrame({"trade": [1, 1, 1, 2, 3], "amount": [-900, 950, -30, -30, -30]})
    beyond = beyond_the_entries(
        trades.assign(margin_interest=[2, 2, None]), legs.assign(closing_cash=[950, 50, 100]), entries
    )
    assert beyond.tolist() == [8, 0, 35]


def test_gaps_are_cut_into_the_buckets_that_the_trades_have():
    rates = {"futures_rate": 5.25, "forward_rate": 5.0, "lower": [4.5, 4.75, 4.0], "upper": [5.5, 6.0, 5.25]}
    signals = pd.DataFrame({"date": pd.Timestamp("2001-01-02"), "days_to_expiry": [10, 40, 300], **rates})
    for last in ("9+", "9-12"):
        buckets = gaps_by_bucket(signals, signals.iloc[2:].assign(bucket=last))
        assert {name: len(dealt) for name, (_, dealt, _) in buckets.items()} == {"0-3": 0, last: 1}
    assert buckets["0-3"][2].to_dict("list") == {"lower": [-50], "upper": [100]}
