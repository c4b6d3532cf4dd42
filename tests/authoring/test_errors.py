"""What an author is told when a strategy fails."""

import pytest

import backtester
from backtester import BacktesterError
from backtester.testing import backtest, small_market
from tests.plugin_files import strategy

OWN_ERROR = """from backtester import BacktesterError
class TooWide(BacktesterError):
    def __init__(self, contract, gap):
        super().__init__(f"{contract} is {gap} bp away")
"""


@pytest.mark.parametrize(
    ("body", "top", "cause"),
    [
        ("raise TooWide('EDM2001', 80)", OWN_ERROR, "EDM2001 is 80 bp away"),
        (
            "raise TooWide('EDM2001', 80)",
            OWN_ERROR + "    def __str__(self): return 'own words'",
            "own words",
        ),
        ("raise TooWide('x' * 10**6, 80)", OWN_ERROR, "cut at 5,000 characters"),
        ("yield market.bases()[0].decline('x' * 10**6)", "", "a reason may have up to 1,000 characters"),
        ("book.record('x' * 10**6, 1)", "", "a record's name may have up to 200 characters"),
        ("yield book.sell('x' * 10**6)", "", "a contract's name may have up to 200"),
        ("yield Package(Future('x' * 10**6, 1))", "from backtester import Future, Package", "up to 200"),
        ("bytearray(2**60)", "", "the memory ran out"),
    ],
)
def test_a_plug_ins_own_error_or_excess_is_a_short_message(cli, project, body, top, cause):
    status, _, err = cli("run", project(strategy(body, top)), "--no-report")
    assert (status, cause in err, "failed on 2001-01-02" in err) == (2, True, True)
    assert ("Traceback" in err, len(err) < 10_000) == (False, True)


def test_a_program_can_catch_its_own_class_of_error():
    class TooWideError(BacktesterError):
        def __init__(self, contract, gap_bp):
            super().__init__(f"{contract} is too wide")
            self.gap_bp = gap_bp

    class Raises(backtester.Strategy):
        def on_start(self):
            raise TooWideError("EDM2001", 80)

    with pytest.raises(TooWideError, match=r"(?s)failed in on_start.*EDM2001 is too wide") as caught:
        backtest(Raises, small_market(days=2))
    assert caught.value.gap_bp == 80


@pytest.mark.parametrize(
    ("use", "market", "params", "cause"),
    [
        ("overnight_roll", "sofr_3m", {}, "use term_carry"),
        ("overnight_roll", "fed_funds", {}, "use term_carry"),
        ("tbill_discount", "euribor", {}, "needs a future on bills"),
        ("futures_spread", "sofr_1m", {"front": "sofr_1m", "against": "sofr_1m"}, "needs two markets"),
    ],
)
def test_a_bundled_strategy_on_a_market_that_it_cannot_trade_gives_only_a_message(use, market, params, cause):
    with pytest.raises(BacktesterError, match=cause) as caught:
        backtest(use, small_market(market, days=3), **params)
    assert ("Traceback" in str(caught.value), ".py" in str(caught.value)) == (False, False)
