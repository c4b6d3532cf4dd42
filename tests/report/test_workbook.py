"""The workbook, read back by two other libraries."""

import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import backtester
from backtester import BacktesterError
from backtester.analysis.run_record import TABLES
from backtester.store import workbooks
from backtester.testing import small_market
from tests.helpers import CONFIGS, contents

DUNMALL = CONFIGS / "dunmall_1982.yaml"


@pytest.mark.slow
def test_each_table_is_a_sheet_with_real_dates_and_numbers(cli):
    assert cli("run", CONFIGS / "examples.yaml", "--xlsx", "--no-report", "--out", "out").status == 0
    sheets = pd.read_excel("out/result.xlsx", sheet_name=None, engine="calamine")
    for name in TABLES:
        table = pd.read_csv(f"out/{name}.csv")
        dates = [column for column in table if column.endswith("date") or column in ("start", "end")]
        table = table.astype(dict.fromkeys(dates, "M8[ns]"))
        pd.testing.assert_frame_equal(sheets[name], table, check_dtype=False, obj=name)
    book = openpyxl.load_workbook("out/result.xlsx", read_only=True)
    trade = dict(zip(*book["trades"].iter_rows(max_row=2, values_only=True), strict=True))
    assert [type(trade[key]) for key in ("entry_date", "realised", "unwound")] == [datetime, float, bool]
    summary = {key: value for key, value, _ in book["summary"].values}
    expected = backtester.open_run("out").totals["trading_pnl"]["gap_zscore"]
    assert (summary["simulated"], summary["trading_pnl"], summary["start"]) == (
        True,
        expected,
        datetime(2001, 1, 2),
    )
    book.close()


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    "text",
    [
        "=1+1",
        "{=SUM(A1)}",
        "@x",
        "007",
        "http://example.org",
        "<r></r></is><f>1+1</f><is><r></r>",
        "a\u20acb",
    ],
)
def test_a_users_text_stays_text(tmp_path, text):
    class Declines(backtester.Strategy):
        def on_quote(self, market, book):
            yield market.bases()[0].decline(text)

    backtester.run(small_market(days=2) | {"strategies": [{"use": Declines, "name": text}]}).to_excel(
        path := tmp_path / "run.xlsx"
    )
    book = openpyxl.load_workbook(path)
    cells = book["summary"]["B1"], book["refusals"]["B2"], book["refusals"]["G2"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(text, "s", None)] * 3
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


@pytest.mark.slow
def test_a_table_too_long_for_a_sheet_goes_on_in_another(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_ROWS", 5)
    result = backtester.run(DUNMALL)
    result.to_excel(tmp_path / "run.xlsx")
    sheets = pd.read_excel(tmp_path / "run.xlsx", sheet_name=None, engine="calamine")
    parts = [table for name, table in sheets.items() if name.startswith("journal")]
    assert len(parts) > 2
    assert pd.concat(parts)["amount"].tolist() == result.journal["amount"].tolist()


@pytest.mark.slow
def test_only_an_unchanged_workbook_of_ours_is_replaced(cli):
    result = backtester.run(DUNMALL, out="a", report=False, xlsx=True)
    backtester.run(DUNMALL, out="b", report=False, xlsx=True)
    assert contents(Path("a")) == contents(Path("b"))
    result.to_excel("mine.xlsx")
    result.to_excel("mine.xlsx")
    for path in ("mine.xlsx", "a/result.xlsx"):
        book = openpyxl.load_workbook(path)
        book["summary"]["D1"] = "my note"
        book.save(path)
    before = contents(Path())
    with pytest.raises(BacktesterError, match="is not a workbook that the backtester wrote"):
        result.to_excel("mine.xlsx")
    with pytest.raises(BacktesterError, match=r"must end in \.xlsx"):
        result.to_excel("mine.csv")
    assert "result.xlsx has changed" in cli("run", DUNMALL, "--out", "a").err
    assert contents(Path()) == before
    assert cli("run", DUNMALL, "--no-report", "--out", "b").status == 0
