"""Folders from release 1.0.0 keep working, and a changed folder of any age is neither trusted nor lost."""

import re
import shutil
from pathlib import Path

import pytest

import backtester
from tests.helpers import CONFIGS, ROOT, contents

STORED = ROOT / "tests/report/undigested"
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


@pytest.fixture(params=["stored", "fresh"])
def run(request, cli):
    """A run with its report, in the working directory."""
    source = STORED / "run" if request.param == "stored" else request.getfixturevalue("fresh_run")
    return shutil.copytree(source, Path("run"))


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
@pytest.mark.parametrize("kind", COMMANDS)
def test_a_stored_folder_is_replaced_even_with_windows_line_endings(cli, kind):
    to_windows_lines(shutil.copytree(STORED / kind, Path("out")))
    assert cli(*COMMANDS[kind], "--out", "out").status == 0
    assert b"\r" not in Path("out/manifest.json").read_bytes()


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
    ("kind", "name", "change"),
    [
        ("sweep", "sweep.csv", with_notes),
        ("sweep", "sweep.csv", without_the_last_row),
        ("sweep", "walk_forward.csv", with_notes),
        ("sweep", "walk_forward.csv", swap(b"2001-01-02", b"02.01.2001")),
        ("check", "findings.csv", with_notes),
        ("simulation", "simulated_eurodollar_curve.csv", with_notes),
        ("simulation", "config.yaml", lambda content: content + b"# mine\n"),
        ("simulation", "config.yaml", lambda content: content + b"price: open\n"),
        ("simulation", "config.yaml", swap(b"term_carry", b"overnight_roll")),
        ("simulation", "config.yaml", swap(b"market: eurodollar", b"market: euribor")),
    ],
)
def test_a_changed_stored_folder_is_not_replaced(cli, kind, name, change):
    edit(shutil.copytree(STORED / kind, Path("out")) / name, change)
    assert_kept_and_named(cli, [*COMMANDS[kind], "--out", "out"], "out", name)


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


def test_a_draft_that_a_killed_report_of_that_release_left_does_not_block_a_run(cli):
    shutil.copytree(STORED / "run", "run")
    Path("run/.k3_x9q2a").mkdir()
    Path("run/.k3_x9q2a/draft").write_text("<!doctype html>\n<ht")
    assert cli(*SMALL_RUN, "--out", "run").status == 0


def test_a_sweep_is_not_mistaken_for_a_damaged_run(cli):
    status, _, err = cli("report", STORED / "sweep", "--out", "page.html")
    assert (status, "holds a sweep" in err) == (2, True)
