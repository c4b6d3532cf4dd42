import json
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import backtester
from tests.helpers import CONFIGS, ROOT, assert_books_balance, contents

DUNMALL = CONFIGS / "dunmall_1982.yaml"


def test_the_demo_runs_all_three_strategies_and_is_called_simulated(cli, tmp_path):
    status, out, _ = cli("demo")
    result = backtester.open_run(folder := tmp_path / "reports/demo")
    assert (status, list(result.totals.index)) == (0, ["term_carry", "overnight_roll", "tbill_discount"])
    assert (result.totals["trades"] > 0).all()
    assert result.trades["trade"].is_unique
    assert "Simulated data" in out
    assert "Annualised profit per contract" in out
    assert "Simulated data" in (folder / "report.html").read_text()
    assert_books_balance(result)


@pytest.mark.parametrize("name", ["euribor", "sofr_3m", "sofr_1m", "fed_funds", "examples"])
def test_a_bundled_config_trades(cli, tmp_path, name):
    assert cli("run", CONFIGS / f"{name}.yaml", "--no-report").status == 0
    summary = json.loads((tmp_path / "reports" / name / "summary.json").read_text())
    assert summary["simulated"]
    assert all(figures["trades"] > 0 for figures in summary["strategies"].values())


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (
            "data.bills=../data/dunmall_1982_bill.csv",
            r"\(named at --set data.bills\): no such file in .*Did you mean dunmall_1982_bills.csv",
        ),
        ("strategies=[tbill_discont]", "unknown strategy 'tbill_discont'. Did you mean tbill_discount"),
        ("tbill_discount.contract=2", "params.contract: unknown key. Did you mean contracts"),
        ("strategies=[]", "list at least one strategy"),
        ("period.start=1990-01-01", "no day in it has .* 1982-03-26 to 1982-06-09"),
        ("price=open", "has no open prices"),
    ],
)
def test_a_fault_gives_status_2_and_leaves_the_earlier_run(cli, tmp_path, setting, message):
    cli("run", DUNMALL, "--no-report", "--out", "out")
    before = contents(tmp_path)
    status, out, err = cli("run", DUNMALL, "--out", "out", "--set", setting)
    assert (status, out) == (2, "")
    assert re.search(message, err, re.DOTALL)
    assert str(ROOT / "backtester") not in err
    assert contents(tmp_path) == before


def test_the_pricing_sheet_has_dates_band_and_legs(cli):
    status, out, _ = cli("price", DUNMALL, "--date", "1982-06-09")
    assert status == 0
    for expected in ("V1 1982-06-24", "T1 15, T2 91", "forward 11.422", "promised 778.07", "-1,000,000.00"):
        assert expected in out
    assert cli("price", DUNMALL, "--date", "1982-06-10")[::2] == (
        2,
        "error: no futures close on 1982-06-10; they run 1982-03-26 to 1982-06-09\n",
    )


def test_check_says_how_files_were_read_and_writes_its_findings(cli, tmp_path):
    status, out, _ = cli("check", CONFIGS / "eurodollar.yaml", "--out", "out")
    findings = pd.read_csv(tmp_path / "out/findings.csv")
    assert (status, findings.query("suspect")["kind"].tolist()) == (0, ["spike", "spike"])
    assert "simulated_eurodollar_curve.csv; text separated by commas" in out


@pytest.mark.parametrize("market", ["tbill", "sofr_1m"])
def test_simulated_files_run_and_are_called_simulated(cli, market):
    assert (
        cli("simulate", "--market", market, "--days", 60, "--set", "random_gaps=5", "--out", "sim").status
        == 0
    )
    status, out, _ = cli("run", "sim/config.yaml", "--no-report")
    assert (status, out.startswith("Simulated data"), "No trade" in out) == (0, True, False)


def test_help_imports_no_heavy_library():
    code = (
        "import sys; from backtester.cli import invoke; invoke(['--help']); "
        "print({'pandas', 'scipy', 'matplotlib', 'numpy'} & set(sys.modules))"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "Usage" in out
    assert out.endswith("set()\n")


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_install_from_git_runs_the_demo_outside_the_checkout(tmp_path):
    """Pip builds the wheel from a git+file URL. It goes ahead of the checkout on the path."""
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "reports", "tests"))
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "test"]):
        subprocess.run([*git, *command], check=True)
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        site,
    ]
    subprocess.run([*pip, f"git+{source.as_uri()}"], check=True, capture_output=True)
    assert {path.name for path in site.iterdir() if not path.name.endswith("-info")} == {"backtester", "bin"}
    assert (site / "backtester/py.typed").exists()
    code = (
        f"import sys; sys.path.insert(0, {str(site)!r}); from backtester import cli; print(cli.__file__); "
        "sys.exit(cli.invoke(['demo']) or cli.invoke(['init', 'p']))"
    )
    out = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    assert out.startswith(str(site))
    assert (tmp_path / "reports/demo/report.html").exists()
