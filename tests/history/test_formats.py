"""The same figures in each format of file. Every figure here is made up."""

import gzip
import io
import json
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest

import backtester
from backtester import BacktesterError
from backtester.history.readers import cell_grid
from backtester.history.readers.grids import decode
from backtester.testing import small_market
from tests.history.test_readers import CURVE, FUTURES, RATES, prices, rates, read  # noqa: F401

FRAME = pd.DataFrame(
    {"1M": [5.25, 5.125], "3M": [5.5, None]}, pd.date_range("2007-03-12", periods=2, name="date")
)
RECORDS = [{"date": "2007-03-12", "1M": 5.25, "3M": "5.5"}, {"date": "2007-03-13", "1M": 5.125, "3M": None}]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return content.getvalue()


def treasury_xml(*days):
    """Each day is its date, and each tenor's maturity and discount rate."""
    entries = "".join(
        f"<entry><id>x</id><updated>2025-06-01T00:00:00Z</updated>"
        '<content type="application/xml"><m:properties>'
        f'<d:INDEX_DATE m:type="Edm.DateTime">{day}T00:00:00</d:INDEX_DATE>'
        + "".join(
            f"<d:ROUND_B1_CLOSE_{weeks}WK_2>{rate}</d:ROUND_B1_CLOSE_{weeks}WK_2><d:ROUND_B1_YIELD_{weeks}WK_2>9</d:ROUND_B1_YIELD_{weeks}WK_2>"
            f"<d:MATURITY_DATE_{weeks}WK>{maturity}T00:00:00</d:MATURITY_DATE_{weeks}WK><d:CS_{weeks}WK_CLOSE_AVG>8</d:CS_{weeks}WK_CLOSE_AVG>"
            for weeks, (maturity, rate) in bills.items()
        )
        + f"<d:QUOTE_DATE>{day}T00:00:00</d:QUOTE_DATE></m:properties></content></entry>"
        for day, bills in days
    )
    spaces = 'xmlns="urn:a" xmlns:m="urn:m" xmlns:d="urn:d"'
    return f'<?xml version="1.0"?><feed {spaces}><title>Bills</title>{entries}</feed>'


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS),
        json.dumps({"meta": {"count": 2}, "data": RECORDS}),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps([each | {"tags": ["a"], "flags": ["b"]} for each in RECORDS]),
        json.dumps(
            [{"1M": each["1M"], "more": {"date": each["date"], "3M": each["3M"]}} for each in RECORDS]
        ),
        FRAME.reset_index().to_json(date_format="iso"),
        '<d><head made="2025-01-01" count="2"/><rows><r date="20070312" t_1M="5.25" t_3M="5.5"/>'
        '<r date="20070313" t_1M="5.125"/></rows></d>',
        *(FRAME.to_json(orient=each, date_format="iso") for each in ("columns", "index", "split", "table")),
        json.dumps({"date": ["2007-03-12", "2007-03-13"], "1M": [5.25, 5.125], "3M": [5.5, None]}),
        json.dumps(
            {
                "dataset": {
                    "column_names": ["Date", "1M", "3M"],
                    "data": [["2007-03-13", 5.125, None], ["2007-03-12", 5.25, 5.5]],
                }
            }
        ),
        '<rates><r date="2007-03-12" tenor="1M" value="5.25"/><r date="2007-03-12" tenor="3M" value="5.5"/>'
        '<r date="2007-03-13" tenor="1M" value="5.125"/></rates>',
        {"curve.csv.gz": gzip.compress(CURVE.encode())},
        zipped(readme_txt="About these rates", curve_csv=CURVE),
        zipped(
            USD1MTD156N_csv="DATE,VALUE\n2007-03-12,5.25\n2007-03-13,5.125",
            USD3MTD156N_csv="DATE,VALUE\n2007-03-12,5.5",
        ),
        "date,1M,3M\n1173657600,5.25,5.5\n1173744000000,5.125,\n",
        "Tenor,2007-03-12,2007-03-13\n1M,5.25,5.125\n3M,5.5,\n",
        "date,1M bid,1M ask,3M bid,3M ask\n2007-03-12,5.1,5.25,5.4,5.5\n2007-03-13,5,5.125,,\n",
        "date,tenor,bid,ask\n2007-03-12,1M,5.1,5.25\n2007-03-12,3M,5.4,5.5\n2007-03-13,1M,5,5.125\n2007-03-13,5Y,oops,\n",
        "US0001M Index,,US0003M Index,\n2007-03-13,5.125,2007-03-12,5.5\n2007-03-12,5.25,,\n",
        "Start Date,2007-03-01,\nPeriod,1D,\ndate,1M,3M\nUnit,1,1\n2007-03-12,5.25,5.5\n2007-03-13,5.125,\n",
        "date,1M,value date,3M\n2007-03-12,5.25,2007-03-14,5.5\n2007-03-13,5.125,2007-03-15,\n",
    ],
)
def test_a_curve_in_another_format_reads_the_same(read, content):
    assert rates(read("curve", content).curve) == RATES


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("text", ["Date;€STR\n13.03.2007;5,5\n", "Päivä\t3M\n13.3.2007\t5½\n"])
def test_text_is_decoded_with_no_word_from_the_user(text, encoding):
    assert decode(text.encode(encoding)) == text


