"""No command overwrites, deletes or exposes a user's file, and a fault in writing is named."""

import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

import backtester
from tests.helpers import COMMAND, CONFIGS, ROOT, contents

CONFIG = CONFIGS / "dunmall_1982.yaml"
RUN = ["run", CONFIG, "--no-report", "--out", "out"]
SAVED_RUN = ROOT / "tests/report/format_1"
SIMULATED = ROOT / "tests/store/release_1_0/simulation/config.yaml"


def child(preamble, *arguments):
    code = (
        f"import os, signal, sys\nfrom backtester import cli\n{preamble}\nsys.exit(cli.invoke(sys.argv[1:]))"
    )
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)


def kill_at(event, ending):
    """Code that kills its process just before the audit event, on a path with this ending."""
    return (
        f"sys.addaudithook(lambda event, args: event == {event!r} and "
        f"any(str(each).endswith({ending!r}) for each in args) and os.kill(os.getpid(), signal.SIGKILL))"
    )


def assert_refused(cli, command, named):
    before = contents(Path())
    status, _, err = cli(*command)
    assert (status, named in err) == (2, True), err
    assert contents(Path()) == before


def mode(path):
    return Path(path).stat().st_mode & 0o7777


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["simulate", "--days", 20], "config.yaml"),
        (["simulate", "--days", 20], "simulated_eurodollar_curve.csv"),
        (["check", CONFIG], "findings.csv"),
        (["study", "mispricing", SIMULATED], "report.html"),
        (["sweep", CONFIG, "--set", "sweep.grid={costs.futures_fee: [1]}"], "sweep.csv"),
    ],
)
def test_each_command_replaces_its_own_folder_until_a_file_is_edited(cli, command, name):
    command = [*command, "--out", "out"]
    assert [cli(*command).status, cli(*command).status] == [0, 0]
    with Path("out", name).open("a") as file:
        file.write("# mine\n")
    assert_refused(cli, command, name)


@pytest.mark.slow
def test_an_edit_made_while_the_run_works_is_kept(cli):
    class Editor(backtester.Strategy):
        def on_quote(self, market, book):
            Path("out/trades.csv").write_text("mine")

    cli(*RUN)
    with pytest.raises(backtester.BacktesterError, match=r"trades\.csv has changed"):
        backtester.run({"extends": str(CONFIG), "strategies": [{"use": Editor}]}, out="out", report=False)
    assert (Path("out/trades.csv").read_text(), os.listdir()) == ("mine", ["out"])


def test_a_users_hidden_files_beside_the_folder_are_kept(cli):
    names = [".out.previous/notes.txt", ".out.partial/notes.txt", ".out.lock"]
    for name in names:
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("mine")
    assert cli(*RUN).status == 0
    assert [Path(name).read_text() for name in names] == ["mine"] * 3


@pytest.mark.parametrize("name", ["out/trades.csv", "out/report.html", "out/charts"])
def test_a_link_is_kept(cli, name):
    cli(*RUN)
    Path(name).unlink(missing_ok=True)
    Path(name).symlink_to(Path("elsewhere").absolute())
    assert_refused(cli, RUN, Path(name).name)
    assert Path(name).is_symlink()


@pytest.mark.slow
def test_an_empty_folder_of_the_users_is_kept(cli):
    cli(*RUN)
    Path("out/ideas").mkdir()
    assert_refused(cli, RUN, "ideas")


@pytest.mark.slow
def test_an_out_that_is_a_link_stays_one(cli):
    Path("disk").mkdir()
    Path("out").symlink_to("disk")
    assert [cli(*RUN).status, cli(*RUN).status] == [0, 0]
    assert (Path("out").is_symlink(), Path("disk/trades.csv").exists()) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["index.html", "notes.txt"])
def test_a_page_is_not_written_over_a_users_file(cli, name):
    Path(name).write_text("<!doctype html><h1>My site</h1>")
    assert_refused(cli, ["report", SAVED_RUN, "--out", name], name)


@pytest.mark.slow
def test_a_page_is_not_written_over_a_pipe(cli):
    os.mkfifo("pipe")
    assert (cli("report", SAVED_RUN, "--out", "pipe").status, Path("pipe").is_fifo()) == (2, True)


@pytest.mark.slow
def test_charts_are_not_written_through_a_link(cli):
    cli(*RUN)
    Path("pictures").mkdir()
    Path("out/charts").symlink_to("../pictures")
    assert_refused(cli, ["report", "out"], "charts is a link")


@pytest.mark.parametrize("command", [["init", "."], ["strategy", "new", "wide_gap"]])
def test_new_files_are_not_written_through_a_link(cli, command):
    Path("strategies").mkdir()
    Path("strategies/wide_gap.py").symlink_to("../unmounted.py")
    assert_refused(cli, command, "wide_gap.py")


@pytest.mark.parametrize("command", [["init", "."], ["strategy", "new", "wide_gap"]])
def test_new_files_are_written_all_or_none(cli, command):
    Path("tests").write_text("mine")
    assert_refused(cli, command, "tests is not a folder")


