import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import backtester
from tests.helpers import CONFIGS, ROOT, assert_books_balance, contents

DUNMALL = CONFIGS / "dunmall_1982.yaml"
NAMES_EACH_PACKAGE = """
from backtester import Future, Package, Strategy

class Named(Strategy):
    def on_quote(self, market, book):
        near, far = (each.contract for each in market.bases()[1:3])
        yield Package(Future(near, 1), Future(far, -1), name=f"dated {market.date}")
"""


PLANTED = {
    "term_carry": ("real", "lasting"),
    "overnight_roll": ("bet", "basis"),
    "tbill_discount": ("artefact", "bad_quote"),
}


def findings_of(result):
    realities = {name: figures["reality"] for name, figures in result.summary["strategies"].items()}
    return {name: (each["conclusion"], each["main_cause"]) for name, each in realities.items()}


@pytest.mark.slow
def test_the_demo_names_a_real_gap_a_bet_and_an_artefact_and_is_called_simulated(cli, tmp_path):
    status, out, err = cli("demo")
    result = backtester.open_run(folder := tmp_path / "reports/demo")
    assert (status, err, findings_of(result)) == (0, "", PLANTED)
    assert result.trades["trade"].is_unique
    assert out.startswith("Simulated data")
    assert all(f"  {name}: " in out[: out.index("Was it real?")] for name in PLANTED)
    assert "Simulated data" in (folder / "report.html").read_text()
    assert_books_balance(result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_demos_conclusions_do_not_rest_on_its_seed(seed):
    seeds = {f"markets.{name}.data.simulate.seed": seed for name in ("sofr", "bills")}
    found = findings_of(backtester.run(CONFIGS / "demo.yaml", set=seeds))
    assert {name: each[0] for name, each in found.items()} == {
        name: each[0] for name, each in PLANTED.items()
    }


@pytest.mark.slow
def test_with_nothing_planted_the_demos_markets_give_none_of_its_conclusions():
    planted = {"sofr": "random_gaps", "eurodollar": "term_premium_bp", "bills": "typos"}
    nothing = {f"markets.{name}.data.simulate.{key}": 0 for name, key in planted.items()}
    found = findings_of(backtester.run(CONFIGS / "demo.yaml", set=nothing))
    assert {conclusion for conclusion, _ in found.values()} <= {"no_trades", "no_profit", "inconclusive"}


def words_by_line(out):
    return [" ".join(line.split()) for line in out.splitlines()]


def test_a_run_prints_its_verdict_then_its_totals_then_its_buckets_in_words(cli):
    _, out, _ = cli("run", DUNMALL, "--no-report", "--set", "period.start=1982-06-09")
    lines = words_by_line(out)
    # Dunmall's example of that day promises 778.07 on a bill of 91 days, and 778.07 x 365 / 91 is 3,121.
    bucket = next(line for line in lines if line.startswith("0-3 months 1 3,121 "))
    places = [lines.index(each) for each in ("Was it real?", "promised at entry 778.07", bucket)]
    assert places == sorted(places)
    assert "`run --by-contract` prints them" in out
    assert not any(raw in out for raw in ("TBM1982", "trading_pnl", "cash_interest", "report.html"))


def test_the_rows_by_contract_are_behind_a_flag(cli):
    _, out, _ = cli("run", DUNMALL, "--no-report", "--by-contract", "--set", "period.start=1982-06-09")
    rows = [line.partition(" 0-3 months 1 3,121 ") for line in words_by_line(out)]
    assert [label for label, found, _ in rows if found] == ["TBM1982", "all contracts"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["euribor", "sofr_3m", "sofr_1m", "fed_funds", "examples"])
def test_a_bundled_config_trades(cli, tmp_path, name):
    assert cli("run", CONFIGS / f"{name}.yaml", "--no-report").status == 0
    summary = json.loads((tmp_path / "reports" / name / "summary.json").read_text())
    assert summary["simulated"]
    assert all(figures["trades"] > 0 for figures in summary["strategies"].values())


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_pricing_sheet_has_dates_band_and_legs(cli):
    status, out, _ = cli("price", DUNMALL, "--date", "1982-06-09")
    assert status == 0
    assert {
        "contract's period 1982-06-24 to 1982-09-23, 91 days",
        "cash rate from spot to its start 12.539000% for 15 days",
        "cash rate from spot to its end 11.529000% for 106 days",
        "futures rate 11.730000%",
        "profit promised by buying the future 778.07 USD",
        "sell a bill of this face 1982-06-09 1982-09-23 1,000,000.00 USD 11.529000%",
    } <= set(words_by_line(out))
    assert cli("price", DUNMALL).out == out  # it is the newest day
    assert cli("price", DUNMALL, "--date", "1982-06-10")[::2] == (
        2,
        "error: market tbill has no futures close with cash quotes to deal on 1982-06-10. Its closes cover "
        "1982-03-26 to 1982-06-09, and its cash 1982-03-26 to 1982-06-09\n",
    )


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("name", "legs"),
    [
        ("eurodollar", ["borrow night by night", "overnight +1.50 bp", "borrow at the final fixing"]),
        ("sofr_3m", ["pay fixed on a swap", "receive fixed on a swap"]),
    ],
)
def test_the_pricing_sheet_has_no_symbol_or_raw_label(cli, name, legs):
    _, out, _ = cli("price", CONFIGS / f"{name}.yaml")
    assert all(words in out for words in legs)
    assert not re.findall(r"\b[VTR][12]\b|_deposit|_roll|\blong\b|\bshort\b|n/a|nan\b", out)


