"""Windows and studies of the Eurodollar history, against figures worked out from its files."""

import re
from datetime import date

import pytest

import backtester
from backtester.analysis.windows import window_of
from backtester.wording.window import add_window_verdicts
from tests.helpers import CONFIGS, PAPER, figures_of

CONFIG = CONFIGS / "libor_history.yaml"


def test_a_window_of_2008_realises_what_closed_in_2008(market_data):
    settings = {"period": {"start": "2006-01-01", "end": "2010-12-31"}, "strategies": ["term_carry"]}
    run = backtester.run(CONFIG, data_dir=market_data / "tidy", set=settings | PAPER)
    figures = figures_of(
        add_window_verdicts(window_of(run, date(2008, 1, 1), date(2008, 12, 31), "run"), run)
    )
    closed = run.trades[run.trades["end_date"].dt.year == 2008]
    assert (len(closed), figures["realised"]) == (91, pytest.approx(closed["realised"].sum()))
    assert re.match(r"In this window .* against -\$52,\d{3} on paper", figures["verdict"][0])


def test_the_bias_since_2007_rests_on_one_value_a_date(market_data):
    settings = {"period.start": "2007-08-01"}
    bias = backtester.study("convexity_sign", CONFIG, data_dir=market_data / "tidy", set=settings).tables[
        "bias"
    ]
    row = bias.query("price == 'close' and contract == 'all'").iloc[0]
    assert -13 < row["t_newey_west"] < -7
    assert row["newey_west_lags"] > 60


@pytest.mark.parametrize("treatment", ["drop", "repair"])
def test_chances_tables_are_all_compared_without_the_suspect_quotes(market_data, treatment):
    settings = {"period": {"start": "1987-01-01", "end": "2000-12-31"}, "data.suspect": treatment}
    tables = backtester.study("forward_futures", CONFIG, data_dir=market_data / "tidy", set=settings).tables
    assert set(tables["comparison"]["table"]) == {"I", "II", "III", "IV", "V", "VI", "VII"}
