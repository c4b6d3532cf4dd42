"""Files in which a plausible reading is the wrong one."""

import json
import re

import pandas as pd
import pytest
import yaml

import backtester
from backtester import BacktesterError
from tests.history.test_formats import zipped
from tests.history.test_readers import FUTURES, RATES, prices, rates, read  # noqa: F401 (a fixture)

JUNE = {("2007-03-12", "EDM2007"): 94.5, ("2007-03-13", "EDM2007"): 94.6}
BOTH = JUNE | {("2007-03-13", "EDU2007"): 94.8}
RECORDS = [{"date": day, "contract": contract, "close": close} for (day, contract), close in BOTH.items()]
BARS = {
    "EDM2007": [{"date": "2007-03-12", "close": 94.5}, {"date": "2007-03-13", "close": 94.6}],
    "EDU2007": [{"date": "2007-03-13", "close": 94.8}],
}


def closes(history):
    return {(f"{row.date:%Y-%m-%d}", row.contract): row.close for row in history.futures.itertuples()}


@pytest.mark.parametrize(
    "content",
    [
        "date,contract,close\n2007-03-12,EDM7,94.5\ndate,contract,close\n2007-03-13,EDM7,94.6\n2007-03-13,EDU7,94.8\n",
        "date,contract,close\n2007-03-12,EDM7,94.5\nclose,date,contract\n94.6,2007-03-13,EDM7\n94.8,2007-03-13,EDU7\n",
        "EDM7 Comdty\nDate,PX_LAST\n2007-03-12,94.5\n2007-03-13,94.6\n\nEDU7 "
        "Comdty\nDate,PX_LAST\n2007-03-13,94.8\n",
        "EDM07,Date,EDU07,Date\n94.5,2007-03-12,94.8,2007-03-13\n94.6,2007-03-13,,\n",
        "date,contract,Close,Settle (T-1)\n2007-03-12,EDM7,94.5,94.4\n2007-03-13,EDM7,94.6,94.5\n"
        "2007-03-13,EDU7,94.8,94.7\n",
        "date,Name,Month,close\n2007-03-12,Eurodollar,Jun 07,94.5\n2007-03-13,Eurodollar,Jun 07,94.6\n"
        "2007-03-13,Eurodollar,Sep 07,94.8\n2007-03-13,30 Day Fed Funds,Dec 07,94.9\n",
        "Year,Month,Day,EDM7,EDU7\n2007,3,12,94.5,\n2007,3,13,94.6,94.8\n",
        json.dumps(BARS),
        json.dumps([{"symbol": name, "bars": bars} for name, bars in BARS.items()]),
        json.dumps(BARS | {"EDU2007": [{"date": "2007-03-13", "close": 94.8, "volume": 9}]}),
        json.dumps(
            {"2007-03-09": None, "2007-03-12": {"EDM7": 94.5}, "2007-03-13": {"EDM7": 94.6, "EDU7": 94.8}}
        ),
        pd.DataFrame(RECORDS).to_json(orient="index"),
        zipped(
            **{
                "EDM2007/daily_csv": "date,close\n2007-03-12,94.5\n2007-03-13,94.6",
                "EDU2007/daily_csv": "date,close\n2007-03-13,94.8",
            }
        ),
        {
            "book.xlsx": {
                "ED": [["date", "Jun 07", "Sep 07"], ["2007-03-12", 94.5], ["2007-03-13", 94.6, 94.8]],
                "ZQ": [["date", "Dec 07"], ["2007-03-13", 94.9]],
            }
        },
    ],
    ids=range(14),
)
def test_futures_are_read_whole_and_no_others_join_them(read, content):
    assert closes(read("futures", content)) == BOTH


