"""What earlier releases stored opens whole, says what it lacks, and is asked the same question again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import backtester
from backtester.analysis.run_record import lacks_of
from backtester.jobs.rerun import open_saved
from tests.helpers import CONFIGS, ROOT, contents

RELEASE_1_0, RELEASE_1_1 = ROOT / "tests/store/release_1_0", ROOT / "tests/store/release_1_1"
SMALL_RUN = ["run", CONFIGS / "dunmall_1982.yaml", "--no-report", "--out", "run"]
RUNS = ["opens", "period_end", "own_market", "two_markets", "files"]


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("name", [name for name in RUNS if name != "two_markets"])
def test_rerun_fills_in_the_defaults_of_the_runs_day(cli, name):
    """Each run leans on a default that has changed. The mended intervals still make the status 1."""
    status, out, err = cli("rerun", RELEASE_1_1 / name, "--data-dir", RELEASE_1_1)
    in_tables = [line.strip() for line in out.splitlines() if ".csv" in line or line.startswith("  row ")]
    assert (status, in_tables) == (1, []), err
    assert "though every table is the same" in out
    assert "risk.sharpe_lags was" in out
    assert "The version of stir-backtester was 1.1.0" in out


@pytest.mark.slow
def test_rerun_on_a_curve_that_steps_at_meetings_makes_the_same_trades_at_nearly_the_same_forwards(cli):
    """That curve is now fitted in another way, which no setting undoes."""
    status, out, _ = cli("rerun", RELEASE_1_1 / "two_markets")
    assert (status, "signals.csv differs" in out) == (1, True)
    saved = open_saved(RELEASE_1_1 / "two_markets", None)
    stored, again = backtester.open_run(saved.folder), backtester.run(saved.document)
    terms = ["contract", "side", "contracts", "entry_date"]
    assert again.trades[terms].to_csv() == stored.trades[terms].to_csv()
    assert (again.signals["forward_rate"] - stored.signals["forward_rate"]).abs().max() < 0.005
    for entry in again.manifest["config"]["markets"].values():
        assert (entry["quotes"], entry["interpolation"]["doubt_sd"]) == ("all", 0)


@pytest.mark.slow
def test_rerun_says_what_a_mended_fault_has_changed(cli):
    """These trades were run on past the data's end. Their signals need a lone bill quote to be the middle."""
    status, out, _ = cli("rerun", RELEASE_1_1 / "bills")
    assert (status, "status was closed, now open" in out, "signals.csv" in out) == (1, True, False)


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("name", [*RUNS[:-1], "bills"])
def test_the_same_config_run_afresh_takes_todays_defaults(name):
    stored = backtester.open_run(RELEASE_1_1 / name)
    fresh = backtester.run(RELEASE_1_1 / f"{name}.yaml")
    assert fresh.totals["trading_pnl"].sum() != stored.totals["trading_pnl"].sum()


@pytest.mark.parametrize("folder", [RELEASE_1_0 / "run", RELEASE_1_1 / "two_markets"])
def test_every_stored_figure_is_read_as_it_was_written(folder):
    result = backtester.open_run(folder)
    for name in ("trades", "equity", "journal"):
        stored = pd.read_csv(folder / f"{name}.csv").select_dtypes("number").dropna(axis=1, how="all")
        pd.testing.assert_frame_equal(
            getattr(result, name)[stored.columns].astype(float), stored.astype(float)
        )


def test_a_run_says_what_it_lacks_and_nothing_is_made_up(cli):
    old = backtester.open_run(RELEASE_1_0 / "run")
    reality = old.summary["strategies"]["term_carry"]["reality"]
    assert (list(lacks_of(old)), reality["interval"], reality["causes"]) == (
        ["daily_trading_pnl", "causes", "ladder"],
        None,
        {},
    )
    assert list(lacks_of(backtester.open_run(RELEASE_1_1 / "opens"))) == ["ladder"]
    status, _, err = cli("rerun", RELEASE_1_0 / "run")
    assert (status, "nor the strategies' source" in err) == (2, True)


@pytest.mark.parametrize("folder", [RELEASE_1_0 / "run", RELEASE_1_1 / "two_markets", RELEASE_1_1 / "shared"])
def test_an_earlier_run_has_no_dealable_profit_and_no_dead_quotes(folder):
    old = backtester.open_run(folder)
    assert {figures["dealable_pnl"] for figures in old.summary["strategies"].values()} == {None}
    assert (old.totals["dealable_pnl"].count(), old.trades["dealable"].count()) == (0, 0)
    assert (len(old.dead_quotes), list(old.dead_quotes)[:4]) == (0, ["date", "source", "series", "reason"])


@pytest.mark.slow
@pytest.mark.parametrize("folder", [RELEASE_1_0 / "run", RELEASE_1_1 / "opens"])
def test_an_earlier_runs_page_says_that_it_was_not_tested(cli, folder):
    assert cli("report", folder, "--out", "page.html").status == 0
    page = Path("page.html").read_text()
    assert "saved without the ladder of tests" in page
    assert "<dt>Could have been dealt</dt><dd>not tested</dd>" in page


def test_the_first_demos_two_runs_are_one_with_two_markets(cli):
    path = shutil.copytree(RELEASE_1_0 / "run", Path("run")) / "manifest.json"
    second = json.loads((ROOT / "tests/report/format_1/manifest.json").read_text())
    path.write_text(json.dumps(json.loads(path.read_text()) | {"also": second}))
    manifest = backtester.open_run("run").manifest
    fees = {name: each["costs"]["futures_fee"] for name, each in manifest["config"]["markets"].items()}
    assert (fees, list(manifest["strategies"])) == (
        {"eurodollar": 28, "tbill": 0},
        ["term_carry", "tbill_discount"],
    )


@pytest.mark.slow
def test_runs_of_both_releases_are_compared_with_the_defaults_of_their_days(cli):
    assert cli("report", RELEASE_1_0 / "run", RELEASE_1_1 / "opens", "--out", "both.html").status == 0
    page = Path("both.html").read_text()
    assert ("4,197.52" in page, "saved without" in page) == (True, True)
    assert backtester.open_run(RELEASE_1_1 / "opens").manifest["config"]["open_time"] == "after_fixing"


@pytest.mark.slow
def test_a_shared_account_is_drawn_whole_and_by_window_with_no_interval_made_up(cli):
    folder = RELEASE_1_1 / "shared"
    assert backtester.open_run(folder).summary["portfolio"]["interval"] is None
    assert cli("report", folder, "--out", "whole.html").status == 0
    assert cli("report", folder, "--from", "1997-03-05", "--out", "window.html").status == 0


@pytest.mark.parametrize(
    ("name", "added", "status"), [("1-equity", b"", 0), ("1-equity", b"x", 2), ("kept", b"", 2)]
)
def test_a_chart_that_carries_its_own_digest_is_replaced_only_if_unchanged(cli, name, added, status):
    (shutil.copytree(RELEASE_1_1 / "opens", Path("run")) / "charts").mkdir()
    Path(f"run/charts/{name}.png").write_bytes((RELEASE_1_1 / "1-equity.png").read_bytes() + added)
    before = contents(Path("run"))
    assert (cli(*SMALL_RUN).status, contents(Path("run")) == before) == (status, status == 2)


def test_a_workbook_of_the_last_release_is_known_to_be_unchanged(cli):
    shutil.copy(RELEASE_1_1 / "result.xlsx", "result.xlsx")
    backtester.open_run(RELEASE_1_0 / "run").to_excel("result.xlsx")
    assert len(pd.read_excel("result.xlsx", "trades", engine="calamine")) == 13