def test_a_decimal_comma_after_a_time_stamp_is_no_separator(read):
    content = "Source: a bank, London\ndate\tON\n2007-03-12T16:00:00Z\t5,3\n2007-03-13T16:00:00Z\t5,4\n"
    assert read("overnight", content).overnight["ON"].tolist() == [5.3, 5.4]


def test_options_for_text_leave_a_workbooks_own_numbers_and_dates_alone(read):
    rows = [["date", "value"], [date(2007, 3, 12), 1.234], ["2007~072", "1.234,5"]]
    history = read("series.x", {"a.xlsx": {"Sheet": rows}}, decimal=",", date_format="%Y~%j")
    assert rates(history.series) == {"x": {"2007-03-12": 1.234, "2007-03-13": 1234.5}}


def test_a_curve_with_nothing_but_a_fixing_is_refused(read):
    with pytest.raises(BacktesterError, match="has only an overnight fixing"):
        read("curve", "date,3M,SOFR\n2007-03-13,,5.2\n")


def test_the_treasurys_xml_gives_bills_by_maturity(read):
    days = [
        ("2007-03-12", {13: ("2007-06-14", 4.9)}),
        ("2007-03-13", {13: ("2007-06-14", 4.95), 26: ("2007-09-13", 4.8)}),
    ]
    for given in (days, days[1:]):
        bills = read("bills", treasury_xml(*given), "tbf3").bills
        assert bills.dropna(axis=1).astype(str).to_numpy().tolist()[-2:] == [
            ["2007-03-13", "2007-06-14", "4.95"],
            ["2007-03-13", "2007-09-13", "4.8"],
        ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            '<?xml version="1.0"?><!DOCTYPE r [<!ENTITY a "5">]><r><o date="2007-03-13" v="&a;"/></r>',
            "declares a document type or entities",
        ),
        ("<!DOCTYPE html><html><body>Not found</body></html>", "is a web page"),
        (json.dumps(RECORDS)[:-9], "damaged JSON file.*cut short"),
        ("[" * 100_000, "damaged JSON"),
        (treasury_xml()[:-3], "damaged XML"),
        (gzip.compress(CURVE.encode())[:-12], "damaged gzip file"),
        (zipped(inner_zip=zipped(a_csv=CURVE)), "its file inner.zip is a damaged workbook"),
        (
            ",US0006M Index\ndate,3M\n2007-03-13,5.5\n",
            "'US0006M Index' says that column 2 is 6M, but '3M' says 3M",
        ),
        (
            {"USD6MTD156N.csv": "date,3M\n2007-03-13,5.5\n"},
            "'USD6MTD156N' says that column 2 is 6M, but '3M' says 3M",
        ),
        (
            "date,3M\n2007-03-12,94.5\n2007-03-13,94.6\n",
            "94.5 in column 3M, like most of that column, looks like a price",
        ),
        ("date,3M\n2007-03-12,5.5%\n2007-03-13,0.055\n", "that have no % sign are all under 0.3"),
    ],
    ids=lambda value: "archive" if isinstance(value, bytes) else str(value)[:30],
)
def test_a_refusal_names_its_cause(read, content, message):
    with pytest.raises(BacktesterError, match=message):
        read("curve", content)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a_csv=content)])
def test_an_archive_may_not_unpack_past_the_limit(read, monkeypatch, pack):
    monkeypatch.setattr(cell_grid, "MAX_BYTES", 5000)
    with pytest.raises(BacktesterError, match="limit of 5,000 bytes unpacked"):
        read("curve", pack(CURVE.encode() + b"\n" * 9000))


def test_cells_between_spaces_are_counted_before_they_are_split(read, monkeypatch):
    monkeypatch.setattr(cell_grid, "MAX_CELLS", 50)
    with pytest.raises(BacktesterError, match="limit of 50 cells"):
        read("curve", "date 1M 3M\n" + "2007-03-13 5 5\n" * 20)


def test_a_percent_sign_overrides_the_unit_for_its_own_cell(read):
    curve = read("curve", "date,3M\n2007-03-12,0.0535\n2007-03-13,5.36%\n", units="decimal").curve
    assert curve["3M"].tolist() == [5.35, 5.36]


