"""Each row on the day that it is for, and seen no sooner than its publisher gave it."""

import re
from pathlib import Path

import pandas as pd
import pytest
import yaml

import backtester
from backtester import BacktesterError
from backtester.testing import backtest, small_market
from tests.helpers import closes, flat

DAYS = pd.bdate_range("2007-03-05", periods=10)
FIXINGS = [5.0 + day / 100 for day in range(10)]


def seen(config, look):
    """What a strategy sees, by date."""
    found = {}

    class Looks(backtester.Strategy):
        def on_quote(self, market, book):
            found[str(market.date)] = look(market)

    backtest(Looks, config)
    return found


def eurodollars(**data):
    plain = {"curve": flat(DAYS[0], DAYS[-1]), "futures": closes("EDM2007", dict.fromkeys(DAYS, 95.0))}
    return {"market": "eurodollar", "data": plain | data}


def first_seen(dates, **options):
    """The day on which a strategy first sees the last row but one."""
    config = small_market(start="2022-05-02", days=60)
    rows = pd.DataFrame({"date": dates, "value": range(len(dates))})
    config["data"]["series"] = {"x": {"path": rows, **options}}
    values = seen(config, lambda market: market.series("x"))
    return next(day for day, value in values.items() if value == len(dates) - 2)


@pytest.mark.parametrize(
    ("dates", "options", "day"),
    [
        (["2022-05-01", "2022-06-01"], {}, "2022-06-01"),
        (["2022-04-01", "2022-05-02", "2022-06-01", "2022-07-01"], {}, "2022-07-01"),
        (["2022-01-01", "2022-04-01", "2022-07-01"], {}, "2022-07-01"),
        (["2022-04-29", "2022-05-31", "2022-06-30"], {}, "2022-06-01"),
        (["2022-05-02", "2022-05-09", "2022-05-16"], {}, "2022-05-16"),
        (["2022-05-06", "2022-05-13", "2022-05-20"], {}, "2022-05-16"),
        (["2022-05-02", "2022-05-03", "2022-05-04"], {}, "2022-05-04"),
        (["2022-05-02", "2022-05-03", "2022-05-04"], {"lag_days": 2}, "2022-05-06"),
        (["2022-05-01", "2022-06-01"], {"lag_days": 14}, "2022-06-15"),
        (["2022-06-01", "2022-07-01"], {"dated": "as_written"}, "2022-06-06"),
        (["2022-04-15", "2022-05-15", "2022-06-15"], {"dated": "period_start"}, "2022-06-01"),
        (["2022-05-01", "2022-05-08", "2022-05-15"], {"dated": "period_start"}, "2022-05-16"),
    ],
)
def test_a_row_of_a_series_is_not_known_before_its_period_ends(dates, options, day):
    """London was shut on 2 and 3 June 2022."""
    assert first_seen(dates, **options) == day


@pytest.mark.parametrize(
    "dates", [["2022-04-15", "2022-05-15", "2022-06-15"], ["2022-05-01", "2022-05-08", "2022-05-15"]]
)
def test_a_series_whose_dates_may_start_or_end_its_periods_is_refused(dates):
    with pytest.raises(BacktesterError, match=r"`dated: period_start`.*`lag_days`"):
        first_seen(dates)


def test_one_stray_row_does_not_make_a_monthly_series_known_early():
    with pytest.raises(BacktesterError, match="has a row each month"):
        first_seen([*pd.date_range("2022-01-01", "2022-07-01", freq="MS"), pd.Timestamp("2022-07-15")])


@pytest.mark.slow
def test_months_with_no_day_are_read_as_the_refusal_advises():
    months = ["2022-04", "2022-05", "2022-06"]
    with pytest.raises(BacktesterError, match="set `date_format`, such as '%Y-%m'"):
        first_seen(months)
    assert first_seen(months, date_format="%Y-%m") == "2022-06-01"


@pytest.mark.parametrize(("heading", "on_columbus_day"), [("DFF", 9), ("vix", 10)])
def test_a_fixing_given_as_a_series_waits_for_its_publisher(heading, on_columbus_day):
    config = small_market(start="2008-10-06", days=8)
    days = pd.bdate_range("2008-10-06", "2008-10-10")
    config["data"]["series"] = {"x": pd.DataFrame({"date": days, heading: days.day})}
    assert seen(config, lambda market: market.series("x"))["2008-10-13"] == on_columbus_day


def test_an_option_that_would_move_no_date_is_refused():
    with pytest.raises(BacktesterError, match="`lag_days` is only for `series`"):
        backtester.load(eurodollars(curve={"path": flat(DAYS[0], DAYS[-1]), "lag_days": 1}))


