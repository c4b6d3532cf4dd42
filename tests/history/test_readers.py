"""Files as people have them. Every figure here is made up; the layouts are the publishers'."""

from datetime import date

import openpyxl
import pandas as pd
import pytest

from backtester import BacktesterError
from backtester.conventions.markets import MARKETS
from backtester.history.gathering.load import read_history
from backtester.history.readers import cell_grid
from backtester.history.readers.headings import meaning_of
from backtester.history.readers.source import Source

CURVE = "date,1M,3M\n2007-03-12,5.25,5.5\n2007-03-13,5.125,\n"
FUTURES = "date,contract,close\n2007-03-13,EDM2007,94.5\n"
RATES = {"1M": {"2007-03-12": 5.25, "2007-03-13": 5.125}, "3M": {"2007-03-12": 5.5}}


@pytest.fixture
def read(tmp_path):
    """Writes `files` and reads them as one data key."""

    def read(key, files, market="eurodollar", **options):
        files = files if isinstance(files, dict) else {"file.csv": files}
        (tmp_path / "in").mkdir(exist_ok=True)
        for name, content in files.items():
            write(tmp_path / "in" / name, content)
        write(tmp_path / "curve.csv", CURVE)
        write(tmp_path / "futures.csv", FUTURES.replace("ED", MARKETS[market].symbol))
        sources = {"futures": [Source(path="futures.csv")], "curve": [Source(path="curve.csv")]}
        sources[key] = [Source(path=[f"in/{name}" for name in files], **options)]
        return read_history(MARKETS[market], sources, tmp_path)[0]

    return read


def write(path, content):
    if isinstance(content, dict):
        book = openpyxl.Workbook(write_only=True)
        for name, rows in content.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(path)
    elif isinstance(content, pd.DataFrame):
        content.to_parquet(path)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())


def rates(table):
    return {
        tenor: column.dropna().rename(lambda day: f"{day:%Y-%m-%d}").to_dict()
        for tenor, column in table.items()
    }


def prices(history, field="close"):
    return [
        (f"{day:%m-%d}", name, price)
        for day, name, price in history.futures[["date", "contract", field]].dropna().to_numpy()
    ]


