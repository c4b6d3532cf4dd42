"""Every output leads with what could have been dealt, and has the profit on paper beside it."""

import json
import re
from pathlib import Path

import openpyxl
import pytest

import backtester
from backtester.testing import small_market
from tests.helpers import CONFIGS, NO_COSTS, buy, scripted

DUNMALL = CONFIGS / "dunmall_1982.yaml"
PRICES = [95.0, 95.16, 95.2, 95.2, 95.2]
"""Bought on the first day it makes 20 bp, which is $500. Bought on the second it makes $100."""


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """A run that could be dealt a quote later, and one that could not be tested."""
    folder, config = tmp_path_factory.mktemp("runs"), small_market(days=5, prices={"EDM2001": PRICES})
    config["data"]["overnight"]["ON"] = 0.0
    strategies = [{"use": scripted({"2001-01-02": buy("EDM2001")}), "name": "s"}]
    for name, each in {
        "dealt": config | {"costs": NO_COSTS, "strategies": strategies},
        "untested": DUNMALL,
    }.items():
        backtester.run(each, out=folder / name, report=False, xlsx=True)
    return folder


def words_of(page):
    body = Path(page).read_text().partition("<body")[2]
    return " ".join(re.sub(r"<[^>]*>", " ", body).replace("&amp;", "&").split())


@pytest.mark.slow
def test_the_terminal_leads_with_it(cli):
    config = small_market(days=5, prices={"EDM2001": PRICES})
    config["data"]["overnight"]["ON"] = 0.0
    data = {key: f"{key}.csv" for key in ("curve", "futures", "overnight")}
    for key in data:
        config["data"][key].to_csv(f"{key}.csv", index=False)
    Path("holds.py").write_text(
        "from backtester import Strategy\n\n\nclass Holds(Strategy):\n    def on_quote(self, market, book):\n"
        "        return None if book.trades() else book.buy('EDM2001')\n"
    )
    Path("c.yaml").write_text(
        json.dumps(config | {"data": data, "costs": NO_COSTS, "strategies": ["holds.py"]})
    )
    out = " ".join(cli("run", "c.yaml", "--no-report").out.split())
    assert "$100 could have been dealt, against $500 on paper" in out
    assert "Totals, in USD holds.py could have been dealt 100.00 trading P&L on paper 500.00" in out


@pytest.mark.slow
def test_the_terminal_says_when_it_was_not_tested(cli):
    out = " ".join(cli("run", DUNMALL, "--no-report").out.split())
    assert "not tested a quote later, against $1,268 on paper" in out
    assert "could have been dealt not tested trading P&L on paper 1,268.32" in out


BOTH_RUNS = pytest.mark.parametrize(
    ("name", "dealable", "paper"), [("dealt", 100, 500), ("untested", None, 1268.32)]
)


@pytest.mark.slow
@pytest.mark.every_case
@BOTH_RUNS
def test_the_summary_leads_with_it(folders, name, dealable, paper):
    (figures,) = json.loads((folders / name / "summary.json").read_text())["strategies"].values()
    amounts = [(key, value) for key, value in figures.items() if not isinstance(value, str | list | dict)]
    assert amounts[:2] == [("dealable_pnl", dealable), ("trading_pnl", paper)]


@BOTH_RUNS
def test_the_workbook_leads_with_it(folders, name, dealable, paper):
    rows = list(openpyxl.load_workbook(folders / name / "result.xlsx")["summary"].values)
    assert rows[2:4] == [("dealable_pnl", dealable or "not tested"), ("trading_pnl", paper)]


def test_the_tables_of_an_untested_run_are_blank_and_not_zero(folders):
    result = backtester.open_run(folders / "untested")
    columns = result.totals["dealable_pnl"], result.trades["dealable"], result.equity["dealable_pnl"]
    assert [(len(each) > 0, each.count()) for each in columns] == [(True, 0)] * 3


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("name", "window", "dealable", "paper"),
    [
        ("dealt", [], "$100", "$500"),
        ("dealt", ["--to", "2001-01-03"], "$0", "$400"),
        ("untested", [], "not tested", "$1,268"),
        ("untested", ["--from", "1982-01-01"], "not tested", "$1,268"),
    ],
)
def test_the_page_and_a_window_of_it_lead_with_it(cli, folders, name, window, dealable, paper):
    assert cli("report", folders / name, *window, "--out", "page.html").status == 0
    tiles = re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", Path("page.html").read_text())
    assert tiles[:2] == [("Could have been dealt", dealable), ("Trading P&amp;L on paper", paper)]
    sentence = f"{dealable} could have been dealt, against {paper} on paper"
    assert (sentence in words_of("page.html")) == (name == "dealt")
    assert ("$0 could have been dealt" in words_of("page.html")) == (dealable == "$0")


@pytest.mark.slow
def test_the_comparison_leads_with_it(cli, folders):
    assert cli("report", folders / "dealt", folders / "untested", "--out", "both.html").status == 0
    rows = r"Could have been dealt 100(\.00)? not tested .*? On paper 500(\.00)? 1,268(\.32)? Trades"
    assert re.search(rows, words_of("both.html"))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "rungs"), [("dealt", [500, 500, 500, 100]), ("untested", [1268.32] * 3)])
def test_the_ladder_is_drawn_with_a_bar_for_each_rung_that_has_a_figure(folders, name, rungs):
    (axes,) = backtester.open_run(folders / name).plot("ladder").axes
    assert [bar.get_width() for bar in axes.patches] == rungs
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels == ["On paper", "On live quotes", "Beyond doubt", "A quote later"][: len(rungs)]