def wide(heading, **others):
    return flat(DAYS[0], DAYS[-1]).assign(**others, **{heading: FIXINGS})


def in_a_file(name, heading):
    pd.DataFrame({"date": DAYS, heading: FIXINGS}).to_csv(name, index=False)
    return name


@pytest.mark.parametrize(
    "curve",
    [
        lambda: wide("DFF"),
        lambda: wide("SOFR"),
        lambda: wide("Federal Funds Effective Rate"),
        lambda: wide("EFFR", ON=6.0),
        lambda: {"path": wide("Fed funds"), "columns": {"Fed funds": "ON"}},
        lambda: wide("DFF", ON=6.0).melt("date", var_name="tenor", value_name="rate"),
        lambda: [flat(DAYS[0], DAYS[-1]), in_a_file("DFF.csv", "value")],
        lambda: [flat(DAYS[0], DAYS[-1]), in_a_file("fed_funds.csv", "ON")],
    ],
    ids=range(8),
)
def test_a_fixing_in_a_deposit_curve_is_known_the_next_morning(cli, curve):
    config = eurodollars(curve=curve())
    assert seen(config, lambda market: market.overnight_rate())["2007-03-07"] == 5.01
    data = backtester.load(config)
    assert data.overnight["ON"].tolist() == FIXINGS
    assert set(data.curve.get("ON", [6.0])) == {6.0}


@pytest.mark.parametrize("heading", ["Eonia", "€STR"])
def test_so_is_one_beside_euribor(heading):
    data = {"curve": wide(heading), "futures": closes("ERM2007", dict.fromkeys(DAYS, 95.0))}
    assert backtester.load({"market": "euribor", "data": data}).overnight["ON"].tolist() == FIXINGS


@pytest.mark.parametrize(("heading", "rate"), [("Eonia", 5.01), ("€STR", 5.0)])
def test_only_eonia_came_out_in_the_evening_and_so_before_the_next_open(heading, rate):
    futures = closes("ERM2007", dict.fromkeys(DAYS, 95.0)).assign(open=95.0)
    config = {"market": "euribor", "price": "open", "data": {"curve": wide(heading), "futures": futures}}
    assert seen(config, lambda market: market.overnight_rate())["2007-03-07"] == rate


def test_a_fixing_is_no_quote_even_where_another_overnight_rate_is_given():
    data = backtester.load(eurodollars(curve=wide("DFF"), overnight=pd.DataFrame({"date": DAYS, "ON": 4.9})))
    assert ("ON" in data.curve, set(data.overnight["ON"])) == (False, {4.9})


@pytest.mark.parametrize(
    ("data", "rate"),
    [
        (lambda: {"curve": wide("ON")}, 5.02),
        (lambda: {"overnight": in_a_file("USDONTD156N.csv", "value")}, 5.02),
        (lambda: {"overnight": in_a_file("a.csv", "LIBOR O/N")}, 5.02),
        (lambda: {"overnight": in_a_file("libor_overnight.csv", "ON")}, 5.01),
    ],
    ids=range(4),
)
def test_overnight_libor_is_known_that_morning_where_a_file_shows_it_to_be_that(cli, data, rate):
    assert seen(eurodollars(**data()), lambda market: market.overnight_rate())["2007-03-07"] == rate


def followed(key, table):
    """The table as it is read with the first option that its refusal advises."""
    with pytest.raises(BacktesterError) as caught:
        backtester.load(eurodollars(**{key: table}))
    option = yaml.safe_load(re.search("`(.+?)`", str(caught.value))[1])
    return backtester.load(eurodollars(**{key: {"path": table, **option}})).tables[key]


@pytest.mark.parametrize(("key", "days"), [("futures", -1), ("curve", -1), ("curve", 1)])
def test_dates_that_are_a_day_out_are_refused_and_the_advice_mends_them(key, days):
    table = eurodollars()["data"][key]
    assert followed(key, table.assign(date=DAYS + pd.Timedelta(days=days)))["date"].tolist() == list(DAYS)


def test_evening_stamps_with_no_sunday_or_friday_to_tell_by():
    evenings = closes("EDM2007", {"2007-03-05 17:00": 95.0, "2007-03-06 17:00": 95.1})
    assert followed("futures", evenings)["date"].tolist() == list(DAYS[1:3])
    afternoons = closes("EDM2007", {"2007-03-05 16:00": 95.0, "2007-03-06 16:00": 95.1})
    assert backtester.load(eurodollars(futures=afternoons)).futures["date"].tolist() == list(DAYS[:2])