@pytest.mark.parametrize(
    "content",
    [
        "date;1M;3M\n2007-03-12;5,25;5,5\n2007-03-13;5,125;\n",
        'date,1M,3M\n2007-03-12,"5,25","5,5"\n2007-03-13,"5,125",n/a\n',
        CURVE.replace(",", "\t"),
        CURVE.replace(",", "|"),
        CURVE.replace("\n", "\r"),
        CURVE.encode("utf-8-sig"),
        CURVE.encode("utf-16"),
        CURVE.encode("utf-16-be"),
        ("Taux \u00e0 terme\n" + CURVE).encode("cp1252"),
        " DATE , 1m , 3 Months \n\n2007-03-13, 5.125 , #N/A\n,,\n2007-03-12, 5.25%, 5.5 %\n",
        "Rates\nExported,2007-04-01\n\ndate,1M,3M\n,%,%\n2007-03-12,5.25,5.5\n"
        "2007-03-13,5.125,-\nTotal,10.375,5.5\nSource: a bank\n",
        "3M,note,1M,date\n5.5,a,5.25,12-Mar-07\nND,b,5.125,13-Mar-07\n",
        'date,1M,3M\n"Mar 12, 2007",5.25,5.5\n"Mar 13, 2007",5.125,.\n',
        "date,1M,3M\n3/12/2007,5.25,5.5\n3/13/2007,5.125,\n",
        "date,1M,3M\n20070312,5.25,5.5\n20070313,5.125,\n",
        "date,1M,3M\n39153,5.25,5.5\n39154,5.125,\n",
        CURVE + "2007-03-12,5.25,5.5\n",
        "Date,Tenor,Rate\n2007-03-12,1 month,5.25\n2007-03-12,3m,5.5\n2007-03-13,1M,5.125\n",
        "Date,US0001M Index,,Date,US0003M Index\n2007-03-13,5.125,,2007-03-12,5.5\n2007-03-12,5.25,,,\n",
        '"Date","Week day","1M","3M"\n"13.03.2007","Tue","5.125",""\n"12.03.2007","Mon","5.25","5.5"\n',
        '"Series Description","a swap","1-MONTH DEPOSIT","3-MONTH DEPOSIT"\n"Multiplier:","1","1","1"\n'
        '"Time Period","RIFLDIY01_N.B","RILSPDEPM01_N.B","RILSPDEPM03_N.B"\n'
        "2007-03-12,6,5.25,5.5\n2007-03-13,6,5.125,ND\n",
        {
            "USD1MTD156N.csv": "DATE,VALUE\n2007-03-12,5.25\n2007-03-13,5.125\n",
            "rate-3m.csv": "#date,rate\n2007-03-12,5.5\n",
        },
        {
            "a.txt": "Title:  1-Month Deposit Rate\nDate Range:  2007-03-12 to 2007-03-13\n\n"
            "DATE   VALUE\n2007-03-12  5.25\n2007-03-13  5.125\n",
            "b.txt": "Series ID:  DED3\n\nDATE   VALUE\n2007-03-12  5.5\n2007-03-13  .\n",
        },
        {
            "curve.parquet": pd.DataFrame(
                {"1M": [5.25, 5.125], "3M": [5.5, None]}, pd.date_range("2007-03-12", periods=2)
            )
        },
        {
            "ois.xlsx": {
                "Sheet": [
                    ["USSOA", "OIS 1M", None, "Start Date", date(2000, 1, 1)],
                    ["USSOC", "OIS 3M", None, None, "USSOA Curncy", "USSOC Curncy", "USSO5 Curncy"],
                    ["USSO5", "OIS 5Y", None, "Dates", "PX_LAST", "PX_LAST", "PX_LAST"],
                    ["USSO7", "OIS 7Y", None, date(2007, 3, 12), 5.25, 5.5, 6],
                    [None, None, None, date(2007, 3, 13), 5.125, "#N/A N/A", 6],
                ]
            }
        },
    ],
)
def test_a_curve_saved_another_way_reads_the_same(read, content):
    assert rates(read("curve", content).curve) == RATES


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (
            "date,1M,3M\n2007-03-12,.0525,.055\n2007-03-13,.05125,\n",
            "may be decimals.*`units: decimal`",
            {"units": "decimal"},
        ),
        (
            "date,1M,3M\n2007-03-12,525,550\n2007-03-13,512.5,\n",
            "line 2: 525% .* not a plausible rate",
            {"units": "bp"},
        ),
        (
            CURVE.replace("5.25", "9") + "2007-03-12,5.25,\n",
            "line 4: 2007-03-12 is repeated.*line 2.*`repeats",
            {"repeats": "last"},
        ),
        (CURVE + "2007-03-12,9,\n", "is repeated", {"repeats": "first"}),
        (CURVE.replace("1M,3M", "a,b"), "no rates by tenor.*`columns", {"columns": {"a": "1M", "B": "3M"}}),
        (CURVE.replace("1M,3M", "0.0833,0.25"), "`tenor_units: years`", {"tenor_units": "years"}),
        ("day,1M,3M\n2007~071,5.25,5.5\n2007~072,5.125,\n", "`date_format`", {"date_format": "%Y~%j"}),
        (
            "date,source,1M,3M\n2007-03-12,BBA,5.25,5.5\n2007-03-12,other,3,3\n2007-03-13,BBA,5.125,\n",
            "`where: {source: BBA}`",
            {"where": {"source": "bba"}},
        ),
        (
            "date,1M,3M,3M old\n2007-03-12,5.25,5.5,5\n2007-03-13,5.125,,\n",
            "`columns: {3M old: unused}`",
            {"columns": {"3M old": "unused"}},
        ),
    ],
)
def test_a_doubt_gets_a_message_and_an_option_that_settles_it(read, content, message, options):
    with pytest.raises(BacktesterError, match=message):
        read("curve", content)
    assert rates(read("curve", content, **options).curve) == RATES


def test_the_order_of_day_and_month_comes_from_the_whole_column(read):
    content = "date,ON\n11/03/2011,1\n20/10/2011,2\n"
    assert rates(read("overnight", content).overnight) == {"ON": {"2011-03-11": 1, "2011-10-20": 2}}
    with pytest.raises(BacktesterError, match=r"11/03/2011 are ambiguous.*date_format"):
        read("overnight", content.replace("20/10", "12/10"))
    with pytest.raises(BacktesterError, match="has the day first and 10/21/2011 the month"):
        read("overnight", content + "10/21/2011,3\n")


