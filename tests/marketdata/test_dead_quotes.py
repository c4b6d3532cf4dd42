"""Which quotes are dead, on small tables whose faults are placed by hand."""

import numpy as np
import pandas as pd
import pytest

import backtester
from tests.helpers import play

DATES = pd.bdate_range("2001-01-16", periods=40)
CONTRACTS = ["EDM2001", "EDU2001", "EDZ2001", "EDH2002"]
TENORS = ["1M", "3M", "6M", "9M", "12M"]
WOBBLE = np.resize([0.0, 0.01], len(DATES))
"""In percent. It makes a basis point the usual smallest step."""


class Tables:
    """A curve and futures that move together by `moves`, in percent, with a column a series."""

    def __init__(self, moves=WOBBLE):
        level = 5 + np.asarray(moves)[:, None]
        self.curve = pd.DataFrame(level + 0.02 * np.arange(5), DATES, TENORS)
        self.rates = pd.DataFrame(level + 0.1 * np.arange(4), DATES, CONTRACTS)
        self.volume = None

    def dead(self, **config):
        """Each as (the number of its day, its series), with its reason."""
        futures = (100 - self.rates).round(4).stack().rename_axis(["date", "contract"]).to_frame("close")
        futures["open"] = futures["close"]
        if self.volume is not None:
            futures["volume"] = self.volume.stack()
        result = play({}, self.curve.round(4).reset_index(names="date"), futures.reset_index(), **config)
        found = result.dead_quotes
        return dict(
            zip(
                zip(DATES.get_indexer(found["date"]), found["series"], strict=True),
                found["reason"],
                strict=True,
            )
        )


def with_volume(**on_day_10):
    tables = Tables()
    tables.volume = pd.DataFrame(100.0, DATES, CONTRACTS)
    tables.volume.loc[DATES[10], list(on_day_10)] = list(on_day_10.values())
    return tables


@pytest.mark.slow
@pytest.mark.parametrize("volume", [0, np.nan])
def test_no_volume_is_dead_at_that_close_and_at_the_next_open(volume):
    tables = with_volume(EDU2001=volume)
    assert tables.dead() == {(10, "EDU2001"): "it had no volume"}
    assert tables.dead(price="open") == {(11, "EDU2001"): "it had no volume the day before"}
    assert tables.dead(quotes="all") == {}


def test_a_day_with_no_volume_at_all_says_nothing_and_nor_does_a_contract_that_never_has_any():
    tables = with_volume(**dict.fromkeys(CONTRACTS, 0))
    tables.volume["EDH2002"] = np.nan
    assert tables.dead() == {}


def test_a_placeholder_stays_dead_over_a_day_with_no_volume_at_all():
    tables = with_volume(**dict.fromkeys(CONTRACTS, 0))
    tables.volume.loc[DATES[9], "EDH2002"], tables.rates["EDH2002"] = 0, 6.575
    assert list(tables.dead()) == [(9, "EDH2002"), (10, "EDH2002")]


def rising_from_day_20(step_pct, wobble=WOBBLE):
    days = np.arange(len(DATES))
    return np.where(days < 20, wobble, step_pct * (days - 20))


@pytest.mark.parametrize("series", ["3M", "12M", "EDM2001", "EDU2001", "EDH2002"])
def test_a_quote_is_dead_once_its_neighbours_have_moved_over_three_steps_and_until_it_moves(series):
    tables = Tables(rising_from_day_20(0.011))
    table = tables.curve if series in TENORS else tables.rates
    table.loc[DATES[20] : DATES[27], series] = table[series].iloc[20]
    assert tables.dead() == {
        (day, series): "it stood still while its neighbours moved" for day in range(23, 28)
    }


def test_fine_quotes_may_stand_still_for_two_basis_points():
    tables = Tables(rising_from_day_20(0.008, WOBBLE / 10))
    tables.curve.loc[DATES[20] : DATES[24], "6M"] = tables.curve["6M"].iloc[20]
    assert list(tables.dead()) == [(23, "6M"), (24, "6M")]


def test_a_tenor_in_sixteenths_may_stand_still_while_its_neighbours_move_two():
    tables = Tables(rising_from_day_20(0.0625, 6.25 * WOBBLE))
    tables.curve.loc[DATES[20] : DATES[22], "6M"] = tables.curve["6M"].iloc[20]
    assert tables.dead() == {}


def test_policy_may_hold_the_shortest_tenor_still_and_a_twist_may_turn_on_any():
    tables = Tables(rising_from_day_20(0.02))
    tables.curve["1M"] = 5.0
    tables.rates.iloc[20:] = 5 + 0.1 * np.arange(4) + 0.03 * np.outer(range(20), [1, 0, -1, -2])
    assert tables.dead() == {}


@pytest.mark.parametrize("count", [3, 4])
def test_contracts_that_were_far_apart_are_dead_for_as_long_as_they_have_one_price(count):
    tables = Tables()
    tables.rates.iloc[10:12, :count] = [[5.05] * count, [5.07] * count]
    assert set(tables.dead()) == {(day, name) for day in (10, 11) for name in CONTRACTS[:count]}


def test_one_contract_that_comes_back_to_a_flat_curve_is_no_placeholder():
    tables = Tables()
    tables.rates.iloc[:] = 5 + WOBBLE[:, None]
    tables.rates.iloc[10, 1] += 0.5
    assert tables.dead() == {}