@pytest.mark.parametrize("title", ["As of May 2007", "Copyright May 2007 Broker Inc", "Mar 2007"])
def test_a_month_that_says_when_is_not_a_contract(read, title):
    content = f"{title}\ndate,close\n2007-03-12,94.5\n2007-03-13,94.6\n"
    with pytest.raises(BacktesterError, match="set `contract`"):
        read("futures", content)
    assert closes(read("futures", content, contract="EDM2007")) == JUNE
    assert closes(read("futures", content.replace(title, "Jun 2007"))) == JUNE


@pytest.mark.parametrize(
    "content",
    [
        "date,1M,3M,9M fwd\n2007-03-12,5.25,5.5,6\n2007-03-13,5.125,,6\n",
        "date,US0001M Index,EUR002M Index,US0003M Index\n2007-03-12,5.25,3.8,5.5\n2007-03-13,5.125,3.8,\n",
        "date,ccy,tenor,rate\n2007-03-12,USD,1M,5.25\n2007-03-12,EUR,2M,3.8\n2007-03-12,USD,3M,5.5\n2007-03-13,USD,1M,5.125\n",
        "Publication Date,Reference "
        "Date,1M,3M\n2007-03-13,2007-03-12,5.25,5.5\n2007-03-14,2007-03-13,5.125,\n",
        '<d><s TENOR="1M"><o TIME_PERIOD="2007-03-12" OBS_VALUE="5.25"/>'
        '<o TIME_PERIOD="2007-03-13" OBS_VALUE="5.125"/>'
        '</s><s TENOR="3M"><o TIME_PERIOD="2007-03-12" OBS_VALUE="5.5"/></s></d>',
    ],
    ids=range(5),
)
def test_a_curve_takes_only_its_own_rates_on_their_own_days(read, content):
    assert rates(read("curve", content).curve) == RATES


def test_of_two_overnight_rates_the_markets_own_is_read(read):
    content = "DATE,EFFR,SOFR\n2007-03-12,5.25,5.2\n"
    assert read("overnight", content, "sofr_3m").overnight["ON"].tolist() == [5.2]
    assert read("overnight", content, "fed_funds").overnight["ON"].tolist() == [5.25]


@pytest.mark.parametrize(
    ("key", "name", "content", "cause"),
    [
        ("futures", "ZQ_prices.csv", "date,Jun 07\n2007-03-13,94.5\n", "seems to hold ZQ futures"),
        ("curve", "a.csv", "date,1M,EUR 2M,3M\n2007-03-13,5.2,3.8,5.3\n", "column EUR 2M seems to hold EUR"),
        ("curve", "a.csv", "date,currency,3M\n2007-03-13,GBP,5.3\n", "seems to hold GBP"),
        ("curve", "DTB3.csv", "date,DTB3\n2007-03-13,5.1\n", "bills' discount rates"),
        ("curve", "a.csv", "date,3M bid\n2007-03-13,5.3\n", "only bids, which would be dealt as offers"),
        ("overnight", "a.csv", "date,ON\n2007-01-01,5.2\n2007-02-01,5.3\n2007-03-01,5.3\n", "monthly means"),
        ("overnight", "a.csv", "Published,Rate\n2007-03-13,5.3\n", "published on the next business day"),
        (
            "overnight",
            "a.csv",
            "time,ON\n" + "".join(f"{1173654000 + 86400 * day},5.3\n" for day in range(14)),
            "set `dated: day_early`",
        ),
    ],
    ids=range(8),
)
def test_a_doubt_is_a_refusal(tmp_path, key, name, content, cause):
    (tmp_path / name).write_text(content)
    data = {"futures": pd.DataFrame(RECORDS), "curve": pd.DataFrame({"date": ["2007-03-13"], "3M": [5.3]})}
    with pytest.raises(BacktesterError, match=cause):
        backtester.load({"market": "eurodollar", "data": data | {key: tmp_path / name}})


def test_a_year_that_cannot_be_a_contracts_is_refused(read):
    with pytest.raises(BacktesterError, match="'Mar 0794' in column contract"):
        read("futures", "date,contract,close\n2007-03-13,Mar 0794,94.5\n")


