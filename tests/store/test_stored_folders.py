"""Folders from release 1.0.0 keep working, and no edit to a folder of any age is lost."""

import os
import re
import shutil
from pathlib import Path

import pytest

import backtester
from tests.helpers import CONFIGS, ROOT, contents

STORED = ROOT / "tests/store/release_1_0"
SMALL_RUN = ["run", CONFIGS / "dunmall_1982.yaml", "--no-report"]
COMMANDS = {
    "run": SMALL_RUN,
    "sweep": ["sweep", STORED / "sweep.yaml"],
    "simulation": ["simulate", "--days", 20],
    "check": ["check", CONFIGS / "dunmall_1982.yaml"],
}


def edit(path, change):
    before = Path(path).read_bytes()
    assert change(before) != before
    Path(path).write_bytes(change(before))


def swap(old, new):
    return lambda content: re.sub(old, new, content, count=1)


def with_notes(content):
    heading, *rows = content.splitlines()
    return b"\n".join([heading + b",notes", *(row + b",7" for row in rows), b""])


def without_the_last_row(content):
    return b"".join(content.splitlines(keepends=True)[:-1])


def to_windows_lines(folder):
    for name, content in contents(folder).items():
        if not name.endswith(".png"):
            (folder / name).write_bytes(content.replace(b"\n", b"\r\n"))


@pytest.fixture(scope="module")
def fresh_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fresh") / "run"
    backtester.run(STORED / "simulation/config.yaml", out=folder)
    return folder


@pytest.fixture
def run(fresh_run, cli):
    """A run with its report, in the working directory."""
    return shutil.copytree(fresh_run, Path("run"))


def assert_kept_and_named(cli, command, folder, name):
    before = contents(Path(folder))
    status, _, err = cli(*command)
    assert (status, name in err) == (2, True), err
    assert contents(Path(folder)) == before


@pytest.mark.slow
def test_a_stored_run_opens_reports_compares_and_is_replaced(cli, fresh_run):
    shutil.copytree(STORED / "run", "run")
    result = backtester.open_run("run")
    assert (len(result.trades), result.summary["strategies"]["term_carry"]["pnl"]) == (13, 4197.52)
    assert cli("report", "run", fresh_run, "--out", "both.html").status == 0
    assert "4,197.52" in Path("both.html").read_text()
    assert cli("report", "run").status == 0
    assert "$4,198" in Path("run/report.html").read_text()
    assert cli(*SMALL_RUN, "--out", "run").status == 0
    assert len(backtester.open_run("run").trades) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name", "change"),
    [
        ("run", "signals.csv", swap(rb"\.\d", b".77")),
        ("run", "summary.json", swap(b'"USD"', b'"EUR"')),
        ("run", "report.html", swap(b"<h2", b"<p>Ask about March.</p><h2")),
        ("sweep", "walk_forward.csv", without_the_last_row),
        ("check", "manifest.json", swap(rb"\{", b'{"note": "mine",')),
        ("simulation", "config.yaml", lambda content: content + b"# mine\n"),
    ],
)
def test_a_stored_folder_is_moved_aside_with_its_edits(cli, kind, name, change):
    edit(shutil.copytree(STORED / kind, Path("out")) / name, change)
    before = contents(Path("out"))
    status, _, err = cli(*COMMANDS[kind], "--out", "out")
    assert (status, "out-old, since it has no digests" in err) == (0, True)
    assert contents(Path("out-old")) == before
    assert b"files_sha256" in Path("out/manifest.json").read_bytes()


def test_a_folder_is_moved_aside_once_and_never_over_anything(cli):
    shutil.copytree(STORED / "simulation", "out")
    Path("out-old").mkdir()
    assert "out-old-2" in cli(*COMMANDS["simulation"], "--out", "out").err
    assert cli(*COMMANDS["simulation"], "--out", "out").err == ""
    assert (sorted(os.listdir()), os.listdir("out-old")) == (["out", "out-old", "out-old-2"], [])


