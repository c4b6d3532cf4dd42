"""Wherever a sweep runs, and however it is stopped, it gives one table and leaves no process behind."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest
from distributed import Client
from nbclient import NotebookClient

import backtester
from tests.helpers import COMMAND
from tests.sweeps.processes import has_ended, wait_until

# The sibling is imported late, and `trip` lets a test kill whichever process first reaches one point.
PLUGIN = """
import os, signal, time
from backtester import Strategy

class Wide(Strategy):
    margin_bp: float = 0

    def on_start(self):
        if log := os.environ.get("SWEEP_LOG"):
            print(self.margin_bp, file=open(log, "a"))
        if self.margin_bp == 10 and os.path.exists(trip := os.environ.get("SWEEP_TRIP", "")):
            name = open(trip).read()
            if name != "always":
                os.remove(trip)
            os.kill(os.getppid() if name == "parent" else os.getpid(), getattr(signal, name, signal.SIGKILL))
            time.sleep(30)

    def on_quote(self, market, book):
        from rules import is_wide
        return [basis.cash_and_carry() for basis in market.bases() if is_wide(basis, self.margin_bp)]
"""
RULES = "def is_wide(basis, margin_bp):\n    return basis.excess_bp > margin_bp + 0 / (margin_bp - 13)\n"
CONFIG = """
extends: sim/config.yaml
strategies: [{use: wide.py, name: wide}]
sweep:
  grid:
    wide.margin_bp: [-5, 0, 10, 13]
    costs.spread_bp: [6, 12.5]
"""
SWEEP = ["sweep", "c.yaml", "--out", "out"]


@pytest.fixture
def project(cli, tmp_path, monkeypatch):
    cli("simulate", "--days", 300, "--set", "random_gaps=20", "--out", "sim")
    for name, text in {"wide.py": PLUGIN, "rules.py": RULES, "c.yaml": CONFIG}.items():
        Path(name).write_text(text)
    monkeypatch.setenv("SWEEP_TRIP", str(tmp_path / "trip"))
    monkeypatch.setenv("SWEEP_LOG", str(tmp_path / "log"))


@pytest.fixture
def expected(cli, project):
    assert cli("sweep", "c.yaml", "--out", "alone").status == 0
    Path("log").unlink()
    return Path("alone/sweep.csv").read_bytes()


def command(*arguments):
    return subprocess.run([*COMMAND, *SWEEP, *arguments], capture_output=True, text=True, timeout=200)


@pytest.mark.slow
def test_each_row_is_the_run_that_it_names_and_a_failed_point_is_recorded(expected):
    table = pd.read_csv("alone/sweep.csv")
    assert list(table.columns[:4]) == ["wide.margin_bp", "costs.spread_bp", "strategy", "trades"]
    assert table["error"].notna().tolist() == [False] * 6 + [True] * 2
    assert "ZeroDivisionError" in table["error"].iloc[-1]
    alone = backtester.run(
        {
            "extends": "sim/config.yaml",
            "costs": {"spread_bp": 6},
            "strategies": [{"use": "wide.py", "params": {"margin_bp": 10}}],
        }
    )
    assert alone.totals["trades"].item() > 0
    assert table.loc[4, alone.totals.columns].tolist() == alone.totals.iloc[0].tolist()
    assert Path("alone/charts/1-map1.png").exists()


@pytest.mark.slow
def test_two_processes_give_the_same_file_though_one_is_killed(expected):
    Path("trip").write_text("SIGKILL")
    assert command("--jobs", "2").returncode == 0
    assert (Path("out/sweep.csv").read_bytes(), Path("trip").exists()) == (expected, False)


@pytest.mark.slow
def test_a_point_that_always_kills_its_worker_fails_alone(expected):
    Path("trip").write_text("always")
    assert_only_the_tripped_point_fails("--jobs", "2")


def assert_only_the_tripped_point_fails(*arguments):
    grid = "sweep.grid={wide.margin_bp: [-5, 10, 0], costs.spread_bp: [6]}"
    assert command(*arguments, "--set", grid).returncode == 0
    table, whole = pd.read_csv("out/sweep.csv"), pd.read_csv("alone/sweep.csv")
    assert table["error"].fillna("").tolist() == ["", "this point killed its worker", ""]
    assert table["trading_pnl"][[0, 2]].tolist() == whole["trading_pnl"][[0, 2]].tolist()


@pytest.mark.slow
def test_ctrl_c_leaves_no_process_behind(project):
    Path("trip").write_text("SIGSTOP")  # such a worker answers to nothing but a kill
    with subprocess.Popen(
        [*COMMAND, *SWEEP, "--jobs", "2"], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as client:
        wait_until(lambda: not Path("trip").exists())
        children = psutil.Process(client.pid).children(recursive=True)
        os.killpg(client.pid, signal.SIGINT)
        _, err = client.communicate(timeout=100)
    assert (client.returncode, len(children) >= 2) == (130, True)
    assert err == "Interrupted. The same command resumes from the points that were finished.\n"
    wait_until(lambda: all(map(has_ended, children)))


SCRIPT = """
import backtester

