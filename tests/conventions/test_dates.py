from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from backtester.conventions.calendars import calendar
from backtester.conventions.contracts import dated_contract
from backtester.conventions.costs import Costs
from backtester.conventions.days import to_date
from backtester.conventions.markets import MARKETS
from backtester.conventions.tenors import Tenor
from tests import reference
from tests.helpers import day

ED = MARKETS["eurodollar"]


@pytest.mark.parametrize(("month", "last"), [((2022, 9), "2022-09-16"), ((2020, 4), "2020-04-09")])
def test_a_london_holiday_moves_the_eurodollars_last_day(month, last):
    assert dated_contract(ED, *month).last_day == day(last)


def test_spot_waits_for_new_york():
    assert ED.index.spot(day("2019-10-11")) == day("2019-10-15")


def test_a_month_end_deposit_ends_at_a_month_end():
    spot = ED.index.spot(day("2019-02-26"))
    assert (spot, ED.index.value_days.add(spot, Tenor(1, "M"))) == (day("2019-02-28"), day("2019-03-29"))


def test_a_sofr_quarter_is_named_for_its_start():
    contract = dated_contract(MARKETS["sofr_3m"], 2020, 9)
    assert (contract.start, contract.end, contract.last_day) == tuple(
        map(day, ("2020-09-16", "2020-12-16", "2020-12-15"))
    )


def test_a_monthly_contract_covers_the_calendar_month():
    contract = dated_contract(MARKETS["fed_funds"], 2008, 8)
    assert (contract.start, contract.end, contract.last_day) == tuple(
        map(day, ("2008-08-01", "2008-09-01", "2008-08-29"))
    )


@pytest.mark.parametrize(
    ("market", "fixing", "price"),
    [
        ("eurodollar", 8.65625, 91.3437),
        ("eurodollar", 2.63263, 97.3674),
        ("euribor", 4.5225, 95.478),
        ("euribor", -0.5, 100.5),
    ],
)
def test_the_fixing_is_rounded_in_decimal(market, fixing, price):
    assert MARKETS[market].final_price(fixing) == price


def test_every_eurodollar_month_has_quantlibs_dates():
    for contract in (dated_contract(ED, year, month) for year in range(1986, 2024) for month in range(1, 13)):
        expected = tuple(map(reference.our_day, reference.eurodollar_dates(contract.name)))
        assert (contract.last_day, contract.start, contract.end) == expected


def test_libor_dates_are_quantlibs_own_index_dates():
    # To mid-2014: from 2015 QuantLib's LIBOR calendar opens on an observed Independence Day.
    days = np.arange(day("2011-01-01"), day("2014-06-30"))
    days = days[ED.index.fixing_days.is_open[days]]
    for tenor in ("1W", "1M", "3M", "12M"):
        index = ql.USDLibor(ql.Period(tenor))
        starts = [index.valueDate(reference.ql_date(each)) for each in days]
        assert ED.index.spot(days).tolist() == list(map(reference.our_day, starts))
        ends = [reference.our_day(index.maturityDate(start)) for start in starts]
        assert ED.index.value_days.add(ED.index.spot(days), Tenor.parse(tenor)).tolist() == ends


@pytest.mark.parametrize(
    ("market", "theirs", "first"),
    [
        ("euribor", ql.TARGET(), "1999-01-01"),
        ("sofr_3m", ql.UnitedStates(ql.UnitedStates.SOFR), "2018-01-01"),
    ],
)
def test_calendars_agree_with_quantlib(market, theirs, first):
    ours = MARKETS[market].index.fixing_days
    days = range(day(first), day("2026-12-31"))
    assert [
        to_date(each) for each in days if theirs.isBusinessDay(reference.ql_date(each)) != ours.is_open[each]
    ] == []


def test_a_calendar_may_be_a_country_with_further_closed_days():
    swiss = calendar("CH", closed=(date(2021, 8, 3),))
    assert swiss.shift(day("2019-07-31"), 1) == day("2019-08-02")
    assert swiss.shift(day("2021-08-02"), 1) == day("2021-08-04")
    with pytest.raises(ValueError, match="Did you mean london"):
        calendar("londen")


def test_a_cost_change_keeps_the_levels_that_it_does_not_name():
    costs = Costs(changes=[{"start": "2008-01-01", "spread_bp": 30}]).over(ED.costs)
    levels = costs.on(np.array([day("2007-12-31"), day("2008-01-01")]))
    assert levels.spread == pytest.approx([0.00125, 0.003])
    assert levels.fee.tolist() == [28, 28]


@pytest.mark.parametrize(
    ("year", "month", "last"),
    [
        *((year, 12, 31) for year in (1993, 1999, 2004, 2010, 2021)),
        *((year, 3, 28) for year in (1991, 2002, 2013)),
        (2018, 3, 29),
        (2021, 5, 28),
    ],
)
def test_fed_funds_futures_end_on_the_exchanges_last_business_day(year, month, last):
    assert to_date(dated_contract(MARKETS["fed_funds"], year, month).last_day) == date(year, month, last)


@pytest.mark.parametrize(
    ("name", "theirs", "first", "last"),
    [
        ("federal_reserve", ql.UnitedStates(ql.UnitedStates.FederalReserve), 1986, 2040),
        ("CH", ql.Switzerland(), 2000, 2040),
        ("zurich", ql.Switzerland(), 2000, 2040),
        ("CA-ON", ql.Canada(), 2000, 2040),
        ("toronto", ql.Canada(), 2000, 2040),
        ("tokyo", ql.Japan(), 2004, 2040),
        ("sydney", ql.Australia(), 2011, 2025),
    ],
)
def test_bank_calendars_agree_with_quantlib(name, theirs, first, last):
    ours, days = calendar(name), range(day(f"{first}-01-01"), day(f"{last}-12-31"))
    assert [
        to_date(each) for each in days if theirs.isBusinessDay(reference.ql_date(each)) != ours.is_open[each]
    ] == []