def test_a_month_of_expiry_may_not_be_the_one_that_a_contract_is_named_for(read):
    content = "date,Expiry,close\n2007-03-13,Mar 08,94.5\n"
    with pytest.raises(BacktesterError) as caught:
        read("futures", content, "sofr_3m")
    options = map(yaml.safe_load, re.findall("`(.+?)`", str(caught.value)))
    names = [read("futures", content, "sofr_3m", **each).futures["contract"].item() for each in options]
    assert names == ["SR3H2008", "SR3Z2007"]


def test_a_file_that_stops_in_the_middle_of_a_row_is_refused(read):
    start = "date,1M,3M,6M\n2007-03-12,5.32,5.35,5.38\n2007-03-13,5.32,5"
    with pytest.raises(BacktesterError, match="line 3: the file stops in the middle of this row"):
        read("curve", start)
    for rest in (".36\n", ".36,5.39"):
        assert read("curve", start + rest).curve["3M"].tolist() == [5.35, 5.36]


def test_the_users_word_settles_evidence_that_disagrees(read):
    files = {"USD6MTD156N.csv": "date,3M\n2007-03-13,5.5\n"}
    assert list(read("curve", files, columns={"2": "3M"}).curve) == ["3M"]
    for content in (
        "date,EDU7\n2007-03-13,94.5\n",
        FUTURES.replace("M2007", "U2007"),
        "EDU7 Comdty\ndate,close\n2007-03-13,94.5\n",
    ):
        with pytest.raises(BacktesterError, match="but 'EDM07' says EDM07; set `contract: EDU"):
            read("futures", {"EDM07.csv": content})
        assert prices(read("futures", {"EDM07.csv": content}, contract="EDZ2007")) == [
            ("03-13", "EDZ2007", 94.5)
        ]


@pytest.mark.parametrize(
    "name", ["export_2007-06-18.csv", "prices 2007-06.csv", "18Jun2007.csv", "20070618.csv"]
)
def test_a_date_in_a_files_name_is_no_contract(read, name):
    with pytest.raises(BacktesterError, match="set `contract`"):
        read("futures", {name: "date,close\n2007-03-13,94\n"})


def test_an_expiry_that_disagrees_with_its_contract_is_refused(read):
    content = "date,contract,expiry,close\n2007-03-13,EDM7,2007-09-17,94\n"
    with pytest.raises(BacktesterError, match="not the contract of '2007-09-17' in column expiry"):
        read("futures", content)
    assert prices(read("futures", content, columns={"contract": "unused"})) == [("03-13", "EDU2007", 94)]


@pytest.mark.parametrize(
    ("market", "cell", "name"),
    [
        ("eurodollar", "ED1 COMB Comdty", "EDH2007"),
        ("fed_funds", "ZQZ07.CBT", "ZQZ2007"),
        ("fed_funds", "FFZ7^0", "ZQZ2007"),
        ("euribor", "FEIc2", "ERM2007"),
        ("sofr_3m", "SRAc1", "SR3M2018"),
        ("sofr_3m", "CME:SR3Z2007", "SR3Z2007"),
        ("sofr_3m", "Three-Month SOFR Dec 2007", "SR3Z2007"),
        ("tbf3", "TBF3J7", "TBF3J2007"),
    ],
)
def test_vendors_tickers(read, market, cell, name):
    assert prices(read("futures", FUTURES.replace("EDM2007", cell), market)) == [("03-13", name, 94.5)]


def test_a_cell_that_is_not_understood_can_be_renamed_or_left_out(read):
    content = FUTURES + "2007-03-13,Red Sep,95\n"
    with pytest.raises(
        BacktesterError, match=r"'Red Sep' in column contract.*`columns: \{Red Sep: unused\}`"
    ):
        read("futures", content)
    assert prices(read("futures", content, columns={"Red Sep": "EDU2008"}))[1] == ("03-13", "EDU2008", 95)
    assert len(prices(read("futures", content, only="ED*"))) == 1
