"""Terms that change with the date or with the market: dates' rolls, holidays, ticks, rounding and lags."""

import decimal
from datetime import date
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import backtester
from backtester import BacktesterError, Bill, Deposit, OvernightRoll, Package, Swap
from backtester.conventions.calendars import calendar
from backtester.conventions.days import to_date
from backtester.testing import backtest, small_market
from tests import reference
from tests.helpers import NO_COSTS, buy, closes, day, figures_of, flat, play, scripted

OWN_SR3 = {"name": "mine", "symbol": "SR3", "currency": "USD", "bp_value": 25, "settlement": "compounded"}
OWN_SR3 |= {"calendar": "us_government_securities", "expiry": "period_end", "expiry_days": 1}


def dealt(config, when, *legs):
    return backtest(scripted({when: lambda *_: Package(*legs)}), config | {"costs": NO_COSTS})


@pytest.mark.parametrize(
    ("market", "kind"), [("eurodollar", Deposit), ("eurodollar", OvernightRoll), ("euribor", Deposit)]
)
@pytest.mark.parametrize(
    ("closed", "next_open"), [("2001-02-03", "2001-02-05"), ("2001-03-31", "2001-04-02")]
)
def test_nobody_is_paid_for_a_weekend_that_never_passed(market, kind, closed, next_open):
    result = dealt(small_market(market, days=70), "2001-01-08", kind(-1e8, closed), kind(1e8, next_open))
    assert result.legs["end"].tolist() == [pd.Timestamp(next_open)] * 2
    assert result.trades["realised"].item() == 0


def test_a_bill_does_not_mature_on_a_holiday():
    config = small_market("tbill", days=70)
    config["data"]["bills"] = flat("2001-01-02", "2001-04-10", tenors=("4W", "13W", "26W"))
    result = dealt(config, "2001-01-08", Bill(-1e8, "2001-02-19"), Bill(1e8, "2001-02-20"))
    assert result.trades["realised"].item() == 0


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("asked", "end"),
    [("2001-02-03", "2001-02-05"), ("2001-03-31", "2001-03-30"), ("2001-04-01", "2001-04-01")],
)
def test_a_swap_is_modified_following_unless_it_ends_with_a_contracts_period(asked, end):
    legs = dealt(small_market("fed_funds", days=10), "2001-01-08", Swap(1e6, asked)).legs
    assert legs["end"].item() == pd.Timestamp(end)


@pytest.mark.parametrize(
    ("market", "when", "index", "spot_days"),
    [
        ("sonia_3m", "2026-08-24", ql.Sonia(), 0),
        ("sofr_3m", "2021-05-20", ql.Sofr(), 2),
        ("estr_3m", "2024-03-20", ql.Estr(), 2),
    ],
)
def test_a_one_week_swap_stays_in_its_month(market, when, index, spot_days):
    holidays = index.fixingCalendar()
    start = holidays.advance(reference.ql_date(day(when)), spot_days, ql.Days)
    expected = holidays.adjust(start + 7, ql.ModifiedFollowing)
    assert expected < start + 7
    legs = dealt(small_market(market, start=when, days=3), when, Swap(1e6, "1W")).legs
    assert legs["end"].item().date() == to_date(reference.our_day(expected))


def test_the_bond_market_kept_holidays_before_1996():
    ours = calendar("us_government_securities")
    assert ours.shift(day("1990-12-21"), 2) == day("1990-12-26")
    closed = ["1990-01-01", "1990-04-13", "1990-07-04", "1990-10-08", "1990-11-22", "1995-02-20"]
    assert not ours.is_open[list(map(day, closed))].any()


def test_the_euros_calendar_is_quantlibs_before_1999():
    days = np.arange(day("1990-01-01"), day("1999-01-10"))
    assert calendar("target").is_open[days].tolist() == [
        ql.TARGET().isBusinessDay(reference.ql_date(each)) for each in days
    ]


def test_uk_is_london():
    assert not calendar("UK").is_open[[day("2023-04-10"), day("2023-08-28")]].any()


@pytest.mark.parametrize(
    ("name", "start", "known"), [("DE", "1988-03-01", 1991), ("london", "1968-03-01", 1970)]
)
def test_years_whose_holidays_are_not_known_are_refused(name, start, known):
    with pytest.raises(BacktesterError, match=f"holidays of calendar {name} are known only from {known}"):
        backtest("term_carry", small_market(OWN_SR3 | {"calendar": name}, start=start, days=5))


