"""The page's list of suspect quotes."""

import html

import pytest

import backtester
from tests.helpers import simulated


@pytest.mark.slow
def test_each_series_that_is_wrong_on_one_day_has_its_own_detail(tmp_path):
    tables = backtester.load(simulated(days=60)).tables
    tables["curve"].loc[30, ["4M", "9M"]] += [0.9, 1.4]
    config = {"market": "eurodollar", "data": tables, "strategies": ["term_carry"]}
    result = backtester.run(config, out=tmp_path / "run")
    suspects = result.findings.query("suspect")
    assert (sorted(suspects["series"]), suspects["kind"].nunique()) == (["4M", "9M"], 1)
    page = html.unescape((tmp_path / "run/report.html").read_text())
    rows = page.split("Suspect quotes</h4>")[1].split("<tr")
    for series, detail in zip(suspects["series"], suspects["detail"], strict=True):
        assert any(f">{series}<" in row and detail in row for row in rows)
