"""A sweep gets past a point that hangs or kills its worker, and leaves no worker behind."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from tests.helpers import COMMAND
from tests.sweeps.holding import (
    SWEEP,
    column,
    command,
    project,  # noqa: F401 (a fixture)
)
from tests.sweeps.processes import has_ended, wait_until


@pytest.mark.slow
def test_a_resume_names_the_point_that_killed_the_process_and_gets_past_it(project):
    project({"s.act": ["pass", "os._exit(7)", "0"]})
    assert command().returncode == 7
    done = command()
    assert (done.returncode, column("pnl")) == (0, [250, "", 250])
    assert "An earlier attempt died" in done.stderr
    assert "s.act=os._exit(7): this point killed its worker" in done.stderr
    assert column("error")[1] == "this point killed its worker"


@pytest.mark.slow
def test_a_point_past_the_time_limit_is_named_and_recorded(cli, project):
    project({"s.act": ["time.sleep(600)", "pass"]}, limit=3)
    status, _, err = cli(*SWEEP)
    assert (status, column("pnl")) == (0, ["", 250])
    assert "s.act=time.sleep(600): this point ran past sweep.time_limit_seconds" in err


@pytest.mark.slow
def test_a_plug_ins_own_processes_work_in_a_worker_and_do_not_hide_its_death(cli, project):
    pool = "import multiprocessing as mp; own = mp.Process(target=lambda: 0); own.start(); own.join()"
    orphan = "if os.fork(): os._exit(7)\nwhile not Path('out').exists(): time.sleep(0.1)"
    project({"s.act": [f"{pool}; assert own.exitcode == 0", f"{orphan}\nos._exit(0)"]})
    assert (command("--jobs", "2").returncode, column("error")) == (0, ["", "this point killed its worker"])


@pytest.mark.slow
def test_a_worker_that_holds_much_memory_is_not_started_again(cli, project):
    hold = "os.held = b'x' * 350_000_000; time.sleep(1.1)"
    project({"s.act": [hold, "os.held"]}, limit=100)
    assert (cli(*SWEEP).status, column("pnl")) == (0, [250, 250])


@pytest.mark.slow
def test_a_worker_ends_with_its_client_though_its_parents_id_stays(project, tmp_path, monkeypatch):
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text("import os\nos.getppid = lambda: 1")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=":")
    assert_worker_ends_with_its_client(project, "time.sleep(600)")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a process with its parent")
def test_a_worker_ends_with_its_client_inside_one_long_call(project):
    assert_worker_ends_with_its_client(project, "sum(range(10**13))")


def assert_worker_ends_with_its_client(project, busy_with):
    say_so = "Path('pid.new').write_text(str(os.getpid())); os.rename('pid.new', 'pid')"
    project({"s.act": [f"{say_so}; {busy_with}"]})
    with ExitStack() as stack:
        client = start(stack, *COMMAND, *SWEEP, "--jobs", "2")
        wait_until(Path("pid").exists)
        worker = psutil.Process(int(Path("pid").read_text()))
        stack.callback(lambda: has_ended(worker) or worker.kill())
        client.kill()
        wait_until(lambda: has_ended(worker))


def start(stack, *arguments, stderr=subprocess.DEVNULL, cwd=None):
    process = stack.enter_context(subprocess.Popen(arguments, stderr=stderr, cwd=cwd))
    stack.callback(process.kill)
    return process


@pytest.mark.slow
def test_a_cluster_says_whenever_it_has_no_worker_and_keeps_the_time_limit(project, tmp_path):
    kill_once = "if not Path('killed').exists(): Path('killed').touch(); os.kill(os.getppid(), 9)"
    project({"s.act": [kill_once, "time.sleep(600)"]}, limit=3)
    (away := tmp_path / "cluster").mkdir()
    options = ["--scheduler-file", "s.json", "--host", "127.0.0.1", "--no-dashboard"]
    options += ["--dashboard-address", "127.0.0.1:0"]
    dask = [sys.executable, "-m", "dask"]
    with ExitStack() as stack:
        start(stack, *dask, "scheduler", "--port", "0", *options, cwd=away)
        wait_until(lambda: (away / "s.json").exists() and (away / "s.json").read_text().endswith("}"))
        address = json.loads((away / "s.json").read_text())["address"]
        err = stack.enter_context(open("err", "w"))
        client = start(stack, *COMMAND, *SWEEP, "--scheduler", address, stderr=err)
        for times in (1, 2):
            wait_until(lambda times=times: Path("err").read_text().count("has no worker") == times)
            Path("futures.csv").unlink(missing_ok=True)  # no worker may need the client's files
            start(stack, *dask, "worker", "--nthreads", "1", "--no-nanny", *options, cwd=away)
        assert client.wait(200) == 0
    assert (column("pnl"), "time_limit_seconds" in column("error")[1]) == ([250, ""], True)
