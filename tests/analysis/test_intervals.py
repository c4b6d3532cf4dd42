"""One P&L has one 95% interval, which covers the truth that often; and thin evidence has none."""

from datetime import date

import numpy as np
import pytest

import backtester
from backtester.analysis.luck import luck
from backtester.analysis.windows import window_of
from backtester.testing import backtest, small_market
from benchmarks import truth
from tests.helpers import CONFIGS, buy, figures_of, scripted, simulated


def coverage_pct(draw, days, life):
    """Of gains whose true mean is zero, made by a trade a day."""
    rng, clock = np.random.default_rng(days + life), np.arange(days)
    intervals = [luck(clock, 100 * draw(rng), clock, clock + life).pnl_interval for _ in range(1000)]
    return 100 * np.mean([low <= 0 <= high for low, high in intervals])


@pytest.mark.parametrize(
    ("days", "overlap"), [(250, 60), (1000, 60), (60, 1), (100, 5), (250, 20), (1000, 250)]
)
def test_the_interval_covers_results_that_overlap(days, overlap):
    def results(rng):
        so_far = rng.standard_normal(days + overlap).cumsum()
        return so_far[overlap:] - so_far[:-overlap]

    assert 92 <= coverage_pct(results, days, overlap) <= 98


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(("days", "life"), [(250, 60), (1000, 60), (250, 1)])
def test_the_interval_covers_fat_tailed_marks_that_do_not_overlap(days, life):
    assert 92 <= coverage_pct(lambda rng: rng.standard_t(4, days), days, life) <= 98


@pytest.mark.slow
def test_the_interval_covers_gains_that_stay_alike_for_longer_than_the_trades_last():
    def results(rng):
        return np.convolve(rng.standard_normal(1059), np.ones(60), "valid")

    assert 92 <= coverage_pct(results, 1000, life=1) <= 98


@pytest.mark.parametrize(
    ("entries", "life", "has_interval"),
    [
        ([0, 100, 200, 300], 10, False),
        ([0, 100, 200, 300, 400], 10, True),
        ([50] * 30, 40, False),
        (range(300), 200, False),
        (range(350), 150, True),
    ],
)
def test_an_interval_takes_five_trades_and_three_stretches(entries, life, has_interval):
    gains, entries = np.random.default_rng(0).normal(0, 100, 500), np.array(entries)
    found = luck(np.arange(500), gains, entries, entries + life)
    assert found.sharpe is not None
    assert {each is not None for each in (found.pnl_interval, found.sharpe_interval, found.sharpe_error)} == {
        has_interval
    }


def test_one_position_held_for_months_has_no_interval():
    prices = (95 + np.random.default_rng(1).normal(0.01, 0.05, 100).cumsum()).round(2).tolist()
    market = small_market(days=100, prices={"EDM2001": prices})
    figures = figures_of(backtest(scripted({"2001-01-02": buy("EDM2001")}), market))
    assert (figures["reality"]["interval"], figures["risk"]["sharpe_error"]) == (None, None)
    assert any("too few trades" in sentence for sentence in figures["verdict"])


def uncertainty(figures):
    holder = figures.get("reality", figures)
    risk = figures["risk"]
    return [*holder["interval"], *holder["sharpe_interval"], risk["sharpe"], risk["sharpe_error"]]


def futures_that_end_early():
    tables = backtester.load(simulated(days=700, noise_bp=20)).tables
    tables["futures"] = tables["futures"].query("'2001-03-01' <= date <= '2002-09-30'")
    strategy = {"use": "term_carry", "params": {"max_days": 60}}
    return {"market": "eurodollar", "data": tables, "strategies": [strategy]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [lambda: CONFIGS / "eurodollar.yaml", futures_that_end_early, lambda: truth.worthless(1, 20, 200)],
    ids=["hedges", "idle ends", "bare futures"],
)
def test_a_strategy_its_account_and_a_window_of_every_day_agree(config):
    config = config()
    alone = {} if isinstance(config, dict) else {"strategies": ["term_carry"]}
    run = backtester.run(config, set={"account": "shared"} | alone)
    window = window_of(run, date(2000, 1, 1), date(2009, 1, 1), "run")
    for figures in (run.summary["portfolio"], figures_of(window), window.summary["portfolio"]):
        assert uncertainty(figures) == pytest.approx(uncertainty(figures_of(run)), abs=1e-9)


@pytest.mark.slow
def test_the_sharpe_ratios_error_and_both_intervals_say_one_thing():
    figures = figures_of(backtester.run(CONFIGS / "eurodollar.yaml"), "overnight_roll")
    low, high, sharpe_low, sharpe_high, sharpe, error = uncertainty(figures)
    assert (sharpe_low, sharpe_high) == pytest.approx(
        (sharpe - 1.96 * error, sharpe + 1.96 * error), abs=1e-3
    )
    assert sharpe_low / sharpe_high == pytest.approx(low / high, rel=1e-3)