def test_small_rates_are_percent_where_the_futures_agree(tmp_path):
    write(tmp_path / "c.csv", "date,3M\n2021-03-01,0.19\n")
    write(tmp_path / "f.csv", "date,contract,close\n2021-03-01,EDM2021,99.83\n")
    sources = {"curve": [Source(path="c.csv")], "futures": [Source(path="f.csv")]}
    assert read_history(MARKETS["eurodollar"], sources, tmp_path)[0].curve["3M"].item() == 0.19


def test_all_of_a_files_faults_come_at_once_with_their_lines(read):
    with pytest.raises(BacktesterError) as caught:
        read("curve", "date,1M,3M\nsoon,5,5\n2007-02-30,5,5\n2007-03-13,about 5,inf\n2007-03-14,5,25,5,5\n")
    for line, cause in [
        (2, "'soon'"),
        (3, "'2007-02-30'"),
        (4, "'about 5' in column 1M"),
        (4, "'inf'"),
        (5, "has 5 cells"),
    ]:
        assert f"in/file.csv, line {line}: {cause}" in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows with a date"),
        ("date,1M\n", "no rows with a date"),
        (b"PK\x03\x04 not a workbook", "is a damaged zip archive"),
        (b"\xfd7zXZ\x00 rest of a compressed file", "unpack it"),
        (CURVE.replace("5.25", '"5.25'), "line 2 cannot be split"),
        (
            CURVE.replace("2007", "1999"),
            "do not overlap on any date: in/file.csv has 1999-03-12 to 1999-03-13",
        ),
        ({"far.xlsx": {"s": [["date", *[None] * 3000, "1M"]]}}, "limit of 2,000 columns"),
    ],
)
def test_an_unusable_file_says_why(read, content, message):
    with pytest.raises(BacktesterError, match=message):
        read("curve", content)


@pytest.mark.parametrize(("limit", "size"), [("MAX_BYTES", 45), ("MAX_ROWS", 2)])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, size):
    monkeypatch.setattr(cell_grid, limit, size)
    with pytest.raises(BacktesterError, match=f"more than the limit of {size}"):
        read("curve", CURVE + "2007-03-14,5,5\n")


@pytest.mark.parametrize(
    ("label", "tenor"),
    [
        *(
            (label, "3M")
            for label in (
                "3m",
                "3 months",
                "US0003M",
                "USD3MTD156N",
                "euribor_3m",
                "Three Month",
                "EUR003M Index",
            )
        ),
        *(
            (label, "ON")
            for label in ("O/N", "overnight", "USDONTD156N", "US00O/N Index", "SOFR", "RIFSPFF_N.D")
        ),
        ("1Y", "12M"),
        ("13 WEEKS BANK DISCOUNT", "13W"),
        ("DTB6", "26W"),
        *((label, None) for label in ("XXOIS1D", "P1D", "1M/3M", "Week day", "3x6", "1Y1Y")),
    ],
)
def test_tenors_as_people_write_them(label, tenor):
    assert meaning_of(label).series == tenor


@pytest.mark.parametrize(
    "name", ["EDZ2007", "edz07", "GEZ7", "EDZ7 Comdty", "Dec 07", "DEC-2007", "2007-12", "200712", "Z7"]
)
def test_contracts_as_people_write_them(read, name):
    assert prices(read("futures", FUTURES.replace("EDM2007", name))) == [("03-13", "EDZ2007", 94.5)]


def test_a_one_digit_year_is_the_next_such_contract_to_expire(read):
    history = read(
        "futures", "date,contract,close\n2007-03-13,EDH7,94\n2007-03-20,EDH7,93\n2007-03-13,EDH0,92\n"
    )
    assert [name for _, name, _ in prices(history)] == ["EDH2007", "EDH2010", "EDH2017"]
    history = read("futures", "date,contract,close\n2007-03-13,SR3Z6,94\n", "sofr_3m")
    assert prices(history) == [("03-13", "SR3Z2006", 94)]


RANKS = "Date,ED1 ,ED2 \n3/13/2007,91,92\n3/19/2007,93,94\n3/20/2007,95,96\n"


