"""DV01 by bucket, scenarios, and each day's lines, on simulated markets. tests/real has real ones."""

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester import BacktesterError, Package, Swap
from backtester.analysis.performance import Performance
from tests.helpers import (
    ALL_MARKETS,
    CONFIGS,
    bundled_for,
    buy,
    closes,
    flat,
    play,
    scripted,
    sell,
    simulated,
    simulated_tables,
)
from tests.ledger.test_term_swaps import markets
from tests.quantlib_swaps import Reference

LINES = ["carry", "curve", "gap", "costs", "financing", "unexplained"]


def assert_each_kind_sums(book):
    sums = book.risk.groupby("kind")["dv01"].sum()
    assert sums.to_dict() == pytest.approx(
        dict.fromkeys(("contract", "tenor", "meeting"), book.dv01), abs=0.02
    )
    assert book.scenario(parallel_bp=1) == pytest.approx(book.dv01, abs=0.02)


def assert_days_are_explained(result, most=0.02):
    days = result.daily_attribution.set_index(["strategy", "date"]).sort_index()
    trading = result.equity.set_index(["strategy", "date"]).sort_index()["trading_pnl"]
    assert days[LINES].sum(axis=1).groupby("strategy").cumsum().to_numpy() == pytest.approx(trading, abs=0.01)
    assert days["unexplained"].abs().sum() < most * days[LINES].sum(axis=1).abs().sum()


def with_all_kinds(market):
    """Hedged trades, a bare future and some that are unwound."""

    class Mixed(backtester.Strategy):
        def on_quote(self, market, book):
            if market.date.day in (3, 17) and (bases := market.bases()):
                yield from (
                    each.cash_and_carry(20, side)
                    for each, side in zip(bases[::-1], ("long", "short"), strict=False)
                )
                yield book.buy(list(market.prices())[-1], 7)
            if market.date.day == 25:
                yield from map(book.unwind, book.trades()[:1])

    return simulated(market, [{"use": Mixed}], start="2019-01-02", days=90, noise_bp=3)


@pytest.mark.slow
@pytest.mark.parametrize("market", ALL_MARKETS)
def test_the_buckets_and_the_days_add_up(market):
    config = with_all_kinds(market)
    assert_each_kind_sums(backtester.today(config, date="2019-04-24"))
    assert_days_are_explained(backtester.run(config), most=0.001)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["signals", "examples"])
def test_the_bundled_configs_days_are_explained(name):
    assert_days_are_explained(backtester.run(CONFIGS / f"{name}.yaml"), most=0.005)


@pytest.mark.slow
def test_a_swaps_risk_by_tenor_is_quantlibs():
    entries, day = markets(), "2011-11-15"
    strategy = {"use": scripted({"2011-03-15": lambda *_: Package(Swap(1e8, "3Y"))}), "name": "s"}
    config = {"markets": entries, "discount": "ois", "interpolation": "log_linear", "strategies": [strategy]}
    book = backtester.today(config | {"costs": {"swap_spread_bp": 0}}, date=day)
    own, ois = entries["own"]["data"], entries["ois"]["data"]
    swap = (reference := Reference("eurodollar", own, ois)).swap("2011-03-15", 3, 1e8)
    value = reference.value(swap, day)
    assert book.dv01 == pytest.approx(reference.value(swap, day, 1e-4) - value, rel=0.001)
    assert book.scenario(parallel_bp=100) == pytest.approx(
        reference.value(swap, day, 0.01) - value, rel=0.001
    )
    by_tenor = book.risk.query("kind == 'tenor'").set_index("bucket")["dv01"]

    def raised(table, labels):
        return table.assign(**{each: table[each] + 0.01 for each in labels if each in table})

    for tenor, months in (("2Y", "24M"), ("3Y", "36M")):
        swaps, curve = (raised(each, (tenor, months)) for each in (own["swaps"], ois["curve"]))
        bumped = Reference("eurodollar", own | {"swaps": swaps}, ois | {"curve": curve})
        same = bumped.swap("2011-03-15", 3, 1e8, swap.fixedRate())
        assert by_tenor[tenor] == pytest.approx(bumped.value(same, day) - value, rel=0.01)
    assert_each_kind_sums(book)


