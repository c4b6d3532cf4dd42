"""Performance, risk and timing on the real histories."""

import pandas as pd
import pytest

import backtester
from backtester.conventions.meetings import BANKS, FOMC
from tests.helpers import PAPER, figures_of, scripted, warnings_of

DATA = {
    "eurodollar": {"curve": "libor_usd.csv", "futures": "eurodollar.csv", "overnight": "fed_funds.csv"},
    "sofr_3m": {"curve": "sofr_ois.csv", "futures": "sofr_futures.csv", "overnight": "sofr.csv"},
}
YEARS = {"start": "1987-01-01", "end": "2000-12-31"}


@pytest.fixture(scope="module")
def run(market_data):
    def run(market, data=None, params=None, **config):
        strategies = [{"use": "term_carry", "params": params or {}}]
        own = {"market": market, "data": DATA[market] | (data or {}), "strategies": strategies}
        return backtester.run(own | PAPER | config, data_dir=market_data / "tidy")

    return run


def test_capital_moves_neither_the_drawdown_nor_the_cash_drawn(run):
    poor, rich = (
        figures_of(run("eurodollar", period=YEARS, risk={"capital": each}))["risk"] for each in (None, 1e7)
    )
    assert (rich["max_drawdown"], rich["peak_cash_drawn"]) == (
        poor["max_drawdown"],
        pytest.approx(8177, abs=1),
    )


def test_the_break_even_spread_of_unwound_trades(run):
    figures = figures_of(run("eurodollar", params={"unwind_gap_bp": 0}, period=YEARS))
    assert figures["reality"]["breakeven_funding_bp"] == pytest.approx(3.2, abs=0.05)


def test_a_hedged_sofr_book_has_little_risk_and_is_not_marked_on_a_holiday(run):
    result = run("sofr_3m")
    assert figures_of(result)["risk"]["peak_dv01"] == pytest.approx(54, rel=0.15)
    assert abs(result.equity.set_index("date")["pnl"].diff()["2022-06-20"]) < 100


def test_swaps_are_not_marked_against_futures_that_have_ended(run, market_data):
    futures, period = (
        pd.read_csv(market_data / "tidy/sofr_futures.csv"),
        {"start": "2022-01-01", "end": "2022-03-31"},
    )
    result = run("sofr_3m", {"futures": futures[futures["date"] <= period["end"]]}, period=period)
    assert figures_of(result)["risk"]["max_drawdown"] < 6000
    assert "stops on 2022-03-31" in warnings_of(result)


def test_the_day_after_a_rise_gives_no_false_trade(run):
    rates, today = [], {"start": "2022-07-28", "end": "2022-07-28"}
    watcher = scripted({"2022-07-28": lambda market, book: rates.append(market.rate("2022-09-21"))})
    interpolation = {"method": "meetings", "meetings": "fomc"}
    result = run("sofr_3m", strategies=["term_carry", watcher], period=today, interpolation=interpolation)
    assert rates == [pytest.approx(2.28, abs=0.01)]
    assert "SR3M2022" not in result.trades["contract"].tolist()


def test_the_bundled_meetings_are_the_published_ones(market_data):
    published = pd.read_csv(market_data / "tidy/fomc.csv")
    by_kind = published.groupby(published["kind"] == "unscheduled")["date"].agg(list)
    assert [list(map(str, dates)) for dates in FOMC] == by_kind.tolist()


@pytest.mark.parametrize("bank", ["ecb", "boe"])
def test_the_other_banks_calendars_hold_the_published_meetings(market_data, bank):
    published = pd.read_csv(market_data / f"tidy/{bank}_meetings.csv")
    scheduled, unscheduled = (set(map(str, dates)) for dates in BANKS[bank].meetings)
    is_unscheduled = published["kind"] == "unscheduled"
    assert set(published["date"][is_unscheduled]) == unscheduled
    assert set(published["date"][~is_unscheduled]) - scheduled == set()
