"""Vendors' layouts, each in a folder of `cases/` with a config. Every value in them is made up."""

import math
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml

import backtester
from backtester import BacktesterError
from backtester.history.gathering.meetings import read_meetings

CASES = Path(__file__).with_name("cases")
JUNE, SEPTEMBER = ("2024-03-05", 94.8, 9), ("2024-03-05", 95.05, 9)
LATER = ("2024-03-07", 95.06, 7)


def alike(cases, expected):
    return {case: dict(expected) for case in cases}


FUTURES = {
    **alike(
        [
            "bbg-security-export",
            "name-has-download-date",
            "ib-expiry-column",
            "evening-stamps",
            "tradingview",
            "databento-statistics",
            "databento-raw",
            "xbbg",
            "zip",
        ],
        {"SR3M2024": JUNE},
    ),
    **alike(["bdh-blocks", "bdh-no-date-heading"], {"SR3M2024": JUNE, "SR3U2024": LATER}),
    **alike(["cme-page", "databento-spreads"], {"SR3M2024": JUNE, "SR3U2024": SEPTEMBER}),
    "cme-page-no-date": {"SR3M2024": ("2024-03-05", 94.8, 1), "SR3U2024": ("2024-03-05", 95.05, 1)},
    "cme-page-jly": {"ZQM2024": JUNE, "ZQN2024": SEPTEMBER},
    "refinitiv-expired-ric": {"ERM2024": JUNE, "ERU2024": SEPTEMBER},
    "ice-report": {"ERM2024": JUNE},
    "one-bad-open": {"ZQM2024": JUNE},
    "two-heading-rows": {"ZQM2024": JUNE, "ZQU2024": SEPTEMBER},
    "symbol-month-year": {"SR3U2023": ("2023-05-02", 97, 1), "SR3Z2023": ("2023-05-02", 96.9, 1)},
    "snapshot-meeting-date": {
        f"ZQ{month}2023": ("2023-05-10", close, 1)
        for month, close in zip("MNU", (96.95, 96.9, 96.8), strict=True)
    },
    "futures-only": {"SR3U2023": ("2023-05-01", 97, 3), "SR3Z2023": ("2023-05-01", 96.9, 3)},
    **alike(
        ["paired-contract-price", "dotted-rank-symbols"],
        {
            "SR1J2023": ("2023-04-27", 97, 2),
            "SR1K2023": ("2023-04-27", 96.95, 3),
            "SR1M2023": ("2023-05-01", 96.9, 1),
        },
    ),
    "ib-expiry-with-time": {"ERU2023": ("2023-08-22", 96.1, 1)},
}
CURVES = {
    "series-id-ends-in-d": {
        tenor: ("2023-05-01", rate, 3) for tenor, rate in (("1M", 3.02), ("3M", 3.05), ("6M", 3.08))
    },
    "months-over-years": {
        tenor: ("2023-05-02", rate, 2) for tenor, rate in (("3M", 4.02), ("6M", 4.04), ("12M", 4.08))
    },
    "tenors-in-days": {
        tenor: ("2023-05-01", rate, 3)
        for tenor, rate in (("1W", 3), ("1M", 3.02), ("3M", 3.05), ("12M", 3.1))
    },
    "bundesbank-en": {"3M": ("2024-03-05", 5.31, 9)},
    "bdh-pandas-date1": {"3M": ("2024-03-05", 5.31, 9), "6M": ("2024-03-07", 5.23, 7)},
    **alike(
        ["bbg-bid-ask-merged", "transposed", "maturity-row"],
        {"3M": ("2024-03-05", 5.31, 9), "6M": ("2024-03-05", 5.21, 9)},
    ),
}
WRONG_FILES = {
    "par-yields-as-swaps": ("curve", "government bond yields, which are not swap rates"),
    "gbp-libor-as-usd": ("curve", "seems to hold GBP rates"),
    "nyfed-effr-as-sofr": ("overnight", "seems to hold fed funds rates"),
    "fed-funds-file-as-eurodollar": ("futures", "seems to hold futures on fed funds rates"),
}
REFUSALS = {
    "meeting-dated-ois": "swaps from one policy meeting to the next[^`]*$",
    "undated-board": "prices or rates have no date, since column start_date",
    "far-cell": "more than the limit of 30,000,000 cells",
    "sofr-index-as-on": "column SOFRINDEX seems to hold an index",
    "monthly-means-as-fixings": "'2024-01' in column Time Period is a month, so these are monthly",
    "excel-thousandths": "mixed scales: 3902 follows 3.9",
    "excel-half-swapped-dates": "day and month seem to be swapped",
    "finnish-month-names": "'5. maalis 24' in column Date cannot be read",
}
TWO_BILLS = {"2024-09-19": (100 - 97.25) * 360 / 198, "2024-12-19": (100 - 96.1) * 360 / 289}


