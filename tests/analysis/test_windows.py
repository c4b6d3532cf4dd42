"""A window's figures, against values worked out apart from the folder's CSV files."""

import csv
import statistics
from datetime import date
from itertools import pairwise
from pathlib import Path

import pytest

import backtester
from backtester.analysis.strategy_run import StrategyRun
from backtester.analysis.windows import window_of
from backtester.report import charts
from backtester.wording.window import add_window_verdicts
from tests.helpers import ROOT, contents, simulated

START, END = date(2001, 4, 2), date(2001, 8, 31)
CONFIG = simulated(days=260, random_gaps=30, noise_bp=2)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windows") / "run"
    backtester.run(CONFIG, out=folder, report=False)
    return folder


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def total(rows, column):
    return pytest.approx(sum(float(row[column] or 0) for row in rows), abs=0.02)


def windowed(run, start, end):
    return add_window_verdicts(window_of(run, start, end, "run"), run)


def figures_in(folder, start, end):
    (figures,) = windowed(backtester.open_run(folder), start, end).summary["strategies"].values()
    return figures


@pytest.mark.slow
def test_the_daily_figures_count_from_the_close_before_the_window(saved):
    levels = {
        date.fromisoformat(row["date"]): float(row["trading_pnl"]) for row in rows_of(saved / "equity.csv")
    }
    path = [level for day, level in levels.items() if date(2001, 3, 30) <= day <= END]
    gains = [after - before for before, after in pairwise(path)]
    days_a_year = len(gains) * 365.25 / 152
    figures = figures_in(saved, START, END)
    assert path[0] != 0
    assert figures["trading_pnl"] == pytest.approx(path[-1] - path[0], abs=0.005)
    deepest = max(peak - later for place, peak in enumerate(path) for later in path[place:])
    assert figures["risk"]["max_drawdown"] == pytest.approx(deepest, abs=0.005)
    sharpe = statistics.mean(gains) / statistics.stdev(gains) * days_a_year**0.5
    assert figures["risk"]["sharpe"] == pytest.approx(sharpe, abs=1e-4)


def test_a_windows_curve_starts_at_zero_on_the_day_before(saved):
    run = StrategyRun.of(windowed(backtester.open_run(saved), START, END), "term_carry")
    curve = next(mark for mark in charts.equity(run).panels[0].marks if mark.kind == "line")
    assert (str(curve.x[0])[:10], curve.y[0]) == ("2001-04-01", 0)


def test_promises_and_causes_are_of_the_trades_entered_in_the_window(saved):
    every = rows_of(saved / "trades.csv")
    own = [row for row in every if str(START) <= row["entry_date"] <= str(END)]
    figures = figures_in(saved, START, END)
    assert 0 < figures["trades"] == len(own) < len(every)
    assert figures["promised"] == total(own, "promised")
    assert figures["reality"]["causes"]["lasting"] == total(own, "gap_lasting")
    assert f"${total(own, 'dealable').expected:,.0f} could have been dealt" in figures["verdict"][-3]
    assert figures["verdict"][-1].startswith("Whole run")


def test_a_window_leads_with_its_own_pnl_and_realises_what_closed_in_it(saved):
    start, end = "2001-07-02", "2001-10-31"
    every = rows_of(saved / "trades.csv")
    closed = [row for row in every if row["status"] == "closed" and start <= row["end_date"] <= end]
    carried = [row for row in every if row["entry_date"] < start <= row["end_date"]]
    window = windowed(backtester.open_run(saved), date.fromisoformat(start), date.fromisoformat(end))
    figures = window.summary["strategies"]["term_carry"]
    assert figures["verdict"][0] == (
        f"In this window -${-figures['dealable_pnl']:,.0f} could have been dealt, against "
        f"-${-figures['trading_pnl']:,.0f} on paper."
    )
    assert figures["realised"] == total(closed, "realised")
    assert figures["attribution"]["futures_fees"] == total(closed, "futures_fees")
    assert f"carried in {len(carried)} trades" in figures["verdict"][1]
    assert f"The {len(closed)} trades that closed in the window" in figures["verdict"][3]
    assert StrategyRun.of(window, "term_carry").equity["realised_so_far"].iloc[-1] == total(
        closed, "realised"
    )


@pytest.mark.slow
def test_a_window_that_only_carries_trades_is_not_said_to_have_none(cli):
    result = backtester.run(CONFIG | {"period": {"end": "2001-04-30"}}, out="early", report=False)
    assert cli("report", "early", "--from", "2001-05-01", "--out", "late.html").status == 0
    page, carried = Path("late.html").read_text(), (result.trades["end_date"] >= "2001-05-01").sum()
    assert f"It carried in {carried} trades" in page
    assert "No trades" not in page