def test_years_and_months_together_and_the_mid_of_a_swap(tmp_path):
    config = small_market("sofr_3m", days=5)
    config["data"]["curve"] = pd.DataFrame(
        {"date": ["2001-01-02"], "1Y6M bid": 5.0, "1Y6M ask": 5.1, "6M": 4.0}
    )
    assert backtester.load(config | {"horizon": "2Y"}).curve.iloc[0, 1:].to_dict() == {"6M": 4.0, "18M": 5.05}


def test_a_hidden_sheet_is_left_out_and_bare_dates_count_from_1904(read, tmp_path):
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.MAC_EPOCH
    hidden = book.create_sheet("old")
    hidden.sheet_state = "hidden"
    for sheet, tenor in ((book.active, "3M"), (hidden, "6M")):
        sheet.append(["date", tenor])
        sheet.append([(date(2007, 3, 13) - date(1904, 1, 1)).days, 5.5])
    book.save(content := io.BytesIO())
    assert rates(read("curve", content.getvalue()).curve) == {"3M": {"2007-03-13": 5.5}}
    assert list(read("curve", content.getvalue(), sheet="old").curve) == ["6M"]


def test_a_date_that_is_merged_down_several_rows_dates_each_of_them(read):
    book = openpyxl.Workbook()
    book.active.append(["date", "tenor", "rate"])
    for row in (["2007-03-12", "1M", 5.25], [None, "3M", 5.5], ["2007-03-13", "1M", 5.125]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(content := io.BytesIO())
    assert rates(read("curve", content.getvalue()).curve) == RATES


def test_an_opendocument_sheet_is_read(read):
    rows = [["date", "1M", "3M"], ["2007-03-12", "5.25", "5.5"], ["2007-03-13", "5.125", ""]]
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    table = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr(
            "content.xml",
            '<office:document-content><office:body><office:spreadsheet><table:table table:name="rates">'
            f"{table}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    assert rates(read("curve", content.getvalue()).curve) == RATES


@pytest.mark.parametrize("key", ["data.series", "data.series.macro"])
def test_a_file_of_several_columns_gives_a_series_for_each(key):
    class Records(backtester.Strategy):
        def on_quote(self, market, book):
            book.record("sum", (market.series("vix") or 0) + (market.series("cpi") or 0))

    table = pd.DataFrame({"date": ["2001-01-02"], "vix": 20, "cpi": 3})
    assert backtester.run(small_market(days=2) | {"strategies": [Records]}, set={key: table}).records[
        "value"
    ].tolist() == [0, 23]


def test_a_date_in_a_note_does_not_date_a_table_that_has_its_own(read):
    content = (
        "Legend,,Start Date,2007-01-01\nx,,,US0001M Index\ny,,,Last Price\nz,,Dates,PX_LAST\n"
        ",,2007-03-12,5.25\n,,2007-03-13,5.125\n"
    )
    assert read("curve", content).curve["1M"].tolist() == [5.25, 5.125]


_REVISED = [RECORDS[0] | {"revisions": [{"date": "2007-03-12", "1M": 9.0}]}, RECORDS[1] | {"revisions": []}]
_BY_DAY = {"2007-03-12": {"1M": 5.25, "3M": 5.5, "flags": [1]}, "2007-03-13": {"1M": 5.125, "flags": []}}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(_REVISED),
        json.dumps(_BY_DAY),
        json.dumps({"request": {"date": "2007-03-14", "1M": 9, "3M": 9}, "data": RECORDS}),
        "LIBOR fixings | 2007-03-14 | 2\n" + CURVE,
        CURVE + "Exported\t2007-03-14\t2\n",
    ],
    ids=["a list in a record", "a list in a day", "an envelope", "a title with bars", "a footer with tabs"],
)
def test_what_stands_beside_a_table_or_inside_its_rows_changes_no_rate(read, text):
    assert rates(read("curve", text).curve) == RATES


def test_two_nested_figures_of_one_name_are_told_apart_by_their_parents(read):
    row = "<q date='2007-03-13' contract='EDM2007'><settle price='94.5'/><high price='94.6'/></q>"
    history = read("futures", f"<?xml version='1.0'?><a>{row}{row.replace('13', '12')}</a>")
    assert prices(history) == [("03-12", "EDM2007", 94.5), ("03-13", "EDM2007", 94.5)]


@pytest.mark.parametrize(
    "inside",
    [
        {"offer": {"1M": 5.25}, "other": {"1M": 5.0}},
        {"previous": [{"tenor": "1M", "rate": 5.0}], "rates": [{"tenor": "1M", "rate": 5.25}]},
    ],
)
def test_one_of_two_nested_rates_for_a_tenor_is_never_taken_in_silence(read, inside):
    with pytest.raises(BacktesterError, match="1M"):
        read("curve", json.dumps([{"date": day, **inside} for day in ("2007-03-12", "2007-03-13")]))
