"""The state of the user's process changes no stored byte, and a machine that runs short is named."""

import locale
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import backtester
from backtester.testing import small_market
from tests.helpers import COMMAND, CONFIGS, ROOT, contents

CONFIG = ROOT / "tests/store/release_1_0/simulation/config.yaml"
SMALL = CONFIGS / "dunmall_1982.yaml"
GRID = ["--set", "sweep.grid={costs.futures_fee: [1, 2]}"]
OWN_LOOK = {
    "text.usetex": True,
    "font.family": "serif",
    "figure.facecolor": "black",
    "figure.autolayout": True,
    "axes.xmargin": 0.3,
    "timezone": "Pacific/Honolulu",
}


@pytest.fixture(scope="module")
def plain_run(tmp_path_factory):
    backtester.run(SMALL, out=(folder := tmp_path_factory.mktemp("plain") / "run"))
    return contents(folder)


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """A temporary folder of the test's own, for this process and for any that it starts."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def child(preamble, *arguments):
    code = f"import os, signal, sys\nfrom backtester import cli\n{preamble}\ncli.main()"
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)


def differing(folder, expected):
    found = contents(folder)
    return [name for name in found | expected if found.get(name) != expected.get(name)]


@pytest.mark.slow
def test_a_matplotlibrc_changes_no_byte(cli, plain_run, monkeypatch):
    settings = OWN_LOOK | {"date.epoch": "0000-12-31T00:00:00"}
    Path("matplotlibrc").write_text("".join(f"{key}: {value}\n" for key, value in settings.items()))
    monkeypatch.setenv("MPLBACKEND", "not_installed")
    subprocess.run([*COMMAND, "run", SMALL, "--out", "out"], check=True, capture_output=True)
    assert differing(Path("out"), plain_run) == []


@pytest.mark.slow
def test_the_calling_programs_settings_change_no_byte_and_stay(tmp_path, plain_run):
    with (
        mpl.rc_context(OWN_LOOK),
        np.errstate(all="raise"),
        np.printoptions(precision=1, legacy="1.13"),
        pd.option_context("display.precision", 1, "plotting.matplotlib.register_converters", True),
        warnings.catch_warnings(action="error"),
    ):
        backtester.run(SMALL, out=tmp_path / "out").plot().savefig(tmp_path / "a.png", bbox_inches="tight")
        assert mpl.rcParams["text.usetex"]
    assert differing(tmp_path / "out", plain_run) == []


@pytest.mark.slow
def test_a_locale_changes_no_byte_and_stays(tmp_path, plain_run, monkeypatch):
    if not shutil.which("localedef") or not Path("/usr/share/i18n/locales/fr_FR").exists():
        pytest.skip("needs the system's sources of locales")
    subprocess.run(["localedef", "-i", "fr_FR", "-f", "ISO-8859-15", tmp_path / "fr_FR"], check=True)
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    before = locale.setlocale(locale.LC_TIME)
    locale.setlocale(locale.LC_TIME, "fr_FR")
    try:
        backtester.run(SMALL, out=tmp_path / "out")
        assert time.strftime("%B", (2001, 5, 1, 0, 0, 0, 0, 1, 0)) == "mai"
    finally:
        locale.setlocale(locale.LC_TIME, before)
    assert differing(tmp_path / "out", plain_run) == []


MOVER = """import os
from backtester import Strategy
ELSEWHERE = os.path.join(os.path.dirname(__file__), "elsewhere")
os.chdir(ELSEWHERE)
class Mover(Strategy):
    def on_quote(self, market, book):
        os.chdir(ELSEWHERE)
        if not book.trades() and market.date.day == 2:
            yield book.buy("EDM2001")
"""


@pytest.mark.slow
def test_a_plug_in_that_changes_the_working_directory_does_not_change_the_data(cli):
    Path("mover.py").write_text(MOVER)
    Path("elsewhere").mkdir()
    for folder, last_price in ((".", 95.1), ("elsewhere", 96.0)):
        data = small_market(days=3, prices={"EDM2001": [95.0, 95.0, last_price]})["data"]
        for name in ("curve", "futures", "again"):
            data.get(name, data["futures"]).to_csv(f"{folder}/{name}.csv", index=False)
    config = {
        "market": "eurodollar",
        "costs": {"futures_fee": 0},
        "data": {"curve": "curve.csv", "futures": "futures.csv"},
        "strategies": ["mover.py"],
    }
    swept = backtester.sweep(config | {"sweep": {"grid": {"data.futures": ["futures.csv", "again.csv"]}}})
    assert swept.points["trading_pnl"].tolist() == [250, 250]  # ten basis points, at $25
    assert backtester.check_strategy(config, samples=1)
    assert [backtester.run(config).totals["trading_pnl"].item() for _ in range(2)] == [250, 250]


@pytest.mark.slow
def test_memory_that_runs_out_is_named(cli, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: np.empty(2**57))
    status, _, err = cli("run", SMALL, "--no-report", "--out", "out")
    assert (status, err.startswith("error: the memory ran out"), os.listdir()) == (2, True, [])


def on_writing_a_temporary_file(action):
    """Code that acts when a file is opened in the temporary folder."""
    return (
        "def hook(event, args):\n"
        "    folder, name = os.path.split(str(args[0]) if event == 'open' else '')\n"
        "    if folder.startswith(os.environ['TMPDIR']) and (name.startswith('tmp') or len(name) == 64):\n"
        f"        {action}\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.addaudithook(hook)"
    )


SWEEP = ["sweep", CONFIG, *GRID]


@pytest.mark.slow
def test_a_full_temporary_folder_is_named_and_cleared(cli, temporary):
    done = child(on_writing_a_temporary_file("raise OSError(28, 'No space left')"), *SWEEP, "--out", "out")
    assert done.returncode == 2
    assert f"cannot write in the temporary folder {temporary}: No space left" in done.stderr
    assert (os.listdir(temporary), os.listdir()) == ([], ["temporary"])


def stopping_by(name):
    """It waits until there is something to leave behind."""
    return on_writing_a_temporary_file(
        f"os.listdir(os.environ['TMPDIR']) and os.kill(os.getpid(), signal.{name})"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "name", "status"),
    [(SWEEP, "SIGINT", 130), (SWEEP, "SIGTERM", -signal.SIGTERM)],
)
def test_a_command_that_is_stopped_leaves_no_file(cli, temporary, command, name, status):
    done = child(stopping_by(name), *command, "--out", "out")
    assert (done.returncode, "Traceback" in done.stderr) == (status, False)
    assert (os.listdir(temporary), os.listdir()) == ([], ["temporary"])