@pytest.mark.slow
@pytest.mark.parametrize("folder_mode", [0o700, 0o2770])
def test_permissions_outlast_a_new_run(cli, folder_mode):
    Path("out").mkdir()
    Path("out").chmod(folder_mode)
    cli(*RUN)
    Path("out/trades.csv").chmod(0o600)
    assert cli(*RUN).status == 0
    assert (mode("out"), mode("out/trades.csv")) == (folder_mode, 0o600)


@pytest.mark.slow
def test_what_one_group_was_allowed_is_not_passed_to_another(cli):
    others = [each for each in ([1] if os.getuid() == 0 else os.getgroups()) if each != os.getgid()]
    if not others:
        pytest.skip("needs a user who is in two groups")
    Path("out").mkdir()
    os.chown("out", -1, others[0])
    Path("out").chmod(0o750)
    assert (cli(*RUN).status, mode("out")) == (0, 0o700)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["desktop.ini", "Desktop.ini", ".DS_Store", "._trades.csv"])
def test_a_file_managers_file_blocks_nothing_and_stays(cli, name):
    Path("out").mkdir()
    Path("out", name).write_text("view")
    assert [cli(*RUN).status, cli(*RUN).status] == [0, 0]
    assert Path("out", name).read_text() == "view"


@pytest.mark.slow
def test_a_file_managers_file_stays_when_its_folder_would_go(cli):
    cli(*RUN, "--set", "strategies=[term_carry, {use: term_carry, name: second}]")
    Path("out/code/2/._notes").write_text("mine")
    assert [cli(*RUN).status, cli(*RUN).status] == [0, 0]
    assert contents(Path("out/code/2")) == {"._notes": b"mine"}


@pytest.mark.slow
def test_a_hidden_folder_with_a_draft_is_the_users(cli):
    cli(*RUN)
    Path("out/.my_notes").mkdir()
    Path("out/.my_notes/draft").write_text("<!doctype html><p>Mine")
    assert_refused(cli, RUN, ".my_notes")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["report.html", ".1-equity.png.drawn", "1-equity.png"])
def test_a_report_killed_while_writing_does_not_block_the_next_run(cli, name):
    cli(*RUN)
    assert child(kill_at("os.rename", name), "report", "out").returncode == -9
    assert cli(*RUN).status == 0
    assert os.listdir() == ["out"]


@pytest.mark.slow
def test_a_run_killed_with_the_earlier_one_set_aside_gives_it_back(cli):
    cli(*RUN)
    before = contents(Path("out"))
    assert child(kill_at("os.rename", "new"), *RUN).returncode == -9
    assert not Path("out").exists()
    assert cli(*RUN, "--set", "data.futures=missing.csv").status == 2
    assert (contents(Path("out")), os.listdir()) == (before, ["out"])


@pytest.mark.slow
def test_an_unwritable_parent_is_blamed_and_the_advice_works(cli):
    Path("locked/out").mkdir(parents=True)
    Path("locked").chmod(0o555)
    status, _, err = cli(*RUN[:-1], "locked/out")
    advised = cli(*RUN[:-1], "locked/out/run")
    Path("locked").chmod(0o755)
    assert (status, advised.status) == (2, 0)
    assert "locked, is not writable" in err
    assert "such as locked/out/run" in err


@pytest.mark.parametrize(
    "command",
    [
        [*RUN[:-1], "loop"],
        [*RUN[:-1], "loop/out"],
        ["simulate", "--out", "loop"],
        ["report", "loop"],
        ["report", SAVED_RUN, "--out", "loop"],
        ["init", "loop"],
    ],
)
def test_a_link_loop_is_named(cli, command):
    Path("loop").symlink_to("loop")
    status, _, err = cli(*command)
    assert (status, "loop" in err, "symbolic links" in err) == (2, True, True)


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("command", [RUN, ["schema"], ["--help"]])
def test_a_full_standard_output_is_named(tmp_path, command):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*COMMAND, *command], stdout=full, stderr=subprocess.PIPE, text=True, cwd=tmp_path
        )
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("error: cannot write to standard output: No space left")
    assert "Traceback" not in done.stderr


def test_a_reader_that_has_left_is_no_error_worth_a_message():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, "--version"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.slow
def test_a_spill_error_in_another_cell_does_not_refuse_a_workbook(cli):
    """The oldest python-calamine that pyproject.toml allows must pass this."""
    workbook = openpyxl.Workbook()
    for line in (ROOT / "data/dunmall_1982_futures.csv").read_text().splitlines():
        workbook.active.append(line.split(","))
    workbook.active["K3"] = "#N/A"
    workbook.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile("futures.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"#N/A", b"#SPILL!"))
    status, _, err = cli(*RUN, "--set", f"data.futures={Path('futures.xlsx').absolute()}")
    assert status == 0, err
