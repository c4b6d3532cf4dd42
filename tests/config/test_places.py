"""A fault that shows only once the data or a plug-in is read still names its file and line, in every job."""

import re
from pathlib import Path

import pandas as pd
import pytest

import backtester
from tests.helpers import ROOT

DATA = (ROOT / "data").as_posix()
SOUND = f"""market: tbill
data:
  bills: {DATA}/dunmall_1982_bills.csv
  futures: {DATA}/dunmall_1982_futures.csv
strategies:
  - tbill_discount
  - use: tbill_discount
    name: second
    params: {{contracts: 1}}
period: {{start: 1982-01-01}}
sweep: {{grid: {{costs.futures_fee: [1]}}}}
"""
RUNNING = ["run", "today", "sweep", "strategy check"]
READING = ["price", "check", "study mispricing"]
FAULTS = [
    ("_bills.csv", "_bils.csv", r"\(named at c.yaml, line 3\): no such", [*RUNNING, *READING]),
    ("use: tbill_discount", "use: gone", "c.yaml, line 7: strategies.1.use: unknown", ["run", "today"]),
    ("{contracts:", "{contract:", "c.yaml, line 9: strategies.1.params.contract: unknown", RUNNING),
    ("1982-01-01", "1990-01-01", "c.yaml, line 10: period: no day", [*RUNNING, "study mispricing"]),
]


@pytest.mark.parametrize(
    ("sound", "wrong", "message", "command"),
    [(*fault, command) for *fault, commands in FAULTS for command in commands],
)
def test_a_command_names_the_line(cli, sound, wrong, message, command):
    Path("c.yaml").write_text(SOUND.replace(sound, wrong))
    status, _, err = cli(*command.split(), "c.yaml")
    assert status == 2
    assert re.search(message, err)


def test_loaded_data_names_the_line_when_it_is_first_priced(tmp_path):
    (tmp_path / "c.yaml").write_text(SOUND.replace("1982-01-01", "1990-01-01"))
    data = backtester.load(tmp_path / "c.yaml")
    assert "c.yaml, line 10: period: no day" in data.warnings[-1]
    with pytest.raises(backtester.BacktesterError, match=r"c\.yaml, line 10: period: no day"):
        data.bases()


@pytest.mark.slow
def test_a_failed_point_of_a_sweep_names_the_line(cli):
    Path("c.yaml").write_text(
        SOUND.replace("costs.futures_fee: [1]", "period.start: [1982-01-01, 1990-01-01]")
    )
    cli("sweep", "c.yaml", "--out", "out")
    assert pd.read_csv("out/sweep.csv")["error"].iloc[-1].startswith("c.yaml, line 10: period: no day")


@pytest.mark.slow
def test_a_rerun_on_data_that_has_left_the_period_names_the_saved_config(cli):
    originals = sorted(Path(DATA).glob("dunmall_1982_*.csv"))
    for file in originals:
        Path(file.name).write_text(file.read_text())
    Path("c.yaml").write_text(SOUND.replace(f"{DATA}/", "").replace("1982-01-01", "1982-06-09"))
    assert cli("run", "c.yaml", "--no-report", "--out", "out").status == 0
    for file in originals:
        rows = file.read_text().splitlines(keepends=True)
        Path(file.name).write_text("".join(row for row in rows if not row.startswith("1982-06-09")))
    status, _, err = cli("rerun", "out")
    assert status == 2
    assert re.search(r"error: out\S+: period: no day", err)