def test_a_command_that_fails_moves_nothing(cli):
    shutil.copytree(STORED / "run", "out")
    assert cli(*SMALL_RUN, "--out", "out", "--set", "data.futures=missing.csv").status == 2
    assert_kept_and_named(cli, [*COMMANDS["simulation"], "--out", "out"], "out", "holds a run")
    assert (os.listdir(), contents(Path("out"))) == (["out"], contents(STORED / "run"))


@pytest.mark.slow
def test_a_new_report_keeps_a_stored_runs_page_and_charts(cli):
    edit(shutil.copytree(STORED / "run", Path("run")) / "report.html", swap(b"<h2", b"<p>Mine</p><h2"))
    before = contents(Path("run"))
    status, _, err = cli("report", "run")
    assert (status, "report-old.html" in err) == (0, True)
    after = contents(Path("run"))
    kept = {name.replace("-old", ""): content for name, content in after.items() if "-old" in name}
    assert (after | kept).items() > before.items()
    assert b"<p>Mine" not in Path("run/report.html").read_bytes()
    assert cli("report", "run").err == ""


@pytest.mark.slow
def test_a_stored_page_is_moved_aside_for_a_new_one(cli):
    edit(shutil.copy(STORED / "run/report.html", "page.html"), swap(b"<h2", b"<p>Mine</p><h2"))
    Path("page.html").chmod(0o600)
    before = Path("page.html").read_bytes()
    status, _, err = cli("report", ROOT / "tests/report/format_1", "--out", "page.html")
    assert (status, "page-old.html" in err, Path("page-old.html").read_bytes()) == (0, True, before)
    assert "$1,268" in Path("page.html").read_text()
    assert Path("page.html").stat().st_mode & 0o777 == 0o600


def test_a_stored_run_opens_as_it_is(cli):
    edit(shutil.copytree(STORED / "run", Path("run")) / "trades.csv", with_notes)
    to_windows_lines(Path("run"))
    assert backtester.open_run("run").trades["notes"].tolist() == [7] * 13


@pytest.mark.slow
def test_windows_line_endings_are_not_a_change(cli, run):
    trades = backtester.open_run(run).trades
    to_windows_lines(run)
    assert backtester.open_run(run).trades.equals(trades)
    assert cli("report", run).status == 0
    assert cli(*SMALL_RUN, "--out", run).status == 0


CHANGES = {
    "a notes column": ("trades.csv", with_notes),
    "a bucket as a date": ("trades.csv", swap(rb",(0-3|3-6),", b",03-Jun,")),
    "a German boolean": ("trades.csv", swap(b",false,", b",FALSCH,")),
    "an English boolean": ("equity.csv", lambda content: content.replace(b"false", b"FALSE")),
    "a currency sign": ("trades.csv", swap(rb",(\d+\.\d+),", rb",$\1,")),
    "dropped decimals": ("journal.csv", lambda content: content.replace(b".0,", b",")),
    "local dates": ("signals.csv", swap(rb"(\d{4})-(\d\d)-(\d\d)", rb"\3/\2/\1")),
    "semicolons": ("legs.csv", lambda content: content.replace(b",", b";")),
    "a byte-order mark": ("trades.csv", lambda content: b"\xef\xbb\xbf" + content),
    "a lost row": ("equity.csv", without_the_last_row),
    "a cut in the last row": ("signals.csv", lambda content: content[:-2]),
    "nothing left": ("records.csv", lambda content: b""),
    "another promise": ("trades.csv", swap(rb",(0-3|3-6),", rb",\1,9")),
    "another posting": ("journal.csv", swap(rb",cash,(-?)", rb",cash,\g<1>9")),
    "a note in the summary": ("summary.json", swap(rb"\{", b'{"note": "mine",')),
    "a cut in the manifest": ("manifest.json", lambda content: content[:-20]),
}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "change"), CHANGES.values(), ids=CHANGES)
def test_a_changed_run_is_neither_opened_nor_replaced(cli, run, name, change):
    edit(run / name, change)
    with pytest.raises(backtester.BacktesterError, match=f"{name}.*this file has changed since the run"):
        backtester.open_run(run)
    assert_kept_and_named(cli, ["report", run], run, name)
    assert_kept_and_named(cli, [*SMALL_RUN, "--out", run], run, name)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("signals.csv", swap(rb"\.\d", b".77")),
        ("summary.json", swap(b'"USD"', b'"EUR"')),
        ("manifest.json", swap(b'"close"', b'"open"')),
    ],
)
def test_a_digest_shows_an_edit_that_keeps_the_spelling(cli, fresh_run, name, change):
    edit(shutil.copytree(fresh_run, Path("run")) / name, change)
    assert_kept_and_named(cli, ["report", "run"], "run", name)
    assert_kept_and_named(cli, [*SMALL_RUN, "--out", "run"], "run", name)


