"""Files in which a second column, a title or a sheet's name changes what the figures are. All are made up."""

import io
import json
from datetime import date

import pandas as pd
import pytest

from backtester import BacktesterError
from backtester.conventions.markets import MARKETS
from backtester.history.gathering.load import read_history
from backtester.history.gathering.meetings import read_meetings
from backtester.history.readers import cell_grid
from backtester.history.readers.source import Source
from tests.history.test_readers import read  # noqa: F401 (a fixture)


def closes(history):
    return {(f"{row.date:%m-%d}", row.contract): row.close for row in history.futures.itertuples()}


def test_an_evenings_bar_is_never_taken_for_the_close(read):
    bars = [f"2007-03-{day} {hour:02}:00,94.{day}{hour:02}" for day in (12, 13) for hour in (9, 15, 18, 23)]
    files = {"SR3M07.csv": "\n".join(["Time,Last", *bars, ""])}
    with pytest.raises(BacktesterError, match=r"line 4: .* as in `timezone: America/Chicago`"):
        read("futures", files, "sofr_3m")
    in_chicago = read("futures", files, "sofr_3m", timezone="America/Chicago")
    assert list(closes(in_chicago).values()) == [94.1215, 94.1315]
    # 23:00 in London is 18:00 in Chicago in that week, and 18:00 is 13:00.
    assert closes(read("futures", files, "sofr_3m", timezone="Europe/London"))["03-12", "SR3M2007"] == 94.1218


@pytest.mark.parametrize("heading", ["Reference date", "Effective Date", "Value Date"])
def test_a_fixing_with_two_dates_waits_to_be_told_which_is_its_night(read, heading):
    content = f"Date,{heading},Rate\n2007-03-14,2007-03-13,5.3\n"
    with pytest.raises(BacktesterError, match=f"set `columns: {{{heading}: date}}`"):
        read("overnight", content, "sofr_3m")
    fixings = read("overnight", content, "sofr_3m", columns={heading: "date"}).overnight
    assert fixings.index.item() == pd.Timestamp("2007-03-13")


@pytest.mark.parametrize("heading", ["Blackout end", "Last updated", "End of maintenance period"])
def test_only_a_whole_heading_says_which_dates_are_the_meetings(tmp_path, heading):
    (tmp_path / "m.csv").write_text(f"Date,{heading}\n2024-01-31,2024-02-01\n")
    with pytest.raises(BacktesterError, match="head that one `decision`"):
        read_meetings("m.csv", tmp_path, ())


def test_minutes_are_no_meeting(tmp_path):
    (tmp_path / "m.csv").write_text("Date,Event\n2024-01-31,FOMC Rate Decision\n2024-02-21,FOMC Minutes\n")
    assert read_meetings("m.csv", tmp_path, ())[0].scheduled == (date(2024, 1, 31),)


@pytest.mark.parametrize(
    ("market", "heading", "own", "other"),
    [("euribor", "Instrument", "Deposit", "FRA"), ("sofr_3m", "Curve", "USD-SOFR", "EUR-ESTR")],
)
def test_rows_that_say_they_hold_something_else_are_left_out(read, market, heading, own, other):
    content = f"Date,{heading},Tenor,Rate\n2007-03-13,{own},3M,5.2\n2007-03-13,{other},6M,5.1\n"
    assert list(read("curve", content, market).curve) == ["3M"]


def test_futures_on_another_countrys_rate_are_left_out(read):
    content = "Date,Name,Month,Settle\n2007-03-13,SOFR 3M,Jun 07,94.8\n2007-03-13,SARON 3M,Dec 07,98.9\n"
    assert closes(read("futures", content, "sofr_3m")) == {("03-13", "SR3M2007"): 94.8}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            "Date,Type,Coupon,Maturity,Bid\n2007-03-13,Bill,0,2007-06-13,98.72\n2007-03-13,Note,3,2007-07-31,99.1\n",
            {"units": "price"},
        ),
        (
            "Date,SECURITY TYPE,RATE,MATURITY DATE,CALL DATE,BUY,SELL,END OF DAY\n"
            "2007-03-13,MARKET BASED BILL,0.000%,06/13/2007,,98.73,98.72,98.74\n",
            {},
        ),
    ],
)
def test_neither_a_note_nor_a_coupon_is_a_bill(read, content, options):
    assert read("bills", content, "tbf3", **options).bills["bid"].item() == pytest.approx(1.28 * 360 / 91)


@pytest.mark.parametrize(
    ("heading", "units", "cause"),
    [("Money Market Yield", "yield", "money-market yields"), ("Rate", "price", "not a bill's price")],
)
def test_an_option_does_not_make_a_bills_figure_into_what_it_is_not(read, heading, units, cause):
    with pytest.raises(BacktesterError, match=cause):
        read("bills", f"Date,Maturity,{heading}\n2007-03-13,2007-06-13,5.32\n", "tbf3", units=units)


