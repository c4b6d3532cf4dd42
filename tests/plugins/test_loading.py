"""Finding, loading, listing and starting plug-ins."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import backtester
from backtester import BacktesterError
from tests.helpers import COMMAND, ROOT
from tests.plugin_files import BUYS, strategy


@pytest.mark.slow
@pytest.mark.parametrize(
    ("use", "file"), [("mine.py", "mine.py"), ("mine:Mine", "mine.py"), ("mine", "strategies/mine.py")]
)
def test_the_ways_to_name_a_plug_in(project, use, file):
    assert backtester.run(project(BUYS, use, file)).totals["trades"].to_dict() == {use: 60}


@pytest.mark.slow
def test_a_plug_in_in_a_local_package_may_import_relatively(project):
    source = strategy("yield book.buy('EDM2001', SIZE)", "from .sizes import SIZE")
    config = project(source, "desk_ideas.mine:Mine", "desk_ideas/mine.py")
    Path("desk_ideas/sizes.py").write_text("SIZE = 4")
    assert backtester.run(config).trades["contracts"][0] == 4


@pytest.mark.slow
def test_an_edited_sibling_is_read_again(project):
    config, sizes = project(strategy("yield book.buy('EDM2001', lots.SIZE)", "import lots")), []
    for size in (2, 3):
        Path("lots.py").write_text(f"SIZE = {size}")
        result = backtester.run(config)
        sizes.append(result.trades["contracts"][0])
    assert sizes == [2, 3]
    assert list(result.manifest["strategies"]["mine.py:Mine"]["source_sha256"]) == ["lots.py", "mine.py"]


@pytest.mark.parametrize(
    ("source", "use", "message"),
    [
        (
            strategy("pass", "import not_installed"),
            "mine.py",
            r"mine.py\", line 2.*No module named 'not_installed'",
        ),
        (strategy("pass("), "mine.py", r"mine.py\", line 6.*SyntaxError"),
        (
            strategy("return 1 / 0"),
            "mine.py",
            r"failed on 2001-01-02 at the close.*mine.py\", line 6.*ZeroDivisionError",
        ),
        (strategy("raise SystemExit(0)"), "mine.py", "SystemExit"),
        (BUYS, "mine.py:Mien", "c.yaml, line 4.*has no strategy Mien. Did you mean Mine"),
        (BUYS, "mien.py", "Did you mean mine.py"),
        (
            BUYS,
            "mine.py\n    params: {size: many}",
            "line 5: strategies.0.params.size: expected a valid integer",
        ),
        (BUYS.replace("int = 1", "int"), "mine.py", "`size` is missing"),
        (BUYS.replace("size: int", "size: Strategy"), "mine.py", "parameters of Mine cannot be read"),
    ],
)
def test_a_fault_shows_the_authors_lines_and_none_of_ours(project, source, use, message):
    with pytest.raises(BacktesterError, match=f"(?s){message}") as caught:
        backtester.run(project(source, use))
    assert str(ROOT / "backtester") not in str(caught.value)


def test_list_shows_parameters_and_what_failed(cli, project):
    project(BUYS, file="strategies/mine.py")
    Path("strategies/broken.py").write_text("import not_installed")
    Path("strategies/helper.py").write_text("X = 1")
    status, out, _ = cli("strategy", "list")
    assert (status, "helper" in out) == (0, False)
    for expected in (
        "mine (local)",
        "size: int = 1",
        "term_carry (bundled)",
        "broken (local): cannot be used",
        "not_installed",
    ):
        assert expected in out


@pytest.mark.slow
def test_a_plug_in_installed_from_its_own_wheel_is_found_by_name(project, tmp_path):
    files = {
        "extra_trades.py": BUYS,
        "extra_trades-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: extra-trades\nVersion: 1\n",
        "extra_trades-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "extra_trades-1.dist-info/entry_points.txt": "[backtester.strategies]\nextra = extra_trades:Mine\n",
        "extra_trades-1.dist-info/RECORD": "",
    }
    with zipfile.ZipFile(wheel := "extra_trades-1-py3-none-any.whl", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--target", "site", wheel],
        check=True,
        capture_output=True,
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [*COMMAND, "run", project("", "extra"), "--no-report"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert "extra: eurodollar" in done.stdout


@pytest.mark.slow
def test_new_and_init_never_overwrite(cli):
    assert cli("strategy", "new", "MyIdea").status == 0
    Path("strategies/my_idea.py").write_text("mine")
    assert (cli("strategy", "new", "my_idea").status, Path("strategies/my_idea.py").read_text()) == (
        2,
        "mine",
    )
    assert (cli("init", "p").status, cli("init", "p").status, cli("strategy", "new", "../x").status) == (
        0,
        2,
        2,
    )
