"""Strips against quoted swaps on the real histories, beside figures that were worked out independently."""

import pandas as pd
import pytest

import backtester
from backtester import Package, Swap
from tests.helpers import CONFIGS, scripted
from tests.ledger.test_term_swaps import net_flows
from tests.quantlib_swaps import Reference


def test_zq_against_overnight_swaps(market_data):
    data = backtester.load(CONFIGS / "fed_funds_strips.yaml", data_dir=market_data / "tidy")
    strips = data.strips().query("date < '2026' and tenor != '1W'")
    medians = strips["gap_bp"].abs().groupby(strips["tenor"], sort=False).median()
    assert medians.tolist() == pytest.approx([0.24, 0.21, 0.20, 0.24, 0.37], abs=0.03)
    rates = strips.set_index("date").loc["2022-06-01"]["strip_rate"]
    assert rates.tolist() == pytest.approx([1.1313, 1.2812, 1.4851, 1.8830, 2.4476], abs=0.001)


def test_eurodollars_against_libor_swaps(market_data):
    changes = {"period.end": "2016-10-28", "convexity": "none"}
    strips = backtester.load(
        CONFIGS / "libor_swaps.yaml", data_dir=market_data / "tidy", set=changes
    ).strips()
    gaps = strips.groupby("tenor", sort=False)["gap_bp"]
    assert gaps.median().tolist() == pytest.approx([0.32, 0.59, 1.56, 3.12], abs=0.03)
    assert gaps.std().tolist() == pytest.approx([1.03, 1.51, 2.07, 2.59], abs=0.03)
    rates = strips.set_index("date").loc["2010-04-06"]["strip_rate"]
    assert rates.tolist() == pytest.approx([0.6002, 1.2913, 1.9411, 2.4868], abs=0.001)


@pytest.mark.parametrize(("day", "later"), [("2010-04-06", "2011-08-09"), ("2011-08-26", "2013-06-24")])
def test_a_libor_swap_is_quantlibs_to_a_dollar_a_million(market_data, day, later):
    strategy = {"use": scripted({day: lambda market, book: Package(Swap(1e6, "4Y"))}), "name": "s"}
    changes = {"strategies": [strategy], "costs.swap_spread_bp": 0, "interpolation": "log_linear"}
    config = CONFIGS / "libor_swaps.yaml"
    result = backtester.run(config, data_dir=market_data / "tidy", set=changes)
    data = backtester.load(config, data_dir=market_data / "tidy")
    reference = Reference("eurodollar", data.tables, data.of("ois").tables)
    swap = reference.swap(day, 4, 1e6)
    assert net_flows(result) == pytest.approx(reference.net_flows(swap), abs=0.011)
    equity = result.equity.set_index("date").loc[pd.Timestamp(later)]
    assert equity["pnl"] - equity["cash"] == pytest.approx(reference.value(swap, later), abs=1)


def strips_dealt(market_data, config, day, tenor):
    changes = {"period.start": day, "period.end": day}
    script = {day: lambda market, book: market.strips(tenor)[0].package()}
    changes["strategies"] = [{"use": scripted(script), "name": "s"}]
    return backtester.run(config, data_dir=market_data / "tidy", set=changes).trades.iloc[0]


def test_a_deposit_dealt_before_a_holiday_leaves_under_a_contract_unhedged(market_data):
    config = {"market": "eurodollar", "data": {"futures": "eurodollar.csv", "curve": "libor_usd.csv"}}
    assert abs(strips_dealt(market_data, config, "2007-08-30", "12M")["remainder_dv01"]) < 25


def test_a_strip_holds_at_most_one_month_beyond_its_tenor(market_data):
    trade = strips_dealt(market_data, CONFIGS / "fed_funds_strips.yaml", "2022-01-26", "3M")
    assert trade["end_date"] < pd.Timestamp("2022-06-05")
