"""A cause is named only where the data could measure it."""

import pandas as pd
import pytest

import backtester
from tests.helpers import figures_of


@pytest.mark.parametrize("use", ["term_carry", "overnight_roll"])
@pytest.mark.parametrize("price", [94.2, 95.6])
def test_a_gap_that_was_priced_on_one_day_has_no_cause_and_no_interval(use, price):
    days = ["2001-06-15", "2001-09-17"]
    data = {
        "curve": pd.DataFrame({"date": days, "3M": [5.0, 4.0], "6M": [5.1, 4.1]}),
        "futures": pd.DataFrame({"date": days, "contract": "EDU2001", "close": [price, 96.0]}),
        "overnight": pd.DataFrame({"date": pd.bdate_range("2001-06-01", "2001-12-31"), "ON": 5.0}),
    }
    result = backtester.run({"market": "eurodollar", "data": data, "strategies": [use]})
    figures = figures_of(result)
    reality = figures["reality"]
    assert result.trades["status"].tolist() == ["closed"]
    assert (reality["main_cause"], any(reality["causes"].values()), reality["interval"]) == (
        None,
        False,
        None,
    )
    assert not any(words in " ".join(figures["verdict"]) for words in ("basis", "noise", "lasting", "95%"))
    with pytest.raises(backtester.BacktesterError, match="nothing to draw"):
        result.plot("causes")
