"""A sweep never mixes two versions, currencies or data sets."""

import gc
import hashlib
import html
import json
import re
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import backtester
from backtester.assembly.dataset import Dataset
from backtester.report import sections
from backtester.testing import small_market
from tests.sweeps.holding import (
    PLUGIN,
    PROGRESS,
    STOP_ONCE,
    SWEEP,
    column,
    command,
    project,  # noqa: F401 (a fixture)
)


@pytest.fixture
def heat_maps(monkeypatch):
    """The cells of each heat map that is drawn."""
    drawn, heat_map = [], sections._heat_map

    def record(chart):
        drawn.append(chart.lines.to_numpy(float).tolist())
        return heat_map(chart)

    monkeypatch.setattr(sections, "_heat_map", record)
    return drawn


def page(path="out/report.html"):
    return html.unescape(Path(path).read_text())


@pytest.mark.slow
@pytest.mark.parametrize("job", [SWEEP, ["study", "mispricing", "c.yaml", "--out", "out"]])
def test_every_job_warns_once_of_a_wrong_rate_that_is_meant(cli, project, job):
    Path("curve.csv").rename("euribor.csv")
    project(
        {"s.size": [1, 2]}, data={"curve": {"path": "euribor.csv", "meant": True}, "futures": "futures.csv"}
    )
    status, _, err = cli(*job)
    warning = "euribor.csv: it seems to hold"
    assert (status, err.count(warning), page().count(warning)) == (0, 1, 1)


@pytest.mark.slow
def test_a_warning_of_some_points_names_them_and_survives_a_resume(cli, project):
    Path("holds.py").write_text(PLUGIN.replace("yield book", "return None if self.size == 0 else book"))
    project({"s.params": [{"size": 0}, {"act": STOP_ONCE}]})
    assert cli(*SWEEP).status == 130
    _, _, err = cli(*SWEEP)
    assert "resuming with 1 of 2" in err
    for text in (err, page()):
        assert re.search(r'gave no order.*At 1 of 2 points, first at s.params={"size": 0}', text)


@pytest.mark.slow
def test_a_helper_saved_during_a_sweep_changes_no_point(cli, project):
    project({"s.act": ["pass", "Path('lots.py').write_text('SIZE = 1000')", "0"]})
    assert (cli(*SWEEP).status, column("pnl")) == (0, [250, 250, 250])


@pytest.mark.slow
def test_a_resume_recomputes_after_a_module_on_the_path_changes(cli, project, monkeypatch, tmp_path):
    Path("lib").mkdir()
    Path("holds.py").rename("lib/far_holds.py")
    Path("lots.py").rename("lib/lots.py")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "lib"), prepend=":")
    project({"s.act": ["pass", STOP_ONCE]}, strategies=[{"use": "far_holds:Holds", "name": "s"}])
    assert command().returncode == 130
    Path("lib/lots.py").write_text("SIZE = 10")
    assert (command().returncode, column("pnl")) == (0, [2500, 2500])


@pytest.mark.slow
@pytest.mark.parametrize(("saved", "resumes"), [("unrelated.py", True), ("backtester/ledger/cash.py", False)])
def test_a_resume_minds_the_packages_own_code_and_not_what_is_beside_it(
    cli, project, monkeypatch, saved, resumes
):
    Path("site/backtester/ledger").mkdir(parents=True)
    monkeypatch.setattr("backtester.sweeps.sweeping.__file__", "site/backtester/sweeps/sweeping.py")
    project({"s.act": ["pass", STOP_ONCE]})
    assert cli(*SWEEP).status == 130
    Path("site", saved).write_text("SAVED = True")
    status, _, err = cli(*SWEEP)
    assert (status, "resuming with 1 of 2" in err) == (0, resumes)


EDIT = "Path('futures.csv').write_text(Path('futures.csv').read_text().replace('95.1', '95.2'))"