def test_untraded_months_that_copy_a_price_leave_it_live():
    tables = with_volume(EDZ2001=0, EDH2002=0)
    tables.rates.iloc[10, 2:] = tables.rates.iloc[10, 1]
    assert list(tables.dead()) == [(10, "EDZ2001"), (10, "EDH2002")]


@pytest.mark.parametrize("tenors", [["6M"], TENORS])
@pytest.mark.parametrize(("days", "dead_days"), [(1, 1), (3, 3), (16, 10)])
def test_cash_that_leaps_alone_is_dead_until_it_is_back_or_believed(tenors, days, dead_days):
    tables = Tables()
    tables.curve.loc[DATES[10 : 10 + days], tenors] += 0.25
    assert set(tables.dead()) == {(day, tenor) for day in range(10, 10 + dead_days) for tenor in tenors}


@pytest.mark.parametrize(
    ("futures_pct", "from_day", "is_dead"), [(0.3, 10, False), (0.3, 9, False), (0.2, 10, True)]
)
def test_futures_that_moved_a_quarter_as_far_that_day_or_the_day_before_explain_a_leap(
    futures_pct, from_day, is_dead
):
    tables = Tables()
    tables.curve.iloc[10:] += 1
    tables.rates.iloc[from_day:] += futures_pct
    assert ((10, "6M") in tables.dead()) == is_dead


def test_a_tenor_may_leap_as_it_comes_to_span_the_year_end():
    dates = pd.bdate_range("2001-11-20", "2001-12-07")
    curve = pd.DataFrame(
        {"date": dates, "1M": np.where(dates >= "2001-11-29", 3.0, 2.0), "3M": 2.0, "6M": 2.0}
    )
    futures = pd.DataFrame({"date": dates, "contract": "EDH2002", "close": 98.0})
    assert play({}, curve, futures).dead_quotes.empty


def test_a_basis_is_live_unless_its_price_or_a_tenor_that_it_reads_is_dead():
    tables = backtester.load({"market": "eurodollar", "data": {"simulate": {"days": 30}}}).tables
    tables["curve"].loc[10, "9M"] += 0.75
    bases = backtester.load({"market": "eurodollar", "data": tables, "quotes": "all"}).bases()
    # June's period ends, and September's begins, between 8M and 9M.
    flagged = bases.loc[~bases["live"], ["date", "contract"]].astype(str).to_numpy().tolist()
    assert flagged == [["2001-01-16", "EDM2001"], ["2001-01-16", "EDU2001"]]
    assert bases["suspect"].equals(~bases["live"])
    assert bases["bucket"].iloc[:3].tolist() == ["0-3", "3-6", "6-9"]


def long_tables(moves):
    dates, level = pd.bdate_range(DATES[0], periods=len(moves)), 5 + np.asarray(moves)[:, None]
    curve = pd.DataFrame(level + 0.02 * np.arange(5), dates, TENORS)
    return curve, pd.DataFrame(level + 0.1 * np.arange(3), dates, CONTRACTS[1:])


def dead_dates(curve, rates):
    futures = (100 - rates).round(4).stack().rename_axis(["date", "contract"]).reset_index(name="close")
    found = play({}, curve.round(4).reset_index(names="date"), futures).dead_quotes
    return curve.index.get_indexer(found["date"].unique()).tolist()


@pytest.mark.parametrize(("days_missing", "is_dead"), [(5, True), (10, False)])
def test_a_change_over_a_fortnights_hole_is_no_leap(days_missing, is_dead):
    curve, rates = long_tables(WOBBLE)
    curve.iloc[10 : 10 + days_missing, 2] = np.nan
    curve.iloc[10 + days_missing :, 2] += 0.25
    assert bool(dead_dates(curve, rates)) == is_dead


def test_quotes_that_became_finer_are_held_to_their_new_step_within_two_months():
    curve, rates = long_tables([*np.resize([0, 0.0625], 70), *np.resize([0, 0.01], 40), 0, 0.05])
    curve.iloc[-1, 2] = curve.iloc[-2, 2]
    assert dead_dates(curve, rates) == [111]


@pytest.mark.parametrize(("days_away", "is_dead"), [(40, False), (70, True)])
def test_the_way_back_from_a_leap_is_no_leap_for_three_months(days_away, is_dead):
    curve, rates = long_tables(np.resize([0, 0.01], 100))
    curve.iloc[10 : 10 + days_away, 2] += 0.25
    assert (10 + days_away in dead_dates(curve, rates)) == is_dead


@pytest.mark.parametrize("table", ["curve", "rates"])
def test_a_row_that_freezes_is_dead_once_the_other_market_has_moved_over_three_steps(table):
    tables = Tables(0.01 * np.arange(len(DATES)))
    frozen = getattr(tables, table)
    frozen.iloc[13:20] = frozen.iloc[12]
    reason = "its whole row stood still while the other market moved"
    assert tables.dead() == {(day, series): reason for day in range(16, 20) for series in frozen}


def test_a_curve_that_seldom_moves_is_an_assumption_and_never_freezes():
    tables = Tables(0.01 * np.arange(len(DATES)))
    tables.curve.iloc[4:] = tables.curve.iloc[3]
    assert tables.dead() == {}