def test_the_pricing_sheet_shows_a_convexity_adjustment_that_its_gap_is_net_of(cli):
    model = "convexity={model: ho_lee, volatility_pct: 2}"
    _, out, _ = cli("price", CONFIGS / "eurodollar.yaml", "--set", model)
    # Ho and Lee's is about volatility^2 x start x (start / 2 + length): 0.0004 x 0.74 x 0.62 for September.
    adjustments = re.findall(r"convexity adjustment +(\S+) bp\n +gap after that", out)
    assert float(adjustments[2]) == pytest.approx(1.85, abs=0.05)


def test_check_says_how_files_were_read_and_writes_its_findings(cli, tmp_path):
    status, out, _ = cli("check", CONFIGS / "eurodollar.yaml", "--out", "out")
    findings = pd.read_csv(tmp_path / "out/findings.csv")
    assert (status, findings.query("suspect")["kind"].tolist()) == (0, ["spike", "spike"])
    assert "simulated_eurodollar_curve.csv; text separated by commas" in out


@pytest.mark.slow
@pytest.mark.parametrize("market", ["tbill", "sofr_1m"])
def test_simulated_files_run_and_are_called_simulated(cli, market):
    assert (
        cli("simulate", "--market", market, "--days", 60, "--set", "random_gaps=5", "--out", "sim").status
        == 0
    )
    status, out, _ = cli("run", "sim/config.yaml", "--no-report")
    assert (status, out.startswith("Simulated data"), "No trade was made" in out) == (0, True, False)


def test_help_imports_no_heavy_library():
    code = (
        "import sys; from backtester.cli import invoke; invoke(['--help']); "
        "print({'pandas', 'scipy', 'matplotlib', 'numpy'} & set(sys.modules))"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "Usage" in out
    assert out.endswith("set()\n")


@pytest.mark.slow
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
    assert all(words in out for words in ("A real arbitrage", "A bet", "An artefact"))
    assert (tmp_path / "reports/demo/report.html").exists()


@pytest.mark.slow
def test_the_folder_has_the_rows_by_contract(cli):
    """Dunmall's $778.07, over the 91 days of the bill that is delivered."""
    cli("run", DUNMALL, "--no-report", "--out", "out", "--set", "period.start=1982-06-09")
    rows = pd.read_csv("out/annualised.csv")
    assert rows["contract"].tolist() == ["TBM1982", "all"]
    assert rows["promised_annualised"].tolist() == pytest.approx([778.07 * 365 / 91] * 2, abs=0.03)


@pytest.mark.slow
def test_the_terminal_says_what_a_run_replaced_if_it_differed(cli):
    quiet = [cli("run", DUNMALL, "--no-report") for _ in range(2)]
    dearer = cli("run", DUNMALL, "--no-report", "--set", "costs.futures_fee=61")
    assert not any("This replaced" in each.out + each.err for each in quiet)
    said = " ".join((dearer.out + dearer.err).split())
    assert re.search(r"replaced the earlier run in .*costs.futures_fee=\d+.* its own --out DIR", said)


@pytest.mark.slow
def test_the_terminal_lists_only_the_largest_of_many_named_packages(cli):
    Path("named.py").write_text(NAMES_EACH_PACKAGE)
    cli("simulate", "--days", 30, "--out", "sim")
    status, out, _ = cli("run", "sim/config.yaml", "--no-report", "--set", "strategies=[{use: ../named.py}]")
    assert (status, out.count("dated "), "the largest 15 results of 30" in out) == (0, 15, True)