class Mine(backtester.Strategy):
    margin_bp: float = 0

    def on_quote(self, market, book):
        print("from a worker")
        return [basis.cash_and_carry() for basis in market.bases() if basis.excess_bp > self.margin_bp]

swept = backtester.sweep("c.yaml", set={"strategies.0.use": Mine}, jobs=2)
print(swept.points["trades"][:6].tolist())
"""


@pytest.mark.slow
def test_workers_need_no_main_guard_and_print_to_standard_error(expected):
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=200)
    assert json.loads(done.stdout) == pd.read_csv("alone/sweep.csv")["trades"][:6].tolist()
    assert "from a worker" in done.stderr


@pytest.mark.slow
def test_workers_run_a_class_from_a_notebook(expected):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SCRIPT)])
    outputs = NotebookClient(notebook, timeout=200).execute().cells[0].outputs
    printed = "".join(each.text for each in outputs if each.get("name") == "stdout")
    assert json.loads(printed) == pd.read_csv("alone/sweep.csv")["trades"][:6].tolist()


@contextmanager
def cluster(folder, nanny="--no-nanny"):
    """A scheduler and two workers on loopback, in a folder of their own. Gives its address."""
    folder.mkdir()
    dask, common = (
        [sys.executable, "-m", "dask"],
        [
            "--scheduler-file",
            "s.json",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ],
    )
    commands = [
        [*dask, "scheduler", "--port", "0", *common],
        *[[*dask, "worker", "--nthreads", "1", nanny, *common]] * 2,
    ]
    processes = [subprocess.Popen(each, cwd=folder, stderr=subprocess.DEVNULL) for each in commands]
    try:
        with Client(scheduler_file=str(folder / "s.json"), timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield json.loads((folder / "s.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_same_file_though_a_worker_is_killed(expected, tmp_path):
    Path("trip").write_text("parent")
    # The workers must run the shipped copy of the plug-in, and not the one in the project folder.
    Path("wide.py").write_text(
        PLUGIN.replace(
            "    def on_start(self):\n",
            f"    def on_start(self):\n        assert not __file__.startswith({str(tmp_path)!r})\n",
        )
    )
    with cluster(tmp_path / "cluster") as (address, workers):
        done = command("--scheduler", address)
        assert sorted(worker.poll() or 0 for worker in workers) == [-signal.SIGKILL, 0]
    assert (done.returncode, Path("out/sweep.csv").read_bytes()) == (0, expected)


@pytest.mark.slow
def test_on_a_cluster_with_nannies_a_point_that_always_kills_fails_alone(expected, tmp_path):
    Path("trip").write_text("always")
    with cluster(tmp_path / "cluster", "--nanny") as (address, _):
        assert_only_the_tripped_point_fails("--scheduler", address)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_the_same_command_resumes(cli, expected, tmp_path, name, status):
    Path("trip").write_text(name)
    assert (command().returncode, Path("out").exists()) == (status, False)
    Path("log").unlink()
    assert "resuming with 4 of 8" in cli(*SWEEP).err
    assert Path("log").read_text().split() == ["10.0", "10.0", "13.0", "13.0"]
    assert Path("out/sweep.csv").read_bytes() == expected
    assert not list(tmp_path.glob(".out*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "extra"),
    [("rules.py", "# edited"), ("c.yaml", "price: open"), ("sim/simulated_eurodollar_curve.csv", "")],
)
def test_a_change_is_never_served_from_old_results(cli, project, file, extra):
    Path("trip").write_text("SIGINT")
    assert command().returncode == 130
    with open(file, "a") as edited:
        print(extra, file=edited)
    Path("log").unlink()
    assert cli(*SWEEP).status == 0
    assert len(Path("log").read_text().split()) == 8


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("sweep.grid={costs.sprea_bp: [1]}", "Did you mean spread_bp"),
        ("sweep.grid={wide.margin: [1]}", "Did you mean margin_bp"),
        ("sweep=null", "sweep: is missing"),
        ("sweep.walk_forward={train_months: 60, test_months: 1}", "leave nothing to trade"),
    ],
)
def test_a_sweep_that_cannot_work_is_an_error(cli, project, setting, message):
    status, _, err = cli(*SWEEP, "--set", setting)
    assert (status, message in err, Path("out").exists()) == (2, True, False)
