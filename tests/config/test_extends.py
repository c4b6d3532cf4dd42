"""A config that extends another means what its base meant, from any folder."""

from pathlib import Path

import pandas as pd
import pytest

import backtester
from backtester import BacktesterError
from backtester.config.document import Document

BUYS = """
from backtester import Strategy

class Mine(Strategy):
    size: int = %d

    def on_quote(self, market, book):
        yield book.buy("EDM2001", self.size)
"""
BASE = """market: eurodollar
data: {curve: ../data/*curve.csv, futures: ../data/simulated_eurodollar_futures.csv}
costs: {spread_bp: 3}
strategies: [%s]
"""
PROJECT = Path("x [2024]")


@pytest.fixture
def project(cli):
    """Writes a project whose strategies buy 7 a day, and elsewhere a config that extends the project's."""

    def project(use, more_base="", more_child=""):
        cli("simulate", "--days", 10, "--out", PROJECT / "data")
        files = {
            PROJECT / "strategies/mine.py": BUYS % 7,
            PROJECT / "strategies/term_carry.py": BUYS % 7,
            PROJECT / "configs/beside.py": BUYS % 7,
            PROJECT / "configs/base.yaml": BASE % use + more_base,
            Path("elsewhere/strategies/mine.py"): BUYS % 2,
            Path("elsewhere/c.yaml"): f"extends: ../{PROJECT}/configs/base.yaml\n{more_child}",
        }
        for path, text in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return "elsewhere/c.yaml"

    return project


@pytest.mark.parametrize("use", ["mine", "term_carry", "beside:Mine", "beside.py"])
def test_the_bases_own_strategies_and_globs_are_found(project, use):
    assert backtester.run(project(use)).trades["contracts"].tolist() == [7] * 10


@pytest.mark.parametrize(("use", "size"), [("mine", 2), ("term_carry", 7)])
def test_a_name_is_sought_first_beside_the_config_that_wrote_it(project, use, size):
    assert set(backtester.run(project("mine", "", f"strategies: [{use}]")).trades["contracts"]) == {size}


@pytest.mark.slow
def test_the_paths_and_names_in_a_bases_grid_keep_their_meaning(cli, project):
    grid = "sweep: {grid: {data.curve: [../data/simulated_eurodollar_curve.csv], beside.py.size: [1, 2]}}"
    assert cli("sweep", project("beside.py", grid), "--out", "out").status == 0
    assert pd.read_csv("out/sweep.csv")["trades"].tolist() == [10, 10]


@pytest.mark.parametrize(
    ("written", "meant"),
    [("ecb.csv", f"../{PROJECT}/configs/ecb.csv"), ("fomc", "fomc"), ("[2001-01-31]", ["2001-01-31"])],
)
def test_a_meetings_file_moves_as_the_data_does(project, written, meant):
    config = project("mine", f"interpolation: {{method: meetings, meetings: {written}}}")
    assert Document.open(config).values["interpolation"]["meetings"] == meant


@pytest.mark.parametrize(
    "change", [{"costs": {"spread_bp": -1}}, {"market": "nowhere"}, {"strategies": ["unheard_of"]}]
)
def test_a_bad_value_in_a_mapping_is_blamed_on_the_mapping(project, change):
    with pytest.raises(BacktesterError, match=f"^config: {next(iter(change))}"):
        backtester.run({"extends": project("mine"), **change})


def test_a_bad_value_in_the_base_is_blamed_on_its_line(project):
    with pytest.raises(BacktesterError, match=r"base\.yaml, line 5: risk\.capital"):
        backtester.run({"extends": project("mine", "risk: {capital: -1}"), "risk": {"on_breach": "refuse"}})
