"""Vendors' layouts, each in a folder of `cases/` with a config. Every value in them is made up."""

import math
import re
from pathlib import Path

import pytest
import yaml

import backtester
from backtester import BacktesterError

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
    "ib-expiry-with-time": {"ERU2023": ("2023-08-22", 96.1, 1)},
}
CURVES = {
    "bundesbank-en": {"3M": ("2024-03-05", 5.31, 9)},
    "bdh-pandas-date1": {"3M": ("2024-03-05", 5.31, 9), "6M": ("2024-03-07", 5.23, 7)},
    **alike(
        ["bbg-bid-ask-merged", "transposed", "maturity-row"],
        {"3M": ("2024-03-05", 5.31, 9), "6M": ("2024-03-05", 5.21, 9)},
    ),
}
WRONG_FILES = {
    "gbp-libor-as-usd": ("curve", "seems to hold GBP rates"),
    "nyfed-effr-as-sofr": ("overnight", "seems to hold fed funds rates"),
    "fed-funds-file-as-eurodollar": ("futures", "seems to hold futures on fed funds rates"),
}
REFUSALS = {
    "sofr-index-as-on": "1.12610000 in column SOFRINDEX seems to be an index",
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
    run_together = followed("run-together-headings", "curve").curve.iloc[0, 1:].to_dict()
    assert run_together == {"3M": 3.9, "10M": 3.7, "11M": 3.6, "12M": 3.5}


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


def test_every_case_is_tested():
    source = Path(__file__).read_text()
    assert [folder.name for folder in CASES.iterdir() if f'"{folder.name}"' not in source] == []