@pytest.mark.parametrize(
    ("heading", "market"),
    [("SOFR99", "sofr_3m"), ("IORB", "sofr_3m"), ("DFEDTARU", "fed_funds"), ("ECBDFR", "estr_3m")],
)
def test_a_policy_rate_or_a_percentile_is_not_the_fixing(tmp_path, heading, market):
    (tmp_path / "a.csv").write_text(f"observation_date,{heading}\n2007-03-13,5.4\n")
    _, (reading,) = read_history(MARKETS[market], {"overnight": [Source(path="a.csv")]}, tmp_path)
    assert "policy rates" in reading.doubts[0] or "percentile" in reading.doubts[0]


def test_discount_factors_with_no_title_are_not_taken_for_rates(read):
    with pytest.raises(BacktesterError, match="set `units: discount_factor` or `units: percent`"):
        read("curve", "Date,1M,3M\n2007-03-13,0.9954,0.9860\n", "sofr_3m")


@pytest.mark.parametrize(
    "headings", ["USDSROIS1M=,USDSROIS3M=", "USDOIS1M,USDOIS3M", "USDSOFR 1M,USDSOFR 3M"]
)
def test_a_vendors_codes_for_swaps(read, headings):
    assert list(read("curve", f"Date,{headings}\n2007-03-13,5.3,5.4\n", "sofr_3m").curve) == ["1M", "3M"]


def _merged_by_contract():
    rows = [("SR3M7", "2007-03-12", 94.7), ("SR3M7", "2007-03-13", 94.8), ("SR3U7", "2007-03-13", 95.0)]
    table, file = pd.DataFrame(rows, columns=["contract", "date", "close"]), io.BytesIO()
    table.set_index(["contract", "date"]).to_excel(file)
    return file.getvalue()


_BOARD = "Contract,Settle\nSR3M7,94.8\nSR3U7,95.0\n"
_WIDE = ["Date", "SR3M7", "SR3U7"]


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("sr3_20070313.csv", f"Downloaded 2007-03-16\n{_BOARD}", {}),
        ("sr3.csv", f"Settlements for 2007-03-13\n{_BOARD}", {}),
        ("a.txt", '"date" "contract" "close"\n"1" 2007-03-13 "SR3M7" 94.8\n"2" 2007-03-13 "SR3U7" 95\n', {}),
        ("a.csv", 'time,close,"SR3U2007, CME: close"\n2007-03-13,94.8,95\n', {"contract": "SR3M2007"}),
        (
            "a.csv",
            "Date,Ticker,PX_LAST,PX_YEST_CLOSE\n2007-03-13,SFRM7,94.8,94\n2007-03-13,SFRU7,95,94\n",
            {},
        ),
        (
            "a.csv",
            "DATETIME,CARRY,CARRY_CONTRACT,PRICE,PRICE_CONTRACT,FORWARD,FORWARD_CONTRACT\n"
            "2007-03-13,94.8,20070600,95,20070900,95,20070900\n",
            {},
        ),
        ("a.xlsx", _merged_by_contract, {}),
        (
            "a.xlsx",
            {"Settle": [_WIDE, ["2007-03-13", 94.8, 95]], "Open": [_WIDE, ["2007-03-13", 94, 94]]},
            {},
        ),
    ],
)
def test_layouts_of_two_contracts_closes(read, name, content, options):
    found = closes(read("futures", {name: content() if callable(content) else content}, "sofr_3m", **options))
    assert (found["03-13", "SR3M2007"], found["03-13", "SR3U2007"]) == (94.8, 95.0)


def test_a_chart_whose_stamps_stand_apart_from_its_prices(read):
    chart = {
        "meta": {"symbol": "ZQM07.CBT"},
        "timestamp": [1173672000, 1173758400],
        "indicators": {"quote": [{"close": [94.7, 94.8]}]},
    }
    found = closes(read("futures", {"chart.json": json.dumps({"chart": {"result": [chart]}})}, "fed_funds"))
    assert found == {("03-12", "ZQM2007"): 94.7, ("03-13", "ZQM2007"): 94.8}


def test_a_row_with_no_contract_is_named(read):
    with pytest.raises(BacktesterError, match="line 3: column contract is blank"):
        read("futures", "date,contract,close\n2007-03-12,EDM7,94.7\n2007-03-13,,94.8\n")


def test_a_quarter_is_dated_at_its_end(read):
    series = read("series.gdp", "Date,GDP\n2006Q3,1.1\n2006Q4,2.1\n").series["gdp"]
    assert [f"{day:%F}" for day in series.index] == ["2006-09-30", "2006-12-31"]


def test_json_with_too_many_rows_is_refused_before_it_is_parsed(read, monkeypatch):
    monkeypatch.setattr(cell_grid, "MAX_ROWS", 5)
    with pytest.raises(BacktesterError, match="limit of 5 rows"):
        read("futures", {"a.json": "[" + '["2007-03-13",94.8],' * 9 + "cut short"})
