"""An earlier result is never lost or mixed."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import backtester
from backtester.store import folders
from tests.helpers import CONFIGS, contents

RUN = ["run", CONFIGS / "dunmall_1982.yaml", "--no-report", "--out", "out"]
OTHER = [*RUN, "--set", "costs.futures_fee=1"]


@pytest.fixture
def earlier(cli, tmp_path):
    assert cli(*RUN).status == 0
    return contents(tmp_path / "out")


def child(preamble):
    code = (
        f"import os, signal, sys\nfrom backtester import cli\n{preamble}\nsys.exit(cli.invoke(sys.argv[1:]))"
    )
    return subprocess.run([sys.executable, "-c", code, *map(str, OTHER)], capture_output=True, text=True)


@pytest.mark.slow
def test_a_run_replaces_an_earlier_one_whole(cli, tmp_path, earlier):
    assert cli("report", "out").status == 0
    assert cli(*OTHER).status == 0
    assert contents(tmp_path / "out").keys() == earlier.keys()
    assert contents(tmp_path / "out") != earlier
    assert os.listdir(tmp_path) == ["out"]


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("name", ["notes.txt", "charts/mine.png"])
def test_a_folder_with_anything_else_in_it_is_left_alone(cli, tmp_path, earlier, name):
    (tmp_path / "out" / name).parent.mkdir(exist_ok=True)
    (tmp_path / "out" / name).write_bytes(b"mine")
    status, _, err = cli(*OTHER)
    assert (status, name in err) == (2, True)
    assert contents(tmp_path / "out") == earlier | {name: b"mine"}


@pytest.mark.slow
def test_a_check_does_not_replace_a_run(cli, tmp_path, earlier):
    assert cli("check", RUN[1], "--out", "out").status == 2
    assert contents(tmp_path / "out") == earlier


@pytest.mark.slow
def test_a_read_only_folder_is_refused(cli, tmp_path, earlier):
    (tmp_path / "out").chmod(0o555)
    status, _, err = cli(*OTHER)
    (tmp_path / "out").chmod(0o755)
    assert (status, "out is read-only" in err, contents(tmp_path / "out")) == (2, True, earlier)


@pytest.mark.slow
def test_a_full_disk_is_named(cli, tmp_path, earlier, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    status, _, err = cli(*OTHER)
    assert (status, "No space left on device" in err, contents(tmp_path / "out")) == (2, True, earlier)
    assert os.listdir(tmp_path) == ["out"]


@pytest.mark.slow
def test_a_write_that_the_system_cuts_short_is_named(tmp_path, earlier):
    done = child("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))")
    assert (done.returncode, "File too large" in done.stderr, contents(tmp_path / "out")) == (
        2,
        True,
        earlier,
    )


@pytest.mark.slow
def test_a_kill_while_writing_leaves_the_earlier_run(cli, tmp_path, earlier):
    assert child("os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)").returncode == -9
    assert contents(tmp_path / "out") == earlier
    assert cli(*OTHER).status == 0
    assert os.listdir(tmp_path) == ["out"]


def stopping_at_step(number, name):
    """Code that signals its process just before it renames or deletes something for the Nth time."""
    return (
        "steps = []\n"
        "def hook(event, args):\n"
        "    if event in ('os.rename', 'os.remove') and not str(args[0]).endswith('lock'):\n"
        "        steps.append(event)\n"
        f"        len(steps) == {number} and os.kill(os.getpid(), signal.{name})\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.addaudithook(hook)"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "name", "fees"),
    [(2, "SIGKILL", 0), (1, "SIGKILL", 0), (4, "SIGKILL", -2), (4, "SIGINT", -2), (2, "SIGINT", 0)],
)
def test_a_run_stopped_as_the_folders_change_places_leaves_one_of_them_whole(cli, earlier, step, name, fees):
    assert child(stopping_at_step(step, name)).returncode in (-9, 130)
    assert backtester.open_run("out").trades["futures_fees"].sum() == fees
    assert contents(Path("out")).keys() == earlier.keys()
    assert (cli(*RUN).status, os.listdir()) == (0, ["out"])


@pytest.mark.slow
def test_a_second_run_into_the_same_folder_is_refused(tmp_path, earlier):
    with folders.claim(Path("out"), "run"):
        done = child("")
    assert (done.returncode, "another command is writing to out" in done.stderr) == (2, True)
    assert contents(tmp_path / "out") == earlier