@pytest.mark.parametrize(
    ("market", "start", "contract", "tick_value"),
    [
        ("eurodollar", "1992-01-06", "EDM1992", 25),
        ("eurodollar", "2001-01-08", "EDM2001", 12.5),
        ("fed_funds", "1994-01-10", "ZQM1994", 41.67),
        ("fed_funds", "1997-01-06", "ZQM1997", 20.835),
        ({"name": "eurodollar", "tick_halved_on": "1981-01-01"}, "1992-01-06", "EDM1992", 12.5),
    ],
)
def test_a_round_trip_pays_the_tick_of_its_day(market, start, contract, tick_value):
    config = small_market(market, start=start, days=3, prices={contract: [95.0] * 3})
    config["costs"] = {"futures_fee": 0, "futures_spread_ticks": 1}
    script = {start: lambda _, book: [book.buy(contract, 200), book.sell(contract, 200)]}
    assert figures_of(backtest(scripted(script), config))["realised"] == -200 * tick_value


@pytest.mark.parametrize(
    ("market", "contract", "holidays", "year_days", "decimals", "rate_pct"),
    [
        ("estr_3m", "ER3H2024", ql.TARGET(), 360, 5, "3.907"),
        ("sonia_3m", "SO3H2024", ql.UnitedKingdom(), 365, 4, "5.1883"),
    ],
)
def test_ice_rounds_each_days_growth(market, contract, holidays, year_days, decimals, rate_pct):
    resets = [
        reference.our_day(each)
        for each in holidays.businessDayList(ql.Date(20, 3, 2024), ql.Date(19, 6, 2024))
    ]

    def price(places):
        grown = Fraction(1)
        for nights in np.diff(resets).tolist():
            grown *= round(1 + Fraction(rate_pct) / 100 * nights / year_days, places)
        return float(100 - round(100 * (grown - 1) * year_days / 91, decimals))

    assert price(8) != price(20)
    days = pd.bdate_range("2024-03-18", "2024-06-20")
    futures, overnight = (
        closes(contract, dict.fromkeys(days, 96.0)),
        pd.DataFrame({"date": days, "ON": float(rate_pct)}),
    )
    config = {"market": market, "data": {"futures": futures, "overnight": overnight}}
    legs = backtest(scripted({"2024-03-18": buy(contract)}), config).legs
    assert legs["closing_cash"].item() == pytest.approx(2500 * (price(8) - 96), abs=0.005)


def test_the_decimal_context_of_the_process_reaches_no_figure():
    def blunt(market, book):
        decimal.getcontext().prec = 2
        return book.sell("EDH2001")

    futures = closes("EDH2001", dict.fromkeys(pd.bdate_range("2001-03-12", "2001-03-19"), 95.0))
    with decimal.localcontext():
        result = play({"2001-03-12": blunt}, flat("2001-03-12", "2001-03-20", 5.4321), futures)
    assert result.trades["realised"].item() == 1080.25


@pytest.mark.parametrize(
    ("market", "effective"),
    [("sofr_3m", date(2023, 6, 16)), ("sonia_3m", date(2023, 6, 15)), ("estr_3m", date(2023, 6, 21))],
)
def test_a_decision_takes_effect_after_its_own_banks_lag(market, effective):
    config = small_market(market, start="2023-06-01", days=3)
    config["interpolation"] = {"method": "meetings", "meetings": ["2023-06-15"]}
    config["data"]["curve"] = flat("2023-06-01", "2023-06-05", tenors=("1W",)).assign(**{"2M": 5.4})
    rates = {}

    def look(view, book):
        days = pd.bdate_range("2023-06-13", "2023-06-26").date
        rates.update({each: view.rate(each) * (each - view.spot).days for each in days})

    backtest(scripted({"2023-06-02": look}), config)
    nightly = (
        pd.Series(rates).diff().shift(-1)
        / pd.Series(pd.to_datetime(list(rates)), list(rates)).diff().shift(-1).dt.days
    )
    assert nightly.diff().idxmax() == effective


@pytest.mark.slow
@pytest.mark.parametrize("costs", [None, {"futures_fee": 15}])
def test_a_market_of_ones_own_pays_the_usual_costs(costs):
    def result(market):
        config = small_market(market, days=10, gaps_bp={("2001-01-08", "SR3H2001"): 20})
        return figures_of(backtest("term_carry", config))["promised"]

    assert result(OWN_SR3 | ({"costs": costs} if costs else {})) == result("sofr_3m")
    assert result(OWN_SR3 | {"costs": {"commission_bp": 0, "futures_fee": 0}}) > result("sofr_3m") + 15


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strategies": [{"use": "term_carry", "name": "a\0b"}]}, "name: 'a.x00b' has a null character"),
        ({"market": {"name": "eurodollar", "bp_value": 1e-9}}, "bp_value: expected .* 0.01"),
        (
            {"period": {"end": "31/12/2000"}},
            "period.end: write the date in full and year first, as 1987-01-31",
        ),
        (
            {"markets": {f"m{n}": {"market": "euribor", "data": {"simulate": {}}} for n in range(101)}},
            "markets: has too many entries: the limit is 100",
        ),
    ],
)
def test_a_setting_that_cannot_work_is_refused_in_plain_words(change, message):
    with pytest.raises(BacktesterError, match=message):
        backtester.run(
            {"market": "eurodollar", "data": {"simulate": {}}, "strategies": ["term_carry"]} | change
        )
