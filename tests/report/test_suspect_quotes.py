"""The page's list of suspect quotes."""

import html
from pathlib import Path

import pytest

import backtester
from tests.helpers import simulated


@pytest.mark.slow
def test_each_series_that_is_wrong_on_one_day_has_its_own_detail():
    tables = backtester.load(simulated(days=60)).tables
    tables["curve"].loc[30, ["4M", "9M"]] += [0.9, 1.4]
    result = backtester.run({"market": "eurodollar", "data": tables, "strategies": ["term_carry"]}, out="run")
    suspects = result.findings.query("suspect")
    assert (sorted(suspects["series"]), suspects["kind"].nunique()) == (["4M", "9M"], 1)
    rows = html.unescape(Path("run/report.html").read_text()).split("Suspect quotes</h4>")[1].split("<tr")
    for series, detail in zip(suspects["series"], suspects["detail"], strict=True):
        assert any(f">{series}<" in row and detail in row for row in rows)