@pytest.mark.parametrize(
    ("options", "fronts"),
    [({}, "H H M"), ({"roll_days_early": 1}, "H M M"), ({"roll_days_dropped": 1}, "H M")],
)
def test_ranks_become_dated_contracts(read, options, fronts):
    futures = read("futures", RANKS, **options).futures
    assert " ".join(futures.groupby("date")["contract"].first().str[2]) == fronts


def test_sofr_ranks_start_with_the_contract_inside_its_quarter_or_the_first_listed(read):
    history = read(
        "futures", "Date,SFR1\n3/13/2007,91\n5/14/2018,92\n9/18/2018,93\n9/19/2018,94\n", "sofr_3m"
    )
    assert history.futures["contract"].tolist()[1:] == ["SR3M2018", "SR3M2018", "SR3U2018"]


def test_sheets_by_rank_among_others(read):
    def sheet(price):
        return [["Date", "Last Price", "Open Interest"], [date(2007, 3, 13), price, 5000]]

    book = {
        "ED1": sheet(94.0),
        "ED2": sheet(95.0),
        "FF4": sheet(96.0),
        "VIX": sheet(12.0),
        "Notes": [["text"]],
    }
    assert prices(read("futures", {"b.xlsx": book})) == [("03-13", "EDH2007", 94), ("03-13", "EDM2007", 95)]
    with pytest.raises(BacktesterError, match="no sheet 'ED9'"):
        read("futures", {"b.xlsx": book}, sheet="ED9")


def test_one_file_a_contract_with_time_stamps(read):
    files = {
        "Day_FED_20070400.csv": "Time,Open,High,Low,Close,Volume\n"
        "2007-03-13T05:00:00+0000,0,94.8,94.7,94.75,9\n"
    }
    history = read("futures", files, "fed_funds")
    assert (prices(history), prices(history, "open")) == ([("03-13", "ZQJ2007", 94.75)], [])
    files = {"a.csv": "Time,Last,Settle\n2007-03-12T23:00:00+0000,1,94.75\n"}
    assert prices(read("futures", files, contract="ED1", timezone="Europe/Berlin")) == [
        ("03-13", "EDH2007", 94.75)
    ]


def test_futures_among_options_and_other_products(read):
    rows = [
        "BizDt,Sym,StrkPx,MMY,MatDt,SettlePrice",
        "2007-03-13,GE,,200704,2007-04-16,94.6",
        "2007-03-13,GE,95,200704,2007-04-13,0.1",
        "2007-03-13,CL,,200704,2007-03-20,57.9",
    ]
    assert prices(read("futures", "\n".join(rows))) == [("03-13", "EDJ2007", 94.6)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FUTURES.replace("EDM", "ERM"), "belong to market euribor"),
        (
            FUTURES + "2007-03-13,EXM2007,94\n",
            "line 3: 'EXM2007' in column contract is not understood",
        ),
        (FUTURES.replace("94.5", "5.5"), "line 2: '5.5' in column close is not a futures price"),
        ("date,close\n2007-03-13,94\n", "set `contract`"),
    ],
)
def test_futures_that_cannot_be_placed(read, content, message):
    with pytest.raises(BacktesterError, match=message):
        read("futures", content)


def test_an_overnight_rate_among_its_statistics(read):
    content = (
        "Date,Rate Type,Rate (%),1st Percentile (%),30-Day Average SOFR\n03/13/2007,SOFR,4.5,4.4,4.3\n,,,,\n"
    )
    assert rates(read("overnight", content).overnight) == {"ON": {"2007-03-13": 4.5}}


def test_discount_rates_beside_coupon_equivalents(read):
    content = 'Date,"13 WEEKS BANK DISCOUNT","13 WEEKS COUPON EQUIVALENT"\n03/13/2007,5.0,5.2\n'
    assert rates(read("bills", content).curve) == {"13W": {"2007-03-13": 5.0}}


def test_a_bill_quoted_the_wrong_way_round(read):
    with pytest.raises(BacktesterError, match=r"line 2: the bid 4\.9 is below the ask 5"):
        read("bills", "date,maturity,bid,ask\n2007-03-13,2007-06-21,4.9,5.0\n")


def test_a_series_with_thousands_needs_its_decimal_mark(read):
    content = 'date,volume,other\n2007-03-13,"1,234",7\n'
    with pytest.raises(BacktesterError, match="1,234 is ambiguous"):
        read("series.volume", content)
    assert read("series.volume", content, decimal=".").series["volume"].item() == 1234