def test_fixings_dated_when_published_go_back_to_their_nights():
    """The Federal Reserve was shut on Monday 19 February."""
    table = pd.DataFrame({"Published": ["2007-02-16", "2007-02-20", "2007-02-21"], "Rate": 5.25})
    assert followed("overnight", table)["date"].dt.day.tolist() == [15, 16, 20]


@pytest.mark.parametrize(
    ("key", "dates", "cause"),
    [
        ("curve", pd.date_range("2006-10-01", periods=6, freq="MS"), "at the start of each month"),
        ("curve", [f"2007-{day.day:02}-03" for day in DAYS[:6]] + ["2007-02-03"], "day and month swapped"),
        (
            "futures",
            DAYS.union(pd.bdate_range("2007-03-19", periods=15)).union([pd.Timestamp("2007-03-10")]),
            "not a day of trading",
        ),
    ],
    ids=range(3),
)
def test_rows_that_are_not_of_business_days_are_refused(key, dates, cause):
    table = (
        closes("EDM2007", dict.fromkeys(dates, 95.0))
        if key == "futures"
        else pd.DataFrame({"date": dates, "3M": 5})
    )
    with pytest.raises(BacktesterError, match=cause):
        backtester.load(eurodollars(**{key: table}))


@pytest.mark.parametrize("key", ["curve", "futures", "overnight", "series"])
@pytest.mark.parametrize(("row", "typed"), [(9, "2070-03-17"), (0, "1997-03-05"), (3, "2007-08-08")])
def test_a_lone_row_is_named(cli, key, row, typed):
    table = eurodollars()["data"].get(key, pd.DataFrame({"date": DAYS, "ON": 5.0}))
    table.loc[row, "date"] = pd.Timestamp(typed)
    table.to_csv("a.csv", index=False)
    with pytest.raises(BacktesterError, match=f"a.csv, line {row + 2}: {typed} stands alone"):
        backtester.load(eurodollars(**{key: "a.csv"}))
    confirmed = backtester.load(eurodollars(**{key: [{"path": "a.csv", "dated": "as_written"}]}))
    assert len(confirmed.bases())


def test_a_lone_meeting_is_named(cli):
    meetings = pd.date_range("2007-01-31", periods=8, freq="42D").strftime("%Y-%m-%d")
    Path("meetings.csv").write_text("\n".join(["date", *meetings, "2070-12-11"]))
    with pytest.raises(BacktesterError, match="2070-12-11 stands alone"):
        backtester.load(eurodollars() | {"interpolation": {"meetings": "meetings.csv"}})


@pytest.mark.parametrize(
    ("day", "listed"),
    [
        ("2024-01-04", "F2024 G2024 H2024 M2024 U2024 Z2024"),
        ("2024-02-01", "G2024 H2024 J2024 M2024 U2024 Z2024"),
        ("2024-03-18", "H2024 J2024 K2024 M2024 U2024 Z2024"),
        ("2024-03-19", "J2024 K2024 M2024 U2024 Z2024 H2025"),
    ],
)
def test_tbf3_ranks_count_four_quarterly_contracts_and_two_serial_months(day, listed):
    ranks = pd.DataFrame({"date": [day], **{f"TZR{rank}": 94 + rank / 10 for rank in range(1, 8)}})
    rates = {key: pd.DataFrame({"date": [day], "13W": 5.2}) for key in ("bills", "auctions")}
    futures = backtester.load({"market": "tbf3", "data": {"futures": ranks, **rates}}).futures
    assert futures["contract"].tolist() == [f"TBF3{month}" for month in listed.split()]
    assert futures["close"].tolist() == [94.1, 94.2, 94.3, 94.4, 94.5, 94.6]


def test_real_fed_funds_beside_libor_give_what_they_give_in_their_own_file(market_data):
    libor, fed_funds = (pd.read_csv(market_data / f"tidy/{name}.csv") for name in ("libor_usd", "fed_funds"))
    libor = libor.drop(columns="ON")
    joined = libor.merge(fed_funds.rename(columns={"ON": "DFF"}), how="outer")
    config = {"market": "eurodollar", "period": {"start": "2008-09-01", "end": "2008-10-31"}}
    apart, together = (
        backtest("overnight_roll", config | {"data": data | {"futures": market_data / "tidy/eurodollar.csv"}})
        for data in ({"curve": libor, "overnight": fed_funds}, {"curve": joined})
    )
    assert len(apart.trades)
    pd.testing.assert_frame_equal(apart.trades, together.trades)
