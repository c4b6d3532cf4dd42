"""Loading plug-ins, and checking them."""

import json
import os
import shutil
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import backtester
from backtester import BacktesterError
from backtester.conventions.markets import MARKETS
from backtester.testing import backtest, small_market
from tests.helpers import COMMAND, CONFIGS, ROOT

HEAD = "from backtester import Strategy\n"
CONFIG = "market: eurodollar\ndata: {curve: c.csv, futures: f.csv}\nstrategies:\n  - use: %s\n"


def strategy(body, top=""):
    return (
        f"{HEAD}{top}\nclass Mine(Strategy):\n    size: int = 1\n    def on_quote(self, market, book):\n  "
        f"      {body}\n"
    )


@pytest.fixture
def project(cli, tmp_path):
    cli("simulate", "--days", 60, "--set", "noise_bp=3", "--out", "sim")
    for name, key in (("c", "curve"), ("f", "futures")):
        (tmp_path / f"sim/simulated_eurodollar_{key}.csv").rename(f"{name}.csv")

    def project(source, use="mine.py:Mine", file="mine.py"):
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).write_text(source)
        Path("c.yaml").write_text(CONFIG % use)
        return "c.yaml"

    return project


BUYS = strategy("yield book.buy('EDM2001', self.size)")


@pytest.mark.parametrize(
    ("use", "file"), [("mine.py", "mine.py"), ("mine:Mine", "mine.py"), ("mine", "strategies/mine.py")]
)
def test_the_ways_to_name_a_plug_in(project, use, file):
    assert backtester.run(project(BUYS, use, file)).totals["trades"].to_dict() == {use: 60}


def test_a_plug_in_in_a_local_package_may_import_relatively(project):
    source = strategy("yield book.buy('EDM2001', SIZE)", "from .sizes import SIZE")
    config = project(source, "desk_ideas.mine:Mine", "desk_ideas/mine.py")
    Path("desk_ideas/sizes.py").write_text("SIZE = 4")
    assert backtester.run(config).trades["contracts"][0] == 4


def test_an_edited_sibling_is_read_again(project):
    config, sizes = project(strategy("yield book.buy('EDM2001', lots.SIZE)", "import lots")), []
    for size in (2, 3):
        Path("lots.py").write_text(f"SIZE = {size}")
        result = backtester.run(config)
        sizes.append(result.trades["contracts"][0])
    assert sizes == [2, 3]
    assert list(result.manifest["strategies"]["mine.py:Mine"]["source_sha256"]) == ["lots.py", "mine.py"]


@pytest.mark.parametrize(
    ("source", "use", "message"),
    [
        (
            strategy("pass", "import not_installed"),
            "mine.py",
            r"mine.py\", line 2.*No module named 'not_installed'",
        ),
        (strategy("pass("), "mine.py", r"mine.py\", line 6.*SyntaxError"),
        (
            strategy("return 1 / 0"),
            "mine.py",
            r"failed on 2001-01-02 at the close.*mine.py\", line 6.*ZeroDivisionError",
        ),
        (strategy("raise SystemExit(0)"), "mine.py", "SystemExit"),
        (BUYS, "mine.py:Mien", "c.yaml, line 4.*has no strategy Mien. Did you mean Mine"),
        (BUYS, "mien.py", "Did you mean mine.py"),
        (
            BUYS,
            "mine.py\n    params: {size: many}",
            "line 5: strategies.0.params.size: expected a valid integer",
        ),
        (BUYS.replace("int = 1", "int"), "mine.py", "`size` is missing"),
        (BUYS.replace("size: int", "size: Strategy"), "mine.py", "parameters of Mine cannot be read"),
    ],
)
def test_a_fault_shows_the_authors_lines_and_none_of_ours(project, source, use, message):
    with pytest.raises(BacktesterError, match=f"(?s){message}") as caught:
        backtester.run(project(source, use))
    assert str(ROOT / "backtester") not in str(caught.value)


def test_list_shows_parameters_and_what_failed(cli, project):
    project(BUYS, file="strategies/mine.py")
    Path("strategies/broken.py").write_text("import not_installed")
    Path("strategies/helper.py").write_text("X = 1")
    status, out, _ = cli("strategy", "list")
    assert (status, "helper" in out) == (0, False)
    for expected in (
        "mine (local)",
        "size: int = 1",
        "term_carry (bundled)",
        "broken (local): cannot be used",
        "not_installed",
    ):
        assert expected in out