@pytest.mark.slow
def test_a_data_file_saved_during_a_sweep_changes_no_point(cli, project):
    project({"data.suspect": ["keep", "drop"], "s.act": [EDIT]})
    assert (cli(*SWEEP).status, column("pnl")) == (0, [250, 250])


@pytest.mark.slow
def test_two_data_sets_never_see_two_versions_of_one_file(cli, project, monkeypatch):
    def read_and_edit(*arguments, read=Dataset.of):
        dataset = read(*arguments)
        Path("futures.csv").write_text(Path("futures.csv").read_text().replace("95.1", "95.2"))
        return dataset

    monkeypatch.setattr(Dataset, "of", read_and_edit)
    project({"data.suspect": ["keep", "drop"]})
    status, _, err = cli(*SWEEP)
    assert (status, "futures.csv changed while the sweep ran" in err) == (2, True)
    assert (cli(*SWEEP).status, column("pnl")) == (0, [500, 500])


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_two_data_frames_are_two_data_sets(project, jobs):
    first, second = (
        small_market(days=10, prices={"EDH2001": [95.0] + [last] * 9})["data"] for last in (95.1, 95.2)
    )
    project({"data.futures": [0]})
    config = yaml.safe_load(Path("c.yaml").read_text())
    config["sweep"]["grid"]["data.futures"] = [[first["futures"]], [second["futures"]]]
    backtester.sweep(config, out="out", jobs=jobs)
    assert (column("pnl"), len(set(column("data.futures")))) == ([250, 500], 2)


@pytest.mark.slow
def test_each_value_has_its_own_cell(cli, project, heat_maps):
    project({"s.size": [None, 5, "5"], "s.times": [1, 3]})
    assert cli(*SWEEP).status == 0
    assert heat_maps == [[[250, 1250, 500], [750, 3750, 1500]]]


@pytest.mark.slow
def test_a_cell_is_the_mean_over_a_third_key(cli, project, heat_maps):
    project({"s.size": [1, 2], "s.times": [1, 10], "s.act": ["pass", "self.times *= 3"]})
    assert cli(*SWEEP).status == 0
    assert heat_maps[0] == [[500, 1000], [5000, 10000]]


@pytest.mark.slow
def test_currencies_are_ranked_and_mapped_apart(cli, project, heat_maps):
    project({"market": ["eurodollar", "euribor"], "s.size": [1, 2]}, data={"simulate": {"days": 20}})
    status, out, _ = cli(*SWEEP)
    table = pd.read_csv("out/sweep.csv")
    assert (status, table["currency"].nunique()) == (0, 2)
    assert column("currency") == ["USD", "USD", "EUR", "EUR"]
    assert heat_maps == [[column("dealable_pnl")[:2]], [column("dealable_pnl")[2:]]]
    for text in (out.partition("The best points")[2], page().partition("<h2>Every point")[2]):
        dollars, euros = text.split(", in EUR")
        assert ("euribor" in dollars, "eurodollar" in euros) == (False, False)