def load(case, **settings):
    return backtester.load(CASES / case / "config.yaml", set=settings)


def outline(rows, column):
    """The first date, the first value, and the number of values."""
    rows = rows.dropna(subset=column)
    return str(rows["date"].iloc[0].date()), rows[column].iloc[0], len(rows)


def contracts(data):
    return {name: outline(rows, "close") for name, rows in data.futures.groupby("contract")}


def tenors(data):
    return {tenor: outline(data.curve, tenor) for tenor in data.curve.columns[1:]}


@pytest.mark.parametrize("case", FUTURES)
def test_futures_are_read(case):
    data = load(case)
    assert contracts(data) == FUTURES[case]
    assert (data.futures["date"].dt.day_of_week < 5).all()
    assert not [warning for warning in data.warnings if ".csv" in warning or ".xlsx" in warning]


@pytest.mark.parametrize("case", CURVES)
def test_curves_are_read(case):
    assert tenors(load(case)) == CURVES[case]


@pytest.mark.parametrize("case", WRONG_FILES)
def test_another_rate_or_product_is_refused_unless_it_is_meant(case):
    key, sign = WRONG_FILES[case]
    with pytest.raises(BacktesterError, match=sign):
        load(case)
    assert sign in " ".join(followed(case, key).warnings)


def test_a_settlement_of_another_day_is_not_read():
    warning = "SETTLEMENT is not read, since it has a date of its own, such as '13-Mar'"
    assert warning in " ".join(load("quote-board").warnings)


@pytest.mark.parametrize("case", REFUSALS)
def test_what_no_option_can_mend_is_refused_for_its_cause(case):
    with pytest.raises(BacktesterError, match=REFUSALS[case]) as caught:
        load(case)
    assert "`date_format`" not in str(caught.value)
    assert "units: bp" not in str(caught.value)


def followed(case, key):
    """The data as it is read with the first option that the refusal advises."""
    with pytest.raises(BacktesterError) as caught:
        load(case)
    option, value = re.search(r"`(\w+): ([^`]+)`", str(caught.value)).groups()
    return load(case, **{f"data.{key}.{option}": yaml.safe_load(value)})


@pytest.mark.parametrize("case", ["bill-prices", "bill-prices-bid-ask", "crsp-raw-headings"])
def test_bills_prices_become_discount_rates(case):
    bills = followed(case, "bills").curve
    bills = bills[bills["date"] == "2024-03-05"]
    assert len(bills)
    for bill in bills.itertuples():
        assert bill.bid == pytest.approx(TWO_BILLS[str(bill.maturity.date())])
        assert math.isnan(bill.ask) if case == "bill-prices" else bill.ask < bill.bid


def test_yields_become_discount_rates():
    assert followed("cmt-as-bills", "bills").curve["3M"][0] == pytest.approx(
        36000 * 0.0547 / (365 + 0.0547 * 91)
    )


def test_columns_are_named_by_position():
    assert contracts(followed("headerless-ohlc", "futures")) == {"ERM2024": JUNE}
    assert followed("two-headings-five-cells", "curve").curve.iloc[0, 1:].to_dict() == {"1M": 3.8, "3M": 3.9}
    with pytest.raises(BacktesterError, match="column 10 MONTH11 MONTH12 MONTH, 4, 5 is not understood"):
        load("run-together-headings")
    named = {"data.curve.columns": {3: "10M", 4: "11M", 5: "12M"}}
    run_together = load("run-together-headings", **named).curve.iloc[0, 1:].to_dict()
    assert run_together == {"3M": 3.9, "10M": 3.7, "11M": 3.6, "12M": 3.5}


