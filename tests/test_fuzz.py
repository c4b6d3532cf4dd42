"""Damaged files and configs give a result or a message, never a traceback. FUZZ_EXAMPLES lengthens it."""

import gzip
import io
import random
from datetime import date

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import backtester
from backtester.config.document import Document
from backtester.conventions.markets import MARKETS
from backtester.history.gathering.load import read_history
from backtester.history.readers.source import Source
from tests.helpers import CONFIGS
from tests.history.test_formats import treasury_xml, zipped


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["Date", "ED1"], [date(2007, 3, 13), 94.5]):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


SAMPLES = {
    "curve": [
        b"date,ON,1M,3M,6M\n2007-03-12,5.2,5.25,5.5,5.6\n2007-03-13,5.2,5.125,5.5,5.6\n2007-03-19,5,5,5,5\n",
        b"Title: 3-Month rate\n\nDATE VALUE\n2007-03-12 5.25\n2007-03-13 .\n2007-03-14 5.3\n",
        b'{"data": [{"date": "2007-03-12", "1M": 5.25, "3M": "5.5"}, {"date": 1173744000, "3M": null}]}',
        b'{"1M": {"2007-03-12": 5.25}, "columns": ["date", "3M"], "data": [["2007-03-12", 5.5]]}',
        b'<?xml version="1.0"?><r><o date="2007-03-12" tenor="3M"><rate>5.5</rate></o></r>',
        b",2007-03-12,2007-03-13\n1M,5.25,5.1\n3M,5.5,5.5\n",
        b",US0003M,,US0006M\nDate,bid,ask,Date.1,last\n2007-03-12,5,5.5,2007-03-13,5.6\n",
        b"Year,Month,Day,ccy,3M\n2007,3,12,USD,5.5\n2007,3,13,EUR,3\n",
        b'<d><s TENOR="1M"><o date="2007-03-12" value="5.25"/></s>'
        b'<s TENOR="3M"><o date="2007-03-12" value="5"/></s></d>',
        gzip.compress(b"date,3M\n2007-03-12,5.5\n"),
        zipped(a_csv="date,3M\n2007-03-12,5.5\n", b_json="[]"),
        b'Date;Tenor;Rate\n"13.03.2007";1M;5,25\n"13.03.2007";6 months;5,3\n',
    ],
    "futures": [
        b"date,contract,open,close,delivery\n2007-03-12,H7,94.4,94.0,2007-03-22\n"
        b"2007-03-13,Mar 07,94,94.5,2007-03-22\n",
        b"Date,ED1,ED2\n3/12/2007,94,95\n3/13/2007,94.1,95.1\n",
        workbook(),
        b"EDM7\ndate,close\n2007-03-12,94\ndate,close\n2007-03-13,94\n"
        b"Sep 2007\nclose,date,Name\n94,2007-03-13,ZQ\n",
        b'[{"symbol": "EDM7", "bars": [{"date": "2007-03-12", "close": 94}]}, '
        b'{"EDU7": [{"a": 1}], "b": [{"a": 2}]}]',
        b"ts_event,stat_type,price,symbol,expiry\n1173657600000000000,3,94500000000,EDM7,20070618\n",
        b"As of 2007-03-12\nMonth,Open,Settle\nJUN 07,94.5B,94.5\nEDM7-EDU7,0.1,0.1\n",
        b"time,contract,close\n2007-03-11T17:00:00-06:00,EDM7^0,94\n",
    ],
    "overnight": [b"date,rate\n2007-03-09,5.2\n2007-03-12,5.25\n"],
    "bills": [
        b"date,maturity,bid,ask\n2007-03-12,2007-03-22,5.1,5\n2007-03-12,2007-06-21,5.1,5\n",
        treasury_xml(("2007-03-12", {13: ("2007-06-21", 4.9)})).encode(),
    ],
}
OPTIONS = [{}] * 6 + [
    {"units": "price"},
    {"units": "yield"},
    {"columns": {"1": "date", "2": "3M"}},
    {"timezone": "UTC"},
    {"only": "ED*"},
    {"contract": "ED1"},
]
PIECES = [
    *(bytes([code]) for code in b'\0\t\n\r ",-./019:;=[]{}&*!%#|\xff'),
    *b"1e999 nan 0000 9999 2099-12-31 1901-01-01 date 3M ON 999W close EDZ0 ED99 null <<: ~ true".split(),
]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at, length = rng.randrange(len(content) + 1), rng.choice([0, 1, 1, 3, 10, 40])
        content[at : at + length] = rng.choice([b"", rng.choice(PIECES), content[rng.randrange(at + 1) : at]])
    return bytes(content)


def ends_cleanly(attempt):
    try:
        return attempt() is not None
    except backtester.BacktesterError as error:
        return bool(str(error)) and "Traceback" not in str(error)


@pytest.mark.slow
@pytest.mark.parametrize("market", ["eurodollar", "tbill", "fed_funds"])
@given(seed=st.integers(0, 2**32))
def test_damaged_data(tmp_path, market, seed):
    rng, spec = random.Random(seed), MARKETS[market]
    keys = ["futures", "overnight", "bills" if market == "tbill" else "curve"]
    sources = {key: [Source(path=key, **rng.choice(OPTIONS))] for key in keys}
    config = {"market": market, "data": {key: key for key in keys}, "strategies": ["term_carry"]}
    for attempt in range(6):
        broken = rng.choice(keys)
        for key in keys:
            (tmp_path / key).write_bytes(
                damaged(rng.choice(SAMPLES[key]), rng) if key == broken else SAMPLES[key][0]
            )
        assert ends_cleanly(lambda: read_history(spec, sources, tmp_path))
        assert attempt % 3 or ends_cleanly(lambda: backtester.run(config, data_dir=tmp_path))


@pytest.mark.slow
@given(seed=st.integers(0, 2**32))
def test_damaged_configs(tmp_path, seed):
    rng, configs = random.Random(seed), sorted(CONFIGS.glob("*.yaml"))
    (tmp_path / "eurodollar.yaml").write_bytes((CONFIGS / "eurodollar.yaml").read_bytes())
    for _ in range(20):
        (tmp_path / "c.yaml").write_bytes(damaged(rng.choice(configs).read_bytes(), rng))
        setting = damaged(
            rng.choice([b"costs.spread_bp=6", b"strategies.0.params.side=long", b"data.curve.units=bp"]), rng
        )
        settings = [setting.decode(errors="replace")] * rng.randint(0, 1)
        assert ends_cleanly(
            lambda settings=settings: Document.open(tmp_path / "c.yaml").with_settings(settings).config
        )