@pytest.fixture(scope="module")
def may_and_june():
    """Ten ZQM2019 on 15 May. The meeting of 19 June reaches 11 of its 30 nights."""
    futures = simulated_tables("fed_funds", start="2019-05-01", days=20)["futures"]
    price = futures.set_index(["date", "contract"])["close"][pd.Timestamp("2019-05-02"), "ZQM2019"]
    held = pd.DataFrame(
        {"date": ["2019-05-02"], "contract": ["ZQM2019"], "contracts": [10], "price": [price]}
    )
    config = simulated("fed_funds", start="2019-05-01", days=20) | {"strategies": [], "positions": held}
    return backtester.today(config, date="2019-05-15")


@pytest.mark.slow
def test_a_meeting_moves_only_the_nights_after_it(may_and_june):
    per_bp = may_and_june.risk.query("kind == 'contract'")["dv01"].item()
    assert per_bp == pytest.approx(-416.7, abs=0.05)
    by_meeting = may_and_june.risk.query("kind == 'meeting'").set_index("bucket")["dv01"]
    assert by_meeting.to_dict() == pytest.approx(
        {"now": per_bp * 19 / 30, "2019-06-19": per_bp * 11 / 30}, abs=0.01
    )
    for steps in (25, [25, 50], {"2019-06-19": 25}):
        assert may_and_june.scenario(meetings_bp=steps) == pytest.approx(25 * per_bp * 11 / 30, abs=0.01)
    # June's nights are 17 to 46 days ahead, where a twist is still near its low end.
    assert may_and_june.scenario(twist_bp=10) == pytest.approx(10 * per_bp * (31.5 / 730 - 0.5), abs=0.01)


@pytest.mark.parametrize(
    ("move", "cause"),
    [
        ({"meetings_bp": {"2019-06-18": 25}}, "those ahead are 2019-06-19"),
        ({"parallel_bp": "1"}, "basis points"),
    ],
)
def test_a_move_that_means_nothing_is_refused(may_and_june, move, cause):
    with pytest.raises(BacktesterError, match=cause):
        may_and_june.scenario(**move)


def test_each_move_goes_to_its_own_line():
    """The future alone moves on the 2nd, and the curve alone on the 5th."""
    days = ["2001-03-01", "2001-03-02", "2001-03-05"]
    curve = pd.concat([flat(days[0], days[1]), flat(days[2], days[2], 5.1)])
    futures = closes("EDM2001", dict(zip(days, [95.0, 95.2, 95.2], strict=True)))
    result = play(
        {days[0]: lambda market, book: book.buy("EDM2001", 10)}, curve, futures, costs={"futures_fee": 4}
    )
    lines = result.daily_attribution[["curve", "gap", "costs"]].to_numpy()
    assert lines == pytest.approx(np.array([[0, 0, -40], [0, 5000, 0], [-2450, 2450, 0]]), abs=70)
    assert lines[0, 2] == -40


def test_a_fault_in_the_books_shows_as_unexplained(monkeypatch):
    plain = Performance.__init__

    def with_a_leak(self, desk):
        plain(self, desk)
        self.trading_pnl[5:] += 1000

    monkeypatch.setattr(Performance, "__init__", with_a_leak)
    config = simulated("eurodollar", [bundled_for("eurodollar")], days=20, random_gaps=3)
    assert backtester.run(config).daily_attribution["unexplained"][5] == pytest.approx(1000, abs=0.05)


def test_a_sale_at_the_open_leaves_no_gap_where_there_was_none():
    script = {"2019-01-10": buy("ZQK2019", 100), "2019-01-17": sell("ZQK2019", 100)}
    config = simulated("fed_funds", [{"use": scripted(script)}], start="2019-01-02", days=20)
    lines = backtester.run(config | {"price": "open"}).daily_attribution[LINES].abs().sum()
    assert lines["gap"] < 0.1 * lines["curve"]
