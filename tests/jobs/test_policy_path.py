"""The implied policy path, against the steps that the simulated fixings later took."""

from datetime import date
from functools import cache

import numpy as np
import pytest

import backtester
from backtester.config.document import Document
from backtester.conventions.days import to_day
from backtester.jobs.contexts import context_between
from backtester.jobs.dataset import Dataset
from backtester.jobs.today.morning import morning
from backtester.jobs.today.policy import policy_path

STEPS = {"start": "2022-01-03", "days": 750, "volatility_pct": 0, "long_run_pct": 4, "policy_step_bp": 25}


@cache
def tables(market, turn_bp=0):
    data = backtester.load({"market": market, "data": {"simulate": STEPS | {"year_end_turn_bp": turn_bp}}})
    return {"curve": data.curve, "futures": data.futures, "overnight": data.overnight}


def assert_is_true(meeting, market):
    fixings = tables(market)["overnight"].set_index("date")["ON"]
    before, after = fixings[: str(meeting.date)].iloc[-1], fixings[str(meeting.date) :].iloc[1]
    assert meeting.step_bp == pytest.approx(100 * (after - before), abs=1)
    assert meeting.rate == pytest.approx(after, abs=0.01)


def path_on(when, market="fed_funds", keys=("futures", "overnight"), turn_bp=0, **config):
    """From files as they stood that evening, with the night's fixing not yet out."""
    known = {key: tables(market, turn_bp)[key] for key in keys}
    data = {key: t[t["date"] < when if key == "overnight" else t["date"] <= when] for key, t in known.items()}
    sheet = morning(Document.open({"market": market, "data": data} | config), date(2030, 1, 1))
    assert str(sheet.date) == when
    return sheet.markets[market].policy_path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "source"),
    [("fed_funds", "curve"), ("fed_funds", "futures"), ("sofr_3m", "curve"), ("sofr_1m", "futures")],
)
def test_the_planted_steps_are_recovered_on_every_day(market, source):
    data = {key: table for key, table in tables(market).items() if key != "curve" or source == "curve"}
    document = Document.open({"market": market, "data": data})
    dataset, given = Dataset.of(document), set()
    for when in data["overnight"]["date"][25:405]:
        path = policy_path(context_between(document.config, dataset, market, to_day(when), to_day(when)))
        separated = [each for each in path.meetings if not np.isnan(each.step_bp)]
        assert (path.source, separated[:6]) == (source, path.meetings[:6])
        given |= set(separated)
    for meeting in given:
        assert_is_true(meeting, market)
    assert {round(each.step_bp / 25) for each in given} == {-1, 0, 1}


@pytest.mark.parametrize("keys", [("futures", "overnight"), ("curve", "futures", "overnight")])
@pytest.mark.parametrize(
    ("when", "first"),
    [
        ("2022-07-26", "2022-07-27"),
        ("2022-07-27", "2022-07-27"),
        ("2022-07-28", "2022-07-27"),  # in effect, but its first fixing is not out
        ("2022-07-29", "2022-09-21"),
    ],
)
def test_a_meeting_is_listed_until_a_fixing_shows_it(keys, when, first):
    meetings = path_on(when, keys=keys).meetings
    assert str(meetings[0].date) == first
    for meeting in meetings[:6]:
        assert_is_true(meeting, "fed_funds")


def test_later_rows_change_nothing():
    data = {key: tables("fed_funds")[key] for key in ("futures", "overnight")}
    document, day = Document.open({"market": "fed_funds", "data": data}), to_day(date(2022, 7, 28))
    whole = policy_path(context_between(document.config, Dataset.of(document), "fed_funds", day, day))
    assert repr(whole) == repr(path_on("2022-07-28"))


@pytest.mark.slow
def test_a_turn_that_the_config_gives_is_not_taken_for_a_decision():
    for meeting in path_on("2022-10-03", turn_bp=200, interpolation={"year_end_turn_bp": 200}).meetings[:6]:
        assert_is_true(meeting, "fed_funds")
    assert "so the steps are rough" in " ".join(path_on("2022-10-03", turn_bp=200).notes)


def test_quarterly_futures_give_averages_where_they_cannot_separate_meetings():
    path = path_on("2022-06-23", "sofr_3m")
    assert_is_true(path.meetings[0], "sofr_3m")
    assert np.isnan([each.step_bp for each in path.meetings[1:]]).all()
    assert "cannot separate" in path.notes[0]
    nightly = tables("sofr_3m")["overnight"].set_index("date")["ON"].asfreq("D").ffill()
    assert len(path.stretches) > 3
    for start, end, rate in path.stretches:
        assert rate == pytest.approx(nightly[str(start) : str(end)].iloc[:-1].mean(), abs=0.005)


def test_the_configs_meetings_come_first_and_quotes_beyond_them_are_left_out():
    path = path_on("2022-07-05", interpolation={"meetings": ["2022-07-27"]})
    assert (len(path.meetings), path.meetings_from) == (1, "the meetings in the config")
    assert_is_true(path.meetings[0], "fed_funds")
    assert "The known meetings end on 2022-07-27" in path.notes[0]


@pytest.mark.parametrize(
    ("market", "meetings", "reason"),
    [
        ("eurodollar", [], "deposits also pay for a bank's credit"),
        ("tbill", [], "bills have a premium"),
        ("sonia_3m", [], "no meeting dates are bundled for GBP"),
        ("sonia_3m", "fomc", "no meeting dates are bundled for GBP"),
        ("fed_funds", ["2021-12-15"], "have none in the 100 days after"),
    ],
)
def test_a_path_that_cannot_be_had_says_why(market, meetings, reason):
    data = {"simulate": {"start": "2022-01-04", "days": 30}}
    document = Document.open({"market": market, "data": data, "interpolation": {"meetings": meetings}})
    path = morning(document, date(2030, 1, 1)).markets[market].policy_path
    assert (path.meetings, reason in path.notes[0]) == ([], True)


def test_a_blip_in_the_last_fixing_is_not_a_step():
    """The meeting of 2022-11-02 leaves too few nights for the futures to give the rate before it."""
    known = {key: tables("fed_funds")[key] for key in ("futures", "overnight")}
    futures, fixings = (table[table["date"] <= "2022-11-01"].copy() for table in known.values())
    fixings.loc[fixings["date"] == "2022-10-31", "ON"] -= 0.1
    data = {"futures": futures[futures["contract"] != "ZQV2022"], "overnight": fixings.iloc[:-1]}
    sheet = morning(Document.open({"market": "fed_funds", "data": data}), date(2030, 1, 1))
    path = sheet.markets["fed_funds"].policy_path
    assert_is_true(path.meetings[0], "fed_funds")
    assert "stands apart" in " ".join(path.notes)
