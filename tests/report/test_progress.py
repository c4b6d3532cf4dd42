"""The progress bar shows on long work in a terminal, and leaves nothing behind."""

import io
import sys

import pytest

import backtester
from backtester.report import progress
from backtester.testing import small_market


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Fails(backtester.Strategy):
    def on_quote(self, market, book):
        if market.date.day == 3:
            raise ValueError


def run_in_a_terminal(monkeypatch, patience_seconds, **more):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", patience_seconds)
    with pytest.raises(backtester.BacktesterError):
        backtester.run(small_market(days=3) | {"strategies": [Fails]}, **more)
    return terminal.getvalue()


def test_a_long_run_counts_its_days_and_gives_the_cursor_back_even_on_a_fault(monkeypatch):
    shown = run_in_a_terminal(monkeypatch, 0)
    assert ("Days" in shown, "1 of 3" in shown) == (True, True)
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")


@pytest.mark.slow
def test_a_short_run_or_one_told_not_to_shows_nothing(monkeypatch):
    assert run_in_a_terminal(monkeypatch, 600) == ""
    assert run_in_a_terminal(monkeypatch, 0, progress=False) == ""
