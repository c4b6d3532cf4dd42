"""A heading is understood whole or not at all, and what a file says it holds must be what its key takes."""

import io
import math
import zipfile

import openpyxl
import pandas as pd
import pytest

from backtester import BacktesterError
from tests.history.test_readers import prices, rates, read  # noqa: F401 (a fixture)

ROW = "\n2007-03-13,5.2,5.3,5.4\n"


@pytest.mark.parametrize(
    "heading", ["6M Exchange fixing", "6M interest", "LIBOR6M", "Six-Month offered rate"]
)
def test_plain_words_beside_a_tenor_change_nothing(read, heading):
    assert read("curve", f"date,1M,3M,{heading}{ROW}").curve["6M"].item() == 5.4


@pytest.mark.parametrize(
    "heading", ["6M change", "6M fwd", "6M swap", "6M Treasury", "6M avg", "1Y1Y", "CPI"]
)
def test_what_is_known_to_be_something_else_is_left_out(read, heading):
    assert list(read("curve", f"date,1M,3M,{heading}{ROW}").curve) == ["1M", "3M"]


@pytest.mark.parametrize("heading", ["6M skew", "6 Monate", "XX6M", "Prime", "3M/6M"])
def test_a_column_that_could_be_a_rate_is_neither_read_nor_dropped_on_a_guess(read, heading):
    content = f"date,1M,3M,{heading}{ROW}"
    with pytest.raises(BacktesterError, match=f"column {heading} is not understood"):
        read("curve", content)
    assert list(read("curve", content.replace("5.4", "5400")).curve) == ["1M", "3M"]


def test_a_word_that_every_tenor_has_is_a_title(read):
    assert list(read("curve", f"date,Acme 1M,Acme 3M,Acme 6M{ROW}").curve) == ["1M", "3M", "6M"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"date,FOMC1,FOMC2,FOMC3{ROW}", "from one policy meeting to the next"),
        ("date,meeting,rate\n2007-03-13,2007-05-09,5.2\n", "from one policy meeting to the next"),
        ("date,start,tenor,rate\n2007-03-13,1Y,3M,5.2\n", "forward rates"),
        (f"date,SOFR30DAYAVG,SOFR90DAYAVG,SOFR180DAYAVG{ROW}", "an average"),
        (f"Zero rates\ndate,1M,3M,6M{ROW}", "zero-coupon rates. Set `compounding: continuous`"),
    ],
)
def test_another_kind_of_number_is_no_curve(read, content, cause):
    with pytest.raises(BacktesterError, match=cause):
        read("curve", content, "sofr_3m")


@pytest.mark.parametrize(
    ("title", "figure", "options"),
    [
        ("Zero rates", 100 * math.log(1.0125) * 365 / 92, {"compounding": "continuous"}),
        ("Zero rates; annually compounded", 100 * (1.0125 ** (365 / 92) - 1), {}),
        ("Discount factors", 1 / 1.0125, {}),
    ],
)
def test_zero_rates_and_discount_factors_become_simple_rates(read, title, figure, options):
    """Three months from spot, 15 March, are 92 days, in which a unit grows to 1.0125."""
    curve = read("curve", f"{title}\ndate,3M\n2007-03-13,{figure}\n", "sofr_3m", **options).curve
    assert curve["3M"].item() == pytest.approx(1.25 * 360 / 92)


def test_sheets_whose_names_differ_by_a_space_are_both_read(read):
    book = {"SOFR": [["date", "ON"], ["2006-12-29", 5.1]], "SOFR ": [["date", "ON"], ["2007-03-13", 5.2]]}
    for options in ({}, {"sheet": "sofr"}):
        assert read("overnight", {"a.xlsx": book}, "sofr_3m", **options).overnight["ON"].tolist() == [
            5.1,
            5.2,
        ]


def test_a_sheet_of_another_kind_is_passed_over_but_one_with_a_fault_is_not(read):
    own = [["date", "3M"], ["2007-03-13", 5.2]]
    book = {
        "OIS": own,
        "Treasury": [["date", "3M"], ["2007-03-13", 5]],
        "fwd": [["date", "6M"], ["2007-03-13", 5]],
    }
    assert rates(read("curve", {"a.xlsx": book}, "sofr_3m").curve) == {"3M": {"2007-03-13": 5.2}}
    with pytest.raises(BacktesterError, match=r"sheet more.*ambiguous"):
        read("curve", {"a.xlsx": {"OIS": own, "more": [["date", "6M"], ["03/04/2007", 5]]}}, "sofr_3m")


@pytest.mark.parametrize(
    "content",
    [
        "date,root,month,year,close\n2007-03-13,ED,6,2007,94.7\n2007-03-13,ED,U,2007,94.8\n",
        "date,front,front_settle,second,second_settle\n2007-03-13,EDM7,94.7,EDU7,94.8\n",
        "date,EDM7,EDU7\n2007-03-13,94.699997,94.800003\n",
        {"ed_2007-03-13.csv": "start_date,price\n20-Jun-07,94.7\n19-Sep-07,94.8\n"},
    ],
)
def test_futures_under_other_names(read, content):
    assert prices(read("futures", content)) == [("03-13", "EDM2007", 94.7), ("03-13", "EDU2007", 94.8)]


def test_a_date_for_each_contract_is_not_the_day_of_its_price(read):
    with pytest.raises(BacktesterError, match="the prices have no date, as column when"):
        read("futures", "contract,when,price\nEDM7,20-Jun-07,94.7\nEDU7,19-Sep-07,94.8\n")


@pytest.mark.parametrize(
    "stamps",
    [
        ["2007-03-12T22:00:00Z", "2007-03-13T14:00:00Z", "2007-03-13T20:00:00Z", "2007-03-13T22:00:00Z"],
        ["2007-03-13 01:00", "2007-03-13 09:00", "2007-03-13 3:00 PM"],
    ],
)
def test_bars_in_any_order_make_one_day_and_an_evening_is_the_next_days(read, stamps):
    bars = pd.DataFrame({"time": stamps, "open": [94.1, 94.2, 94.3, 94.4][: len(stamps)]})
    history = read(
        "futures", {"EDM7.csv": bars.assign(close=bars["open"] + 0.05)[::-1].round(2).to_csv(index=False)}
    )
    assert (prices(history, "open")[0], prices(history)) == (
        ("03-13", "EDM2007", 94.1),
        [("03-13", "EDM2007", 94.35)],
    )


def test_a_filled_calendars_weekends_are_left_out(read):
    rows = pd.DataFrame({"date": pd.date_range("2007-03-05", periods=14), "EDM7": 94.5})
    assert len(read("futures", rows.to_csv(index=False)).futures) == 10


@pytest.mark.parametrize(
    "cells",
    [
        "<row r='1048576'><c t='n' r='CM1048576'><v>7</v></c></row>",
        '<row r="1048576">' + "<c/>" * 90 + "<c><v>7</v></c></row>",
        '<row r="9"><c r="&#88;FD9"><v>7</v></c></row>',
    ],
    ids=range(3),
)
def test_a_far_cell_is_refused_however_it_is_spelled(read, cells):
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["date", "3M"])
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", cells.encode() + b"</sheetData>"))
    with pytest.raises(BacktesterError, match="more than the limit"):
        read("curve", changed.getvalue())
