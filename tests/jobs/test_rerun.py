"""Running a saved run again."""

import shutil
from pathlib import Path

import pytest

import backtester
from backtester.assembly import dataset
from backtester.testing import small_market
from tests.helpers import CONFIGS, closes, contents, flat, scripted

STRATEGY = """
from pathlib import Path
from backtester import Strategy

Path("ran").touch()


class Mine(Strategy):
    extra: int = 0

    def on_quote(self, market, book):
        from sizes.lots import SIZE

        if not book.position("EDM2001"):
            yield book.buy("EDM2001", SIZE + self.extra)
"""
BASE = """
market: eurodollar
data: {curve: curve.csv, futures: "futures*.csv"}
interpolation: {meetings: meetings.csv}
costs: {futures_fee: 0}
strategies: [{use: "mine.py:Mine", name: mine}]
"""
SAME = "The summary and every table are the same as before."


@pytest.fixture
def saved(cli):
    """A run in `out` that bought three contracts, which gained 10 bp."""
    Path("project/base/sizes").mkdir(parents=True)
    files = {
        "base/mine.py": STRATEGY,
        "base/sizes/lots.py": "SIZE = 2\n",
        "base/base.yaml": BASE,
        "base/meetings.csv": "date\n2001-03-20\n",
        "base/curve.csv": flat("2001-03-01", "2001-03-06").to_csv(index=False),
        "base/futures1.csv": closes("EDM2001", {"2001-03-05": 95.0}).to_csv(index=False),
        "base/futures2.csv": closes("EDM2001", {"2001-03-06": 95.1}).to_csv(index=False),
        "c.yaml": "extends: base/base.yaml\n",
    }
    for name, text in files.items():
        Path("project", name).write_text(text)
    assert cli("run", "project/c.yaml", "--out", "out", "--no-report", "--set", "mine.extra=1").status == 0
    assert backtester.open_run("out").totals["trading_pnl"]["mine"] == 750
    Path("ran").unlink()
    return lambda: cli("rerun", "out", "--data-dir", "project")


@pytest.mark.slow
def test_it_runs_the_saved_code_and_config_and_leaves_the_folder_alone(saved, monkeypatch):
    Path("project/base/sizes/lots.py").write_text("SIZE = 50\n")
    monkeypatch.syspath_prepend("project/base")
    for name in ("base/mine.py", "base/base.yaml", "c.yaml"):
        Path("project", name).unlink()
    before = contents(Path("out"))
    status, out, _ = saved()
    assert (status, Path("ran").exists(), contents(Path("out"))) == (0, True, before)
    assert out.index("4 files unchanged") < out.index("Running the code saved in") < out.index(SAME)


@pytest.mark.slow
def test_report_and_open_run_never_run_it(saved, cli):
    assert cli("report", "out").status == 0
    backtester.open_run("out")
    assert not Path("ran").exists()


@pytest.mark.slow
def test_the_folder_is_the_same_wherever_the_project_is(saved, cli, tmp_path):
    shutil.copytree("project", "far/away")
    cli("run", tmp_path / "far/away/c.yaml", "--out", "far/out", "--no-report", "--set", "mine.extra=1")
    assert contents(Path("far/out")) == contents(Path("out"))
    assert Path("out/code/1/sizes/lots.py").read_text() == "SIZE = 2\n"


@pytest.mark.slow
def test_a_changed_input_is_named_with_the_figures_and_rows_that_it_moves(saved):
    closes("EDM2001", {"2001-03-06": 95.2}).to_csv("project/base/futures2.csv", index=False)
    status, out, _ = saved()
    assert (status, "base/futures2.csv has changed since the run" in out) == (1, True)
    assert "strategies.mine.trading_pnl was 750.0, now 1500.0" in out
    assert "row 1 (2001-03-05, mine, EDM2001): unrealised was 750.0, now 1500.0" in out
    assert "legs.csv" not in out


