"""Each publisher's own files, against the same data in the plain layouts."""

from functools import cache

import pandas as pd
import pytest

import backtester
from backtester.conventions.markets import MARKETS
from backtester.history.audit import audit
from backtester.history.gathering.load import read_history
from backtester.history.readers.source import Source

TIDY = {
    "eurodollar": {"curve": "libor_usd", "futures": "eurodollar", "overnight": "fed_funds"},
    "euribor": {"curve": "euribor", "futures": "euribor_futures"},
    "sofr_3m": {"curve": "sofr_ois", "futures": "sofr_futures", "overnight": "sofr"},
    "fed_funds": {"curve": "fed_funds_ois", "futures": "fed_funds_futures"},
}
IHS = {"columns": {f"EDE{rank}C.D7": f"ED{rank}" for rank in range(1, 5)}}


def read(folder, market, **raw):
    sources = {key: [Source(path=f"tidy/{name}.csv")] for key, name in TIDY[market].items()}
    return read_history(MARKETS[market], sources | {key: [source] for key, source in raw.items()}, folder)[0]


tidy = cache(read)


def values(history, key):
    return (
        history.futures.set_index(["date", "contract"])["close"]
        if key == "futures"
        else getattr(history, key).stack()
    )


@pytest.mark.parametrize(
    ("market", "key", "path", "options", "least", "within"),
    [
        ("eurodollar", "curve", "iborate/*", {}, 25_000, 1e-9),
        ("eurodollar", "futures", "bloomberg-generics/Eurodollar.xlsx", {}, 18_000, 1e-9),
        ("eurodollar", "futures", "cme-settlements/*", {}, 4, 1e-9),
        ("eurodollar", "futures", "eurodollar-ihs/*", IHS, 32_000, 0.0051),
        ("eurodollar", "futures", "eurodollar-quandl/*", {"roll_days_dropped": 1}, 9000, 0.0051),
        ("eurodollar", "curve", "fred-text/DED*", {}, 22_000, 1.0),
        ("eurodollar", "curve", "h15/eurodollar*", {}, 8000, 1.0),
        ("euribor", "curve", "euribor/rate-*", {"repeats": "last"}, 20_000, 1e-9),
        ("euribor", "curve", "euribor/euribor_*", {}, 28_000, 1e-9),
        ("euribor", "futures", "bloomberg-generics/er.csv", {}, 14_000, 1e-9),
        ("sofr_3m", "futures", "bloomberg-generics/sofr.csv", {}, 7000, 1e-9),
        ("sofr_3m", "curve", "ois/sofr_swaps.xlsx", {"tenor_units": "years"}, 20_000, 1e-9),
        ("sofr_3m", "overnight", "nyfed-sofr/*", {}, 1900, 1e-9),
        ("sofr_3m", "overnight", "fred-sofr/*", {}, 2000, 1e-9),
        ("fed_funds", "curve", "ois/OIS.xlsx", {}, 35_000, 1e-9),
        ("fed_funds", "futures", "fed-funds-barchart/*", {}, 9900, 1e-9),
    ],
)
def test_a_raw_layout_gives_the_tidy_values(market_data, market, key, path, options, least, within):
    """The sources differ on a few days; the Federal Reserve's deposit rates are only near LIBOR."""
    raw = read(market_data, market, **{key: Source(path=f"raw/{path}", **options)})
    gaps = (values(raw, key) - values(tidy(market_data, market), key)).dropna().abs()
    assert len(gaps) >= least
    assert (gaps <= within).mean() > 0.98


def test_bill_rates_from_fred_and_the_treasury_agree(market_data):
    futures = pd.DataFrame(
        {"date": ["2005-01-03"], "contract": "TBH2005", "close": 97.0, "delivery": "2005-03-24"}
    )

    def bills(path):
        return read_history(
            MARKETS["tbill"], {"bills": [Source(path=path)], "futures": [Source(path=futures)]}, market_data
        )[0].curve

    fred, treasury = bills("raw/fred-text/DTB*"), bills("raw/treasury-bills/*")
    assert list(fred) == ["13W", "26W", "52W"]
    assert (fred - treasury).abs().stack().dropna().quantile(0.99) < 0.011


def test_the_audit_finds_the_misrolled_days_that_the_tidy_file_leaves_out(market_data):
    raw = read(market_data, "eurodollar", futures=Source(path="raw/eurodollar-ihs/*", **IHS))
    findings, kept = audit(raw).findings, tidy(market_data, "eurodollar").futures["date"]
    early = findings[findings["suspect"] & (findings["source"] == "futures") & (findings["date"] < "2004")]
    misrolled = set(early["date"][early["kind"] == "misrolled"])
    left_out = {day for day in set(raw.futures["date"]) - set(kept) if day.year < 2004}
    assert len(left_out) == 9
    assert set() < misrolled <= left_out <= set(early["date"])


def test_raw_files_give_the_tidy_files_backtest(market_data):
    config = {
        "market": "eurodollar",
        "period": {"start": "2010-01-04", "end": "2012-12-31"},
        "strategies": ["term_carry", "overnight_roll"],
        "quotes": "all",  # the raw file has more contracts, which show more quotes to be dead
    }
    raw = {
        "curve": "raw/fred-libor/*.csv",
        "futures": "raw/bloomberg-generics/ed.csv",
        "overnight": "raw/h15/FRB_H15.csv",
    }
    plain = {key: f"tidy/{name}.csv" for key, name in TIDY["eurodollar"].items()}
    first, second = (backtester.run(config | {"data": data}, data_dir=market_data) for data in (raw, plain))
    assert len(first.trades) > 1000
    pd.testing.assert_frame_equal(first.signals, second.signals)
    pd.testing.assert_frame_equal(
        first.trades.loc[:, :"realised"], second.trades.loc[:, :"realised"], atol=0.011, rtol=0
    )
