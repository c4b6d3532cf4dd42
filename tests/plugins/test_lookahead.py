"""The look-ahead check."""

import json
import shutil
import site
import sys
from pathlib import Path

import pytest

import backtester
from backtester.testing import small_market
from tests.helpers import CONFIGS
from tests.plugin_files import strategy

PEEK = "data = market._futures.table.query('contract == \"EDM2001\" and date > @market.date')\n        "


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "verdict"),
    [
        (
            strategy(
                PEEK
                + "if len(data) and data.close.iloc[0] > market.price('EDM2001'): yield book.buy('EDM2001')"
            ),
            "it looks ahead: with all that was unknown on",
        ),
        (
            strategy(
                "yield book.buy('EDM2001', len(ROWS))", "import pandas; ROWS = pandas.read_csv('f.csv')"
            ),
            "opens the data file",
        ),
        (strategy("yield book.buy('EDM2001', random.randint(1, 999))", "import random"), "not repeatable"),
    ],
)
def test_check_catches_a_cheat(cli, project, source, verdict):
    status, out, _ = cli("strategy", "check", project(source))
    assert (status, verdict in out) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "price"), [("examples", "open"), ("tbill", "close"), ("sofr_3m", "close")]
)
def test_check_passes_honest_strategies(cli, config, price):
    status, out, err = cli(
        "strategy", "check", CONFIGS / f"{config}.yaml", "--samples", 2, "--set", f"price={price}"
    )
    assert (status, "passed" in out, err) == (0, True, "")


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("is_installed", [False, True])
def test_check_catches_a_module_that_reads_the_data_as_it_is_imported(
    cli, project, monkeypatch, tmp_path, is_installed
):
    name = f"peeker_{is_installed}"
    source = strategy("yield book.buy('EDM2001', len(ROWS))", "ROWS = open('f.csv').read()[:3]")
    config = project(source, f"{name}:Mine", f"lib/{name}.py")
    if is_installed:
        Path("lib/peeker-1.dist-info").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "lib")
    status, out, _ = cli("strategy", "check", config, "--samples", 1)
    assert (status, "opens the data file" in out) == (2, True)


@pytest.mark.slow
def test_a_check_with_no_order_is_inconclusive(cli, project):
    status, out, _ = cli("strategy", "check", project(strategy("return []")), "--samples", 1)
    assert (status, "inconclusive" in out, "passed" in out) == (0, True, False)


@pytest.mark.parametrize(
    ("market", "settings", "tenor"),
    [("sofr_3m", {}, "ON"), ("eurodollar", {"price": "open", "open_time": "before_fixing"}, "3M")],
)
def test_check_alters_todays_rows_that_are_not_yet_published(cli, market, settings, tenor):
    data = small_market(market, days=30)["data"]
    data["curve"]["ON"] = data["overnight"]["ON"]
    for key in ("curve", "futures"):
        data[key].to_csv(f"{key}.csv", index=False)
    today = f"market._futures.history.curve[{tenor!r}][str(market.date)]"
    Path("mine.py").write_text(strategy(f"yield book.buy([*market.prices()][-1], round(100 * {today}))"))
    config = {"market": market, "data": {"curve": "curve.csv", "futures": "futures.csv"}, **settings}
    Path("c.yaml").write_text(json.dumps(config | {"strategies": ["mine.py"]}))
    status, out, _ = cli("strategy", "check", "c.yaml", "--samples", 2)
    assert (status, "it looks ahead" in out) == (2, True)


@pytest.mark.slow
def test_check_gives_the_runs_warnings(cli):
    config = {"market": "euribor", "data": {"simulate": {"days": 30}}, "interpolation": {"extrapolate": True}}
    Path("c.yaml").write_text(json.dumps(config | {"strategies": ["term_carry"]}))
    assert "extrapolate" in cli("strategy", "check", "c.yaml", "--samples", 1).err


@pytest.mark.parametrize(
    "top", ["open('copy.csv').close()", "import sqlite3; sqlite3.connect('copy.csv').close()"]
)
def test_a_check_of_a_plug_in_with_its_own_copy_of_the_data_is_inconclusive(cli, project, top):
    config = project(strategy("yield book.buy('EDM2001')", top))
    shutil.copy("f.csv", "copy.csv")
    status, out, _ = cli("strategy", "check", config, "--samples", 1)
    assert (status, "inconclusive" in out, "passed" in out, "copy.csv" in out) == (0, True, False, True)


def test_a_copy_among_the_installed_packages_is_seen_too(project, monkeypatch, tmp_path):
    config = project(
        strategy("yield book.buy('EDM2001')", "open('copy.csv').close(); open('own.dat').close()")
    )
    shutil.copy("f.csv", "copy.csv")
    Path("own.dat").touch()
    monkeypatch.setattr(site, "USER_SITE", str(tmp_path))
    (words,) = backtester.check_strategy(config, samples=1).strategies["in_words"]
    assert (words.startswith("inconclusive"), "copy.csv" in words, "own.dat" in words) == (True, True, False)


@pytest.mark.slow
def test_a_check_of_a_strategy_that_holds_a_table_is_inconclusive():
    market = small_market(days=10)
    futures = market["data"]["futures"].copy()

    class Honest(backtester.Strategy):
        def on_quote(self, market, book):
            yield book.buy("EDM2001")

    class InAnAttribute(Honest):
        table = futures

    class InAVariable(Honest):
        def on_start(self):
            self.rows = len(futures)

    def count_rows():
        return len(futures)

    class InAFunction(Honest):
        def on_start(self):
            self.rows = count_rows()

    kinds = [Honest, InAnAttribute, InAVariable, InAFunction]
    found = backtester.check_strategy(market | {"strategies": kinds}, samples=1)
    assert found.strategies["verdict"].tolist() == ["passed", *["inconclusive"] * 3]
    assert "uses the table `futures`" in found.strategies["in_words"]["InAVariable"]


@pytest.mark.slow
def test_checking_again_adds_no_audit_hook(monkeypatch):
    config, added = small_market(days=5) | {"strategies": ["term_carry"]}, []
    backtester.check_strategy(config, samples=1)
    monkeypatch.setattr(sys, "addaudithook", added.append)
    backtester.check_strategy(config, samples=1)
    assert added == []