@pytest.mark.slow
def test_the_rest():
    assert load("nyfed-json").overnight["ON"][0] == 5.31
    assert len(load("shaded-heading").curve) == 750
    futures = load("fed-open-friday").futures
    assert futures[futures["date"] == "2021-12-31"].iloc[0, 1:].tolist() == [
        "ZQZ2021",
        99.92,
    ]
    assert contracts(load("quote-board"))["ERM2024"] == ("2024-03-14", 94.805, 1)
    assert contracts(load("bbg-security-export", **{"data.futures.contract": "SR3Z2024"})) == {
        "SR3Z2024": JUNE
    }
    (finding,) = load("one-bad-open").findings.itertuples()
    assert (finding.kind, str(finding.date.date()), finding.detail[:5]) == (
        "unreadable_open",
        "2024-03-11",
        "9.482",
    )


def test_ranks_that_look_like_months_are_read_as_the_refusal_advises():
    first_closes = {
        name: each[1] for name, each in contracts(followed("imm-rank-headings", "futures")).items()
    }
    assert first_closes == {"ERH2023": 97, "ERM2023": 96.9, "ERU2023": 96.8, "ERZ2023": 96.7}


def test_a_zero_curve_that_says_so_gives_its_own_forwards():
    """At a flat 4%, continuously compounded, 91 days pay 4.0200% a year."""
    data = load("zero-curve-as-par")
    assert data.price()["forward_rate"].item() == pytest.approx(4.02, abs=5e-4)
    # The two-year swap pays after 365 days, and after 368 more.
    near, far = math.exp(-0.04 * 365 / 365), math.exp(-0.04 * 733 / 365)
    assert data.curve["24M"][0] == pytest.approx(100 * (1 - far) / (near + far * 368 / 365), abs=1e-3)


def test_a_bills_year_has_366_days_before_a_leap_day():
    assert load("bill-yield-leap-year").curve["bid"].item() == pytest.approx(6, abs=1e-5)


def test_auctions_prices_become_their_rates():
    assert followed("auction-prices", "auctions").tables["auctions"]["rate"].tolist() == [5.9, 6]


def test_futures_that_are_given_as_rates_become_prices():
    assert followed("futures-as-rates", "futures").futures["close"].tolist() == [97, 96.9] * 2


def test_single_precision_adds_nothing_to_a_profit():
    assert backtester.run(CASES / "float32-prices" / "config.yaml").totals["trading_pnl"].item() == 75_000


def test_weekly_bars_are_dealt_on_the_day_of_their_close():
    true = pd.read_csv(CASES / "weekly-bars-monday" / "true_dates.csv", parse_dates=["date"])
    assert followed("weekly-bars-monday", "futures").futures["date"].tolist() == true["date"].tolist()
    told = {"data.futures.dated": "period_start"}
    assert backtester.run(CASES / "weekly-bars-monday" / "config.yaml", set=told).trades.empty


def test_sunday_evening_is_part_of_monday():
    result = backtester.run(CASES / "sunday-stub-bars" / "config.yaml")
    assert (result.journal["date"].dt.day_of_week < 5).all()
    monday = load("sunday-stub-bars").futures.set_index("date").loc["2024-03-11"]
    assert (monday["close"], monday["volume"]) == (95.03, 90_030)


@pytest.mark.parametrize("repeats", ["last", None])
def test_hourly_bars_make_the_days_bar(repeats):
    first = load("hourly-bars", **{"data.futures.repeats": repeats}).futures.iloc[0]
    assert first[["open", "high", "low", "close", "volume"]].tolist() == [96.8, 97, 96.8, 97, 15]


def test_a_meeting_of_two_days_is_dated_on_its_last():
    meetings, _ = read_meetings("meetings.csv", CASES / "meetings-start-end", ())
    assert list(map(str, meetings.scheduled)) == ["2023-05-03", "2023-06-14"]


def test_check_prints_the_layout_as_options_and_lists_what_it_leaves_out(cli):
    status, out, _ = cli("check", str(CASES / "symbol-month-year" / "config.yaml"))
    out = " ".join(out.split())
    assert (
        status,
        "`columns: {as_of_date: date, contract_symbol: contract, close_price: close}`" in out,
    ) == (0, True)
    assert "left out: contract_month (not needed), contract_year (not needed)" in out


def test_every_case_is_tested():
    source = Path(__file__).read_text()
    assert [folder.name for folder in CASES.iterdir() if f'"{folder.name}"' not in source] == []
