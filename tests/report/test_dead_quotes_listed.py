"""A run's folder and its page name each quote that was set aside."""

import pytest

import backtester
from backtester.testing import small_market

HEADING = "date,source,series,reason"


def flawed():
    """September has no volume on Thursday, and a tenor leaps on Friday."""
    config = small_market(days=6)
    futures, curve = config["data"]["futures"], config["data"]["curve"]
    futures["volume"] = 9 * ~((futures["contract"] == "EDU2001") & (futures["date"] == "2001-01-04"))
    curve.loc[curve["date"] == "2001-01-05", "6M"] += 1
    return config | {"strategies": ["term_carry"]}


@pytest.mark.slow
def test_the_folder_lists_each_with_its_reason(tmp_path):
    result = backtester.run(flawed(), out=tmp_path / "run", report=False)
    assert (tmp_path / "run/dead_quotes.csv").read_text().splitlines() == [
        HEADING,
        "2001-01-04,futures,EDU2001,it had no volume",
        "2001-01-05,curve,6M,it leapt while the rest of the market did not",
    ]
    assert backtester.open_run(tmp_path / "run").dead_quotes.equals(result.dead_quotes)


@pytest.mark.slow
def test_a_run_on_all_quotes_lists_none(tmp_path):
    backtester.run(flawed() | {"quotes": "all"}, out=tmp_path / "run", report=False)
    assert (tmp_path / "run/dead_quotes.csv").read_text().splitlines() == [HEADING]


@pytest.mark.slow
def test_the_page_gives_the_reasons(tmp_path):
    backtester.run(flawed(), out=tmp_path / "run")
    listed = (tmp_path / "run/report.html").read_text().partition("Dead quotes that were set aside")[2]
    table = listed.partition("</table>")[0]
    assert ("had no volume" in table, "leapt while" in table) == (True, True)
