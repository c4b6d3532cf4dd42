"""Figures, settings and findings in words."""

import pytest

from backtester.history.audit.findings import SUSPECT_KINDS
from backtester.wording.labels import FINDING_KINDS
from backtester.wording.phrases import hit_rate
from backtester.wording.setting_labels import setting_label, setting_value


@pytest.mark.parametrize(
    ("winners", "closed", "shown"),
    [
        (7, 7, "100%"),
        (0, 7, "0%"),
        (2, 3, "67%"),
        (996, 1000, "99.6%"),
        (4, 1000, "0.4%"),
        (99_999, 100_000, "over 99.9%"),
        (1, 100_000, "under 0.1%"),
        (0, 0, None),
    ],
)
def test_a_hit_rate_never_rounds_to_all_or_nothing(winners, closed, shown):
    assert hit_rate(winners, closed) == shown


def test_settings_and_findings_are_in_words():
    assert set(SUSPECT_KINDS) <= set(FINDING_KINDS)
    assert setting_label(("markets", "zq", "costs", "spread_bp")) == "zq: cash bid-offer spread (bp)"
    assert setting_label(("strategies", "mine", "params", "stop_bp")) == "mine: stop (bp)"
    assert setting_value(("execution",), "next_quote") == "at the next quote"
    changes = [{"start": "2001-01-02", "spread_bp": 6, "futures_fee": None}]
    assert setting_value(("costs", "changes"), changes) == "start 2001-01-02, spread (bp) 6"


def test_a_name_or_a_value_that_looks_like_something_else_is_shown_as_it_is():
    assert setting_label(("strategies", "7", "params", "stop_bp")) == "7: stop (bp)"
    assert setting_label(("strategies", 7, "params", "stop_bp")) == "Strategy 8: stop (bp)"
    for text in ("true", '[a] "b" null'):
        assert setting_value(("strategies", "mine", "params", "note"), text) == text