def test_a_walk_forward_does_not_choose_between_currencies(cli, project):
    project({"market": ["eurodollar", "euribor"]}, data={"simulate": {"days": 60}})
    status, _, err = cli(*SWEEP, "--set", "sweep.walk_forward={train_months: 1, test_months: 1}")
    assert (status, "EUR and USD" in err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(("file", "row"), [("futures.csv", "Futures, read from"), ("lots.py", "Code of s")])
def test_a_comparison_names_the_inputs_that_differ(cli, project, file, row):
    project({"s.size": [1]})
    backtester.run("c.yaml", out="a", report=False)
    Path(file).write_text(Path(file).read_text().replace("95.1", "95.2").replace("= 1", "= 2"))
    backtester.run("c.yaml", out="b", report=False)
    assert cli("report", "a", "b", "--out", "both.html").status == 0
    differences = page("both.html").partition("Settings that differ")[2]
    assert (row in differences, file in differences, "curve.csv" in differences) == (True, True, False)


@pytest.mark.slow
def test_neither_data_sets_nor_finished_runs_pile_up(cli, project):
    count = "print(sum(type(each).__name__ in ('History', 'Desk') for each in gc.get_objects()))"
    project({"data.simulate.seed": list(range(8)), "s.act": [count]}, data={"simulate": {"days": 10}})
    thresholds = gc.get_threshold()
    gc.collect()
    gc.set_threshold(3_000_000)  # as the command does
    try:
        alive = [int(line) for line in cli(*SWEEP).out.splitlines()[:8]]
    finally:
        gc.set_threshold(*thresholds)
    assert alive[0] <= alive[1] == max(alive) < alive[0] + 4


@pytest.mark.slow
def test_nothing_is_built_for_later_points_before_the_first_starts(cli, project):
    count = "print(sum(type(each).__name__ == 'Document' for each in gc.get_objects())); exec(STOP)"
    project(
        {"s.act": [count.replace("STOP", repr(STOP_ONCE))], "s.size": [*range(1, 41)], "s.times": [1] * 25}
    )
    gc.collect()
    status, out, _ = cli(*SWEEP)
    assert (status, int(out) < 50) == (130, True)


def test_any_other_file_with_the_progress_files_name_is_left_alone(cli, project):
    project({"s.size": [1]})
    PROGRESS.write_text("my notes")
    status, _, err = cli(*SWEEP)
    assert (status, PROGRESS.name in err) == (2, True)
    assert PROGRESS.read_text() == "my notes"


@pytest.mark.slow
def test_a_damaged_progress_file_is_named(cli, project):
    project({"s.act": ["pass", STOP_ONCE]})
    assert cli(*SWEEP).status == 130
    PROGRESS.write_bytes(PROGRESS.read_bytes()[:200])
    status, _, err = cli(*SWEEP)
    assert (status, f"{PROGRESS.name}: database disk image is malformed" in err) == (2, True)


@pytest.mark.slow
def test_finished_points_outlast_a_change_to_the_grid(cli, project):
    project({"s.act": ["pass", STOP_ONCE]})
    assert cli(*SWEEP).status == 130
    project({"s.act": ["0", "pass"]})
    assert ("resuming with 1 of 2" in cli(*SWEEP).err, column("pnl")) == (True, [250, 250])


@pytest.mark.slow
def test_the_progress_of_an_earlier_release_is_neither_used_nor_touched(cli, project):
    project({"s.size": [1]})
    line = "\n" + json.dumps(["9c" * 32, {"s": {"trades": 1, "pnl": 1.0}}])
    Path(".out.progress").write_text(line)
    assert (cli(*SWEEP).status, column("pnl"), Path(".out.progress").read_text()) == (0, [250], line)


@pytest.mark.slow
@pytest.mark.parametrize(
    "finding_it",
    [
        'import importlib; name = "size"; lots = importlib.import_module(f"rules.{name}")',
        'import importlib; lots = importlib.import_module(".".join(["rules", "size"]))',
        'import sys; sys.path.insert(0, str(Path(__file__).parent / "rules")); import size as lots',
    ],
)
def test_a_helper_found_as_the_plug_in_runs_is_hashed_and_not_resumed_stale(
    cli, project, monkeypatch, finding_it
):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("holds.py").write_text(PLUGIN.replace("import lots", finding_it))
    Path("rules").mkdir()
    Path("rules/size.py").write_text("SIZE = 1")
    project({"s.act": ["pass", STOP_ONCE]})
    assert cli(*SWEEP).status == 130
    Path("rules/size.py").write_text("SIZE = 10")
    assert cli(*SWEEP).status == 0
    first, second = pd.read_csv("out/sweep.csv")["trading_pnl"]
    assert first == second == 2500
    sha256 = hashlib.sha256(b"SIZE = 10").hexdigest()
    assert sha256 in Path("out/manifest.json").read_text()
    assert sha256 in backtester.run("c.yaml").manifest["strategies"]["s"]["source_sha256"].values()
