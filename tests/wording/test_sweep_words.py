"""What is said of a sweep's points, and of a walk-forward's total."""

import pandas as pd

from backtester.wording.sweeps import point_as_set, point_in_words, walk_sentences


def test_a_total_that_lacks_a_fold_is_not_called_the_whole():
    starts = pd.date_range("2001-01-01", periods=3, freq="YS")
    windows = {f"{side}_start": starts for side in ("train", "test")}
    windows |= {f"{side}_end": starts + pd.Timedelta(days=364) for side in ("train", "test")}
    results = {
        "in_sample_pnl": 10.0,
        "out_of_sample_pnl": 0.0,
        "out_of_sample_locked_in_pnl": [100, None, 50],
        "out_of_sample_dealable_pnl": [70, None, 20],
    }
    dealable, on_paper = walk_sentences(pd.DataFrame({"candidates": "carry", **windows, **results}))
    assert dealable.endswith("90.00 could have been dealt in the 2 of 3 folds that have a result.")
    assert on_paper.endswith("(150.00 in the 2 of 3 folds that have a result).")


def test_a_point_is_named_for_the_command_line_and_for_a_page():
    point = {"strategies.carry.params.min_profit": "200", "execution": "next_quote"}
    assert point_as_set(point) == "carry.min_profit=200, execution=next_quote"
    assert point_in_words(point) == "“Least promised profit” = 200, “Orders are dealt” = at the next quote"
