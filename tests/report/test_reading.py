"""What makes a page readable: its words, its clipped charts, and its tables in a browser."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester.exhibits.sections import Chart
from backtester.report.figures import stacked_figure
from backtester.report.sections import drawing_of
from tests.helpers import ROOT, simulated
from tests.report.test_pages import CHROMIUM

FORMULA = '=HYPERLINK("x"),1'
CLIPPED = """[...document.querySelectorAll('html, .scroll, th, td')]
    .filter((box) => box.clientWidth && box.scrollWidth > box.clientWidth + 1).map((box) => box.innerText)"""


def drawn(values):
    chart = Chart("gap", pd.DataFrame({"gap": values}), "", "")
    return stacked_figure([("", drawing_of(chart))], False).axes[0]


def test_a_spike_is_clipped_marked_and_measured():
    values = 10 * np.sin(np.arange(2000))
    values[[300, 900]] = 2000, 500
    axes = drawn(values)
    low, high = axes.get_ylim()
    assert -12 < low < -9.9
    assert 10 < high < 20
    assert axes.get_title("right") == "Clipped: 2 points, up to 2,000"
    assert axes.lines[-1].get_xydata().tolist() == [[300, high], [900, high]]


@pytest.mark.parametrize("values", [np.arange(2000.0) ** 3, np.eye(2000)[7]], ids=["a trend", "one event"])
def test_a_series_that_no_spike_flattens_is_shown_whole(values):
    axes = drawn(values)
    assert (axes.get_ylim()[1] >= values.max(), axes.get_title("right")) == (True, "")


@pytest.mark.slow
def test_a_run_with_no_trade_has_no_empty_part(tmp_path):
    backtester.run(simulated(days=30), out=tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text()
    assert re.findall(r"<h3[^>]*>(.*?)</h3>", page) == ["The gap against its band"]
    assert [part for part in ('id="list"', 'id="refusals"', "<td>n/a", "hit rate") if part in page] == []


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
def test_a_page_folds_fits_and_saves_its_tables_in_a_browser(cli):
    from playwright.sync_api import expect, sync_playwright

    config = simulated(strategies=[{"use": "term_carry", "name": FORMULA}], days=300, random_gaps=40, typos=2)
    trades = backtester.run(config, out="out").trades
    assert cli("report", "out", ROOT / "tests/report/format_1", "--out", "both.html").status == 0
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(offline=True)

        def saved(title):
            with page.expect_download() as download:
                page.locator("header", has_text=title).get_by_role("button").click()
            with open(download.value.path(), encoding="utf-8-sig", newline="") as file:
                return list(csv.DictReader(file))

        page.goto(Path("out/report.html").resolve().as_uri() + "#money-1")
        expect(page.locator("#money-1")).to_be_in_viewport()
        expect(page.locator("#trades")).to_be_hidden()
        total = saved("What made the realised result")[-1]
        assert total == {"Line": "Realised", "USD": f"{trades['realised'].sum():.2f}"}
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        expect(page.locator("tr.trade")).to_have_count(30)
        listed = saved("Each trade")
        assert [row["Entry"] for row in listed] == trades["entry_date"].dt.strftime("%Y-%m-%d").tolist()
        assert (len(listed) > 30, listed[0]["Strategy"]) == (True, f"'{FORMULA}")
        page.locator("tr.trade").first.click()
        for other in (None, "both.html"):
            if other:
                page.goto(Path(other).resolve().as_uri())
            for width in (1280, 390):
                page.set_viewport_size({"width": width, "height": 900})
                page.evaluate("new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)))")
                assert page.evaluate(CLIPPED) == []
            words = re.sub(
                r"term_carry|tbill_discount|\S*format_1|\S+\.(csv|py)", "", page.inner_text("body")
            )
            words = "\n".join(line for line in words.splitlines() if "give data." not in line)
            assert re.findall(r"\w+_\w+|undoubted|sharpe|(?:costs|risk|data)\.\w+", words) == []