@pytest.mark.parametrize(
    "how", ["a German boolean", "a currency sign", "local dates", "semicolons", "a lost row", "nothing left"]
)
def test_a_stored_table_that_can_no_longer_be_read_is_named(cli, how):
    name, change = CHANGES[how]
    edit(shutil.copytree(STORED / "run", Path("run")) / name, change)
    assert_kept_and_named(cli, ["report", "run"], "run", name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("report.html", lambda page: page + b"<p>Ask about March.</p>"),
        ("report.html", swap(b"</body>", b"<p>Ask about March.</p>\n</body>")),
        ("report.html", lambda page: b"<h1>My own page</h1>"),
        ("charts/1-equity.png", lambda image: image[:900] + b"drawn on" + image[908:]),
        ("charts/1-equity.png", lambda image: b"my own chart"),
    ],
)
def test_an_edited_page_or_chart_is_kept_and_the_run_still_opens(cli, run, name, change):
    edit(run / name, change)
    assert len(backtester.open_run(run).trades)
    assert_kept_and_named(cli, [*SMALL_RUN, "--out", run], run, name)
    assert_kept_and_named(cli, ["report", run], run, name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "copy"), [("report.html", "kept.html"), ("charts/1-equity.png", "charts/kept.png")]
)
def test_a_copy_under_another_name_is_the_users(cli, run, name, copy):
    shutil.copy(run / name, run / copy)
    assert cli("report", run).status == 0
    assert (run / copy).exists()
    assert_kept_and_named(cli, [*SMALL_RUN, "--out", run], run, copy)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["report.html", "trades.csv"])
def test_a_folder_that_has_lost_a_file_is_replaced(cli, run, name):
    (run / name).unlink()
    assert cli(*SMALL_RUN, "--out", run).status == 0


@pytest.mark.slow
def test_a_page_is_written_over_an_earlier_one_until_it_is_edited(cli, run):
    command = ["report", ROOT / "tests/report/format_1", "--out", "page.html"]
    shutil.copy(run / "report.html", "page.html")
    Path("page.html").chmod(0o600)
    assert cli(*command).status == 0
    assert ("$1,268" in Path("page.html").read_text(), Path("page.html").stat().st_mode & 0o777) == (
        True,
        0o600,
    )
    edit("page.html", swap(b"1,268", b"1,269"))
    assert_kept_and_named(cli, command, ".", "page.html")


@pytest.mark.slow
def test_charts_that_were_drawn_later_are_replaced_until_one_is_edited(cli):
    cli(*SMALL_RUN, "--out", "run")
    before = contents(Path("run"))
    assert [cli("report", "run").status, cli("report", "run").status] == [0, 0]
    assert contents(Path("run")).items() > before.items()
    Path("run/report.html").unlink()
    assert cli(*SMALL_RUN, "--out", shutil.copytree("run", "copy")).status == 0
    edit("run/charts/1-equity.png", lambda image: image + b"mine")
    assert_kept_and_named(cli, ["report", "run"], "run", "1-equity.png")
    assert_kept_and_named(cli, [*SMALL_RUN, "--out", "run"], "run", "1-equity.png")


def test_a_sweep_is_not_mistaken_for_a_damaged_run(cli):
    status, _, err = cli("report", STORED / "sweep", "--out", "page.html")
    assert (status, "holds a sweep" in err) == (2, True)