@pytest.mark.slow
def test_a_plug_in_installed_from_its_own_wheel_is_found_by_name(project, tmp_path):
    files = {
        "extra_trades.py": BUYS,
        "extra_trades-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: extra-trades\nVersion: 1\n",
        "extra_trades-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "extra_trades-1.dist-info/entry_points.txt": "[backtester.strategies]\nextra = extra_trades:Mine\n",
        "extra_trades-1.dist-info/RECORD": "",
    }
    with zipfile.ZipFile(wheel := "extra_trades-1-py3-none-any.whl", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--target", "site", wheel],
        check=True,
        capture_output=True,
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [*COMMAND, "run", project("", "extra"), "--no-report"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert "extra: eurodollar" in done.stdout


def test_new_and_init_never_overwrite(cli):
    assert cli("strategy", "new", "MyIdea").status == 0
    Path("strategies/my_idea.py").write_text("mine")
    assert (cli("strategy", "new", "my_idea").status, Path("strategies/my_idea.py").read_text()) == (
        2,
        "mine",
    )
    assert (cli("init", "p").status, cli("init", "p").status, cli("strategy", "new", "../x").status) == (
        0,
        2,
        2,
    )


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
    today = f"market._cash.history.curve[{tenor!r}][str(market.date)]"
    Path("mine.py").write_text(strategy(f"yield book.buy([*market.prices()][-1], round(100 * {today}))"))
    config = {"market": market, "data": {"curve": "curve.csv", "futures": "futures.csv"}, **settings}
    Path("c.yaml").write_text(json.dumps(config | {"strategies": ["mine.py"]}))
    status, out, _ = cli("strategy", "check", "c.yaml", "--samples", 2)
    assert (status, "it looks ahead" in out) == (2, True)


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


def test_checking_again_adds_no_audit_hook(monkeypatch):
    config, added = small_market(days=5) | {"strategies": ["term_carry"]}, []
    backtester.check_strategy(config, samples=1)
    monkeypatch.setattr(sys, "addaudithook", added.append)
    backtester.check_strategy(config, samples=1)
    assert added == []


OWN_ERROR = """from backtester import BacktesterError
class TooWide(BacktesterError):
    def __init__(self, contract, gap):
        super().__init__(f"{contract} is {gap} bp away")
"""


@pytest.mark.parametrize(
    ("body", "top", "cause"),
    [
        ("raise TooWide('EDM2001', 80)", OWN_ERROR, "EDM2001 is 80 bp away"),
        (
            "raise TooWide('EDM2001', 80)",
            OWN_ERROR + "    def __str__(self): return 'own words'",
            "own words",
        ),
        ("raise TooWide('x' * 10**6, 80)", OWN_ERROR, "cut at 5,000 characters"),
        ("yield market.bases()[0].decline('x' * 10**6)", "", "a reason may have up to 1,000 characters"),
        ("book.record('x' * 10**6, 1)", "", "a record's name may have up to 200 characters"),
        ("yield book.sell('x' * 10**6)", "", "a contract's name may have up to 200"),
        ("yield Package(Future('x' * 10**6, 1))", "from backtester import Future, Package", "up to 200"),
        ("bytearray(2**60)", "", "the memory ran out"),
    ],
)
def test_a_plug_ins_own_error_or_excess_is_a_short_message(cli, project, body, top, cause):
    status, _, err = cli("run", project(strategy(body, top)), "--no-report")
    assert (status, cause in err, "failed on 2001-01-02" in err) == (2, True, True)
    assert ("Traceback" in err, len(err) < 10_000) == (False, True)


def test_a_program_can_catch_its_own_class_of_error():
    class TooWideError(BacktesterError):
        def __init__(self, contract, gap_bp):
            super().__init__(f"{contract} is too wide")
            self.gap_bp = gap_bp

    class Raises(backtester.Strategy):
        def on_start(self):
            raise TooWideError("EDM2001", 80)

    with pytest.raises(TooWideError, match=r"(?s)failed in on_start.*EDM2001 is too wide") as caught:
        backtest(Raises, small_market(days=2))
    assert caught.value.gap_bp == 80


@pytest.mark.parametrize(
    ("use", "market", "params", "cause"),
    [
        ("overnight_roll", "sofr_3m", {}, "use term_carry"),
        ("overnight_roll", "fed_funds", {}, "use term_carry"),
        ("tbill_discount", "euribor", {}, "needs a future on bills"),
        ("futures_spread", "sofr_1m", {"front": "sofr_1m", "against": "sofr_1m"}, "needs two markets"),
    ],
)
def test_a_bundled_strategy_on_a_market_that_it_cannot_trade_gives_only_a_message(use, market, params, cause):
    with pytest.raises(BacktesterError, match=cause) as caught:
        backtest(use, small_market(market, days=3), **params)
    assert ("Traceback" in str(caught.value), ".py" in str(caught.value)) == (False, False)


@pytest.mark.parametrize("days", [1, 9])
@pytest.mark.parametrize("market", MARKETS)
def test_every_small_market_runs_however_short(market, days):
    result = backtest("term_carry", small_market(market, days=days))
    assert (len(result.equity), len(result.trades)) == (days, 0)
