"""Mistakes that give a plausible result get a warning."""

import pandas as pd
import pytest

from backtester import BacktesterError
from backtester.testing import backtest, small_market
from tests.helpers import CONFIGS, scripted


def warnings(config, strategy="term_carry"):
    return " ".join(backtest(strategy, config).summary["warnings"])


@pytest.mark.slow
def test_a_sound_run_has_no_warning():
    assert warnings(small_market(days=40)) == ""


def test_another_markets_rates():
    config = small_market("fed_funds", days=40)
    config["data"]["curve"] = config["data"]["curve"].rename(columns={"3M": "US0003M Index"})
    with pytest.raises(BacktesterError, match="column US0003M Index seems to hold LIBOR rates"):
        warnings(config)


@pytest.mark.slow
def test_a_series_that_ends_early():
    config = small_market(days=40)
    config["data"]["series"] = {"vix": pd.DataFrame({"date": ["2001-01-02", "2001-01-03"], "value": 20})}
    assert "Series vix ends on 2001-01-03" in warnings(config)


@pytest.mark.slow
def test_fixings_that_end_before_the_futures():
    config = small_market("sofr_3m", days=40)
    config["data"]["overnight"] = config["data"]["overnight"].head(5)
    assert "Signals stop on 2001-01-09" in warnings(config)


@pytest.mark.slow
def test_an_order_that_is_never_given():
    assert "gave no order" in warnings(small_market(days=40), scripted({}))


@pytest.mark.slow
def test_a_volatility_that_is_still_warming_up():
    assert "convexity.window_days" in warnings(small_market(days=40) | {"convexity": "ho_lee"})


@pytest.mark.slow
def test_a_bid_above_its_offer_is_suspect_and_swapped_files_are_refused():
    config = small_market(days=40)
    offers = config["data"]["curve"].set_index("date")
    config["data"]["curve_bid"] = bids = offers - 0.03
    bids.loc["2001-01-10", "6M"] += 0.05
    assert backtest("term_carry", config).findings.query("suspect")["kind"].tolist() == ["crossed_bid"]
    config["data"]["curve_bid"] = offers + 0.1
    with pytest.raises(BacktesterError, match="are the two swapped"):
        backtest("term_carry", config)


def test_check_says_when_the_period_cannot_run(cli):
    status, _, err = cli("check", CONFIGS / "dunmall_1982.yaml", "--set", "period.start=1990-01-01")
    assert (status, "a backtest would stop" in err) == (0, True)


@pytest.mark.parametrize(
    ("name", "warning"),
    [("zurich", ""), ("CH", "taken as the bank calendar zurich"), ("SE", "only the public holidays")],
)
def test_a_country_code_for_a_calendar(name, warning):
    spec = {"name": "saron", "symbol": "SA", "currency": "CHF", "bp_value": 25, "calendar": name}
    spec |= {"settlement": "compounded", "expiry": "period_end", "expiry_days": 1}
    found = warnings(small_market(spec, days=10))
    assert (warning in found, bool(found)) == (True, bool(warning))