def test_a_window_of_every_day_agrees_with_the_run(saved):
    (whole,) = backtester.open_run(saved).summary["strategies"].values()
    figures = figures_in(saved, date(2000, 1, 1), date(2009, 1, 1))
    assert (figures["trading_pnl"], figures["realised"]) == (whole["trading_pnl"], whole["realised"])
    assert figures["dealable_pnl"] == whole["dealable_pnl"]
    assert figures["reality"]["conclusion"] == whole["reality"]["conclusion"]
    assert figures["risk"] == pytest.approx({key: whole["risk"][key] for key in figures["risk"]})


@pytest.mark.slow
def test_a_window_goes_beside_the_folder_and_leaves_it_as_it_was(cli, saved):
    before = contents(saved)
    assert cli("report", saved, "--from", START, "--to", END).status == 0
    page = (saved.parent / "run-from-2001-04-02-to-2001-08-31.html").read_text()
    assert "<title>Eurodollar futures, 2001-04-02 to 2001-08-31 (simulated data)" in page
    assert contents(saved) == before


@pytest.mark.slow
def test_one_day_with_no_trade_is_a_window(cli, saved):
    assert cli("report", saved, "--to", "2001-01-02", "--out", "day.html").status == 0
    assert "No trade was entered." in Path("day.html").read_text()


@pytest.mark.slow
def test_a_comparison_takes_a_window(cli, saved):
    backtester.run(CONFIG | {"costs": {"futures_fee": 40}}, out="dear", report=False)
    assert cli("report", saved, "dear", "--from", START).status == 0
    page = Path("reports/comparison-from-2001-04-02.html").read_text()
    for folder in (saved, Path("dear")):
        levels = {row["date"]: float(row["trading_pnl"]) for row in rows_of(folder / "equity.csv")}
        assert f"<td>{levels[max(levels)] - levels['2001-03-30']:,.2f}</td>" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--from", "April"], "--from April: write a date"),
        (["--to", "2001-02-30"], "--to 2001-02-30: write a date"),
        (["--from", END, "--to", START], "--from 2001-08-31 is after --to 2001-04-02"),
        (["--from", "2001-04-07", "--to", "2001-04-08"], "has no day in that window"),
        (["--from", "2020-01-01"], "its business days run from 2001-01-02"),
    ],
)
def test_a_bad_window_is_refused(cli, saved, flags, message):
    status, _, err = cli("report", saved, *flags, "--out", "page.html")
    assert (status, message in err, Path("page.html").exists()) == (2, True, False)


def test_a_folder_without_daily_trading_pnl_has_no_window(cli):
    status, _, err = cli("report", ROOT / "tests/report/format_1", "--to", "1982-05-01", "--out", "page.html")
    assert (status, "saved without its daily trading P&L" in err) == (2, True)


@pytest.mark.slow
def test_days_before_a_strategys_data_do_not_dilute_it_and_open_trades_are_named():
    data = backtester.load(CONFIG)
    early = {key: getattr(data, key) for key in ("curve", "futures", "overnight")}
    late = {"simulate": {"start": "2001-06-01", "days": 120, "random_gaps": 20, "noise_bp": 2}}
    markets = {"ed": {"market": "eurodollar", "data": early}, "zq": {"market": "fed_funds", "data": late}}
    strategies = ["overnight_roll", {"use": "term_carry", "market": "zq"}]
    cut = {key: table[table["date"] <= "2001-10-31"] for key, table in early.items()}
    config = {"markets": markets, "account": "shared", "strategies": strategies}
    run = backtester.run(config, set={"markets.ed.data": cut})
    wide, exact = (windowed(run, start, END).summary["strategies"] for start in (START, date(2001, 6, 1)))
    assert wide["term_carry"]["risk"]["sharpe"] == exact["term_carry"]["risk"]["sharpe"] is not None
    assert wide["term_carry"]["start"] == "2001-06-01"
    rolled = run.trades.query("strategy == 'overnight_roll' and status == 'open'")
    count = rolled["entry_date"].between(str(START), str(END)).sum()
    assert f"{count} had not ended when the data did" in wide["overnight_roll"]["verdict"][-2]


@pytest.mark.slow
@pytest.mark.parametrize(("execution", "is_shown"), [("same_quote", True), ("next_quote", False)])
def test_a_delay_that_was_not_tried_is_not_shown_as_survived(tmp_path, execution, is_shown):
    backtester.run(CONFIG | {"execution": execution}, out=tmp_path / "run")
    assert ("The same orders, dealt a quote later" in (tmp_path / "run/report.html").read_text()) == is_shown