@pytest.mark.slow
def test_a_file_that_a_glob_gains_or_loses_is_named(saved):
    Path("project/base/futures2.csv").rename("project/base/futures3.csv")
    status, out, _ = saved()
    assert (status, "futures3.csv is new" in out, "futures2.csv was read by the run" in out) == (
        1,
        True,
        True,
    )
    assert "the same as before, though the inputs are not" in out


@pytest.mark.slow
def test_another_version_is_named_and_is_no_failure(saved, monkeypatch):
    monkeypatch.setattr(dataset, "VERSION", "99.0")
    status, out, _ = saved()
    assert (status, "and is now 99.0" in out) == (0, True)


@pytest.mark.slow
def test_data_is_sought_nearby_and_else_asked_for(saved, cli):
    status, _, err = cli("rerun", "out")
    assert (status, "base/curve.csv" in err, "Give --data-dir" in err) == (2, True, True)
    assert not Path("ran").exists()
    Path("project/reports").mkdir()
    shutil.move("out", "project/reports/c")
    assert cli("rerun", "project/reports/c").status == 0


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("name", ["code/1/sizes/lots.py", "config.json", "trades.csv", "manifest.json"])
def test_a_changed_folder_is_refused_before_any_code_runs(saved, name):
    path = Path("out", name)
    path.write_text(path.read_text().replace("mine", "ours").replace("SIZE", "LOTS"))
    status, _, err = saved()
    assert (status, str(path) in err, "has changed since the run" in err) == (2, True, True)
    assert not Path("ran").exists()


@pytest.mark.slow
def test_windows_line_endings_are_no_change_and_a_lost_file_is_named(saved):
    for name, content in contents(Path("out")).items():
        Path("out", name).write_bytes(content.replace(b"\n", b"\r\n"))
    assert saved().status == 0
    Path("out/code/1/sizes/lots.py").unlink()
    status, _, err = saved()
    assert (status, "lots.py" in err, "is not a whole run folder" in err) == (2, True, True)


@pytest.mark.slow
def test_a_package_that_is_named_as_a_module_is_kept(cli, monkeypatch):
    Path("lib/desk_rules").mkdir(parents=True)
    Path("lib/desk_rules/__init__.py").write_text("SIZE = 2\n")
    Path("lib/desk_rules/idea.py").write_text(STRATEGY.replace("sizes.lots", "."))
    monkeypatch.syspath_prepend("lib")
    config = {"market": "eurodollar", "data": {"simulate": {"days": 5}}, "strategies": "desk_rules.idea:Mine"}
    backtester.run(config, out="out", report=False)
    Path("lib/desk_rules/__init__.py").write_text("SIZE = 70\n")
    assert cli("rerun", "out").status == 0


@pytest.mark.slow
def test_several_simulated_markets_repeat(cli):
    shorter = {"markets.sr3.data.simulate.days": 80, "markets.sr3.horizon": "1Y"}
    backtester.run(CONFIGS / "desk.yaml", out="out", report=False, set=shorter)
    status, out, _ = cli("rerun", "out")
    assert (status, out.startswith("Simulated data"), SAME in out) == (0, True, True)


@pytest.mark.slow
def test_the_demo_repeats(cli):
    cli("demo")
    status, out, _ = cli("rerun", "reports/demo")
    assert (status, "term_carry, overnight_roll, tbill_discount" in out) == (0, True)


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("use", "reason"),
    [
        ("term_carry", "data.futures was a DataFrame"),
        (scripted({}), "strategy Scripted was given as a class"),
        (scripted({})(), "strategy Scripted was given as an instance"),
    ],
)
def test_a_run_on_python_objects_says_why_it_cannot_be_repeated(cli, use, reason):
    backtester.run(small_market(days=3) | {"strategies": [use]}, out="out", report=False)
    status, _, err = cli("rerun", "out")
    assert (status, reason in err) == (2, True)
