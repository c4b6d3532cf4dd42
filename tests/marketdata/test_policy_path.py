"""The implied policy path, against the steps that the simulated fixings later took."""

import json
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from backtester.conventions.days import to_day
from backtester.jobs.today import morning
from backtester.marketdata.policy_path import policy_path
from backtester.marketdata.timing import Timing
from backtester.wording.warnings import told
from tests.by_hand import days, prices, steps, without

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


def quotes_of(market, data):
    config = Document.open({"market": market, "data": data}).config
    return Dataset.of(config, Path()).quotes(config, market)


def notes_of(path):
    return " ".join(map(told, path.notes))


def path_on(when, market="fed_funds", keys=("futures", "overnight"), turn_bp=0, **config):
    """From files as they stood that evening, with the night's fixing not yet out."""
    known = {key: tables(market, turn_bp)[key] for key in keys}
    data = {key: t[t["date"] < when if key == "overnight" else t["date"] <= when] for key, t in known.items()}
    sheet = morning(Document.open({"market": market, "data": data} | config), date(2030, 1, 1)).sheet
    assert str(sheet.date) == when
    return sheet.markets[market].policy_path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "source"),
    [("fed_funds", "curve"), ("fed_funds", "futures"), ("sofr_3m", "curve"), ("sofr_1m", "futures")],
)
def test_the_planted_steps_are_recovered_on_every_day(market, source):
    data = {key: table for key, table in tables(market).items() if key != "curve" or source == "curve"}
    quotes, given = quotes_of(market, data), set()
    for when in data["overnight"]["date"][25:405]:
        path = policy_path(quotes, Timing(quotes.cash.index), to_day(when))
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


@pytest.mark.slow
def test_later_rows_change_nothing():
    data = {key: tables("fed_funds")[key] for key in ("futures", "overnight")}
    quotes = quotes_of("fed_funds", data)
    whole = policy_path(quotes, Timing(quotes.cash.index), to_day(date(2022, 7, 28)))
    assert repr(whole) == repr(path_on("2022-07-28"))


@pytest.mark.slow
def test_a_turn_that_the_config_gives_is_not_taken_for_a_decision():
    for meeting in path_on("2022-10-03", turn_bp=200, interpolation={"year_end_turn_bp": 200}).meetings[:6]:
        assert_is_true(meeting, "fed_funds")
    assert "so the steps are rough" in notes_of(path_on("2022-10-03", turn_bp=200))


def test_quarterly_futures_give_averages_where_they_cannot_separate_meetings():
    path = path_on("2022-06-23", "sofr_3m")
    assert_is_true(path.meetings[0], "sofr_3m")
    assert np.isnan([each.step_bp for each in path.meetings[1:]]).all()
    assert "cannot separate" in told(path.notes[0])
    nightly = tables("sofr_3m")["overnight"].set_index("date")["ON"].asfreq("D").ffill()
    assert len(path.stretches) > 3
    for start, end, rate in path.stretches:
        assert rate == pytest.approx(nightly[str(start) : str(end)].iloc[:-1].mean(), abs=0.005)


def test_the_configs_meetings_come_first_and_quotes_beyond_them_are_left_out():
    path = path_on("2022-07-05", interpolation={"meetings": ["2022-07-27"]})
    assert (len(path.meetings), told(path.meetings_from)) == (1, "the meetings in the config")
    assert_is_true(path.meetings[0], "fed_funds")
    assert "The known meetings end on 2022-07-27" in told(path.notes[0])


IN_FRANCS = {"name": "saron_1m", "symbol": "SA", "currency": "CHF", "bp_value": 25, "calendar": "target"}
IN_FRANCS |= {"day_count": "act/360", "spot_days": 2, "settlement": "mean", "expiry": "month_end"}
IN_FRANCS |= {"expiry_days": 1, "period_months": 1, "cycle": "monthly"}


@pytest.mark.parametrize(
    ("market", "meetings", "reason"),
    [
        ("eurodollar", [], "deposits also pay for a bank's credit"),
        ("tbill", [], "bills have a premium"),
        (IN_FRANCS, [], "no meeting dates are bundled for CHF"),
        ("fed_funds", ["2021-12-15"], "have none in the 100 days after"),
    ],
)
def test_a_path_that_cannot_be_had_says_why(market, meetings, reason):
    data = {"simulate": {"start": "2022-01-04", "days": 30}}
    document = Document.open({"market": market, "data": data, "interpolation": {"meetings": meetings}})
    path = morning(document, date(2030, 1, 1)).sheet.markets.popitem()[1].policy_path
    assert (path.meetings, reason in told(path.notes[0])) == ([], True)


def test_a_blip_in_the_last_fixing_is_not_a_step():
    """The meeting of 2022-11-02 leaves too few nights for the futures to give the rate before it."""
    known = {key: tables("fed_funds")[key] for key in ("futures", "overnight")}
    futures, fixings = (table[table["date"] <= "2022-11-01"].copy() for table in known.values())
    fixings.loc[fixings["date"] == "2022-10-31", "ON"] -= 0.1
    data = {"futures": futures[futures["contract"] != "ZQV2022"], "overnight": fixings.iloc[:-1]}
    sheet = morning(Document.open({"market": "fed_funds", "data": data}), date(2030, 1, 1)).sheet
    path = sheet.markets["fed_funds"].policy_path
    assert_is_true(path.meetings[0], "fed_funds")
    assert "stands apart" in notes_of(path)


MEETINGS = ["2024-06-12", "2024-07-31", "2024-09-18", "2024-11-07", "2024-12-18"]
PRICES = {
    "K": 94.67,
    "M": 94.67,
    "N": 94.67,
    "Q": 94.67,
    "U": 94.77,
    "V": 94.92,
    "X": 94.99667,
    "Z": 95.10387,
}
"""ZQ in 2024, for a rate of 5.33% that is cut by 25, 10 and 20 bp at the last three of those meetings."""


@pytest.fixture
def shown(cli):
    """The path in the JSON, and the terminal's text as one line."""

    def show(futures, overnight, **config):
        futures.to_csv("futures.csv", index=False)
        overnight.to_csv("overnight.csv", index=False)
        data = {"futures": "futures.csv", "overnight": "overnight.csv"}
        with open("config.yaml", "w") as file:
            json.dump({"market": "fed_funds", "data": data} | config, file)
        path = json.loads(cli("today", "config.yaml", "--json").out)["markets"]["fed_funds"]["policy_path"]
        return path, " ".join(cli("today", "config.yaml").out.split())

    return show


def zq(when, closes):
    return pd.DataFrame(
        {"date": when, "contract": [f"ZQ{month}2024" for month in closes], "close": closes.values()}
    )


@pytest.mark.slow
def test_two_rates_that_are_shown_have_the_step_between_them(shown):
    overnight = steps({"2024-04-01": 5.33}, "2024-05-15", ["ON"])
    path, text = shown(zq("2024-05-16", PRICES), overnight, interpolation={"meetings": MEETINGS})
    assert [each["step_bp"] for each in path["meetings"]] == pytest.approx([0, 0, -25, -10, -20], abs=0.01)
    assert "2024-12-19 4.780 -20.0" in text
    assert "It starts at 5.330, from the latest fixings. The fixing of 2024-05-15 was 5.330." in text
    assert path["notes"] == []


@pytest.mark.slow
def test_a_start_that_is_not_the_fixing_is_noted_with_the_step_from_each(shown):
    """The rest of June and all of July are priced at 5.23%, and August at 4.98%."""
    june = (16 * 5.33 + 14 * 5.23) / 30
    futures = zq("2024-06-17", {"M": round(100 - june, 5), "N": 94.77, "Q": 95.02})
    overnight = steps({"2024-05-01": 5.33}, "2024-06-14", ["ON"])
    path, text = shown(futures, overnight, interpolation={"meetings": MEETINGS})
    assert (path["start_rate"], path["fixing"], path["fixing_date"]) == (5.23, 5.33, "2024-06-14")
    assert path["meetings"][0]["step_bp"] == -25
    (note,) = path["notes"]
    assert "10.0 bp below the latest fixing. From the fixing, the step is -35.0 bp" in note
    assert note in text


def test_the_cut_that_was_priced_before_the_meeting_of_january_2008_is_noted(shown, market_data):
    futures = pd.read_csv(market_data / "tidy/fed_funds_futures_long.csv").query("date == '2008-01-18'")
    overnight = pd.read_csv(market_data / "tidy/fed_funds.csv").query("'2007-12' < date < '2008-01-18'")
    _, text = shown(futures, overnight)
    assert "It starts at 4.129, from the quotes. The fixing of 2008-01-17 was 4.230." in text
    assert "10.1 bp below the latest fixing" in text


@pytest.mark.slow
def test_a_path_that_starts_from_the_fixing_starts_exactly_there(shown):
    """May's last nights are priced 3 bp above it."""
    overnight = steps({"2024-04-01": 5.33}, "2024-05-15", ["ON"])
    futures = zq("2024-05-16", PRICES | {"K": 94.655})
    path, _ = shown(futures, overnight, interpolation={"meetings": MEETINGS})
    assert (path["starts_from_fixing"], path["start_rate"]) == (True, 5.33)


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("missing", ["2024-06-07", "2024-06-14"])
def test_a_contract_whose_fixing_the_data_lacks_is_left_out(shown, missing):
    """That Friday's rate stood 30 bp above the others, for three of June's 30 nights."""
    futures = zq("2024-06-17", {"M": 94.64, "N": 94.67, "Q": 94.92})
    overnight = without(steps({"2024-05-01": 5.33}, "2024-06-17", ["ON"]), missing)
    path, text = shown(futures, overnight, interpolation={"meetings": MEETINGS})
    assert (path["start_rate"], path["meetings"][0]["step_bp"]) == (5.33, -25)
    assert f"ZQM2024 is left out of the path, as the data lacks the fixing of {missing}." in text


@pytest.mark.slow
def test_nights_before_the_first_fixing_are_not_taken_for_a_rate_of_zero(shown):
    overnight = steps({"2024-05-14": 5.33}, "2024-05-15", ["ON"])
    path, _ = shown(zq("2024-05-16", PRICES), overnight, interpolation={"meetings": MEETINGS})
    assert (path["start_rate"], path["meetings"][0]["step_bp"]) == (5.33, 0)


@pytest.mark.slow
def test_the_path_stops_where_the_list_leaves_meetings_out(shown):
    """The cuts of September and November must not be put down to July's meeting or December's."""
    overnight = steps({"2024-04-01": 5.33}, "2024-05-15", ["ON"])
    meetings = ["2024-06-12", "2024-07-31", "2024-12-18"]
    path, text = shown(zq("2024-05-16", PRICES), overnight, interpolation={"meetings": meetings})
    assert [(each["date"], each["step_bp"]) for each in path["meetings"]] == [
        ("2024-06-12", 0),
        ("2024-07-31", 0),
    ]
    assert "The known meetings end on 2024-07-31, with none in the next 100 days" in text


@pytest.mark.parametrize(
    ("market", "contract", "year_days", "spot", "effective"),
    [
        ("sonia_3m", "SO3U2023", 365, "2023-09-05", "2023-09-14"),
        ("sofr_3m", "SR3U2023", 360, "2023-09-07", "2023-09-15"),
        ("estr_3m", "ER3U2023", 360, "2023-09-07", "2023-09-20"),
    ],
)
def test_a_rise_takes_effect_after_its_own_banks_lag(market, contract, year_days, spot, effective):
    """The swaps are worked from a rate of 3% that the first meeting raises to 3.5%, and the second leaves."""

    def swap_rate(nights):
        before = min(days(spot, effective), nights)
        grown = (1 + 0.03 / year_days) ** before * (1 + 0.035 / year_days) ** (nights - before)
        return 100 * (grown - 1) * year_days / nights

    when, two_months = "2023-09-05", 62 if market == "sonia_3m" else 61  # November 5 is a Sunday
    nights = {"1W": 7, "2W": 14, "2M": two_months, "3M": 91}
    data = {
        "curve": pd.DataFrame({"date": [when]} | {tenor: swap_rate(each) for tenor, each in nights.items()}),
        "futures": prices(contract, {when: 96.5}, when),
        "overnight": steps({"2023-08-29": 3.0}, when, ["ON"]),
    }
    config = {"market": market, "data": data, "interpolation": {"meetings": ["2023-09-14", "2023-11-02"]}}
    first, second = (
        morning(Document.open(config), date(2023, 9, 6)).sheet.markets[market].policy_path.meetings
    )
    assert str(first.effective) == effective
    assert (first.step_bp, second.step_bp) == pytest.approx((50, 0), abs=0.05)


def test_a_rise_in_london_counts_from_the_day_of_the_meeting():
    """These quotes were compounded on business days, from a SONIA of 3% that is 3.5% from 2023-06-22."""
    when, quotes = "2023-06-20", {"1W": 3.35792, "2W": 3.43052, "1M": 3.47131, "2M": 3.49389, "3M": 3.50421}
    data = {
        "curve": pd.DataFrame({"date": [when]} | quotes),
        "futures": prices("SO3M2023", {when: 96.49}, when),
        "overnight": steps({"2023-06-01": 3.0}, "2023-06-19", ["ON"]),
    }
    interpolation = {
        "method": "meetings",
        "meetings": ["2023-05-11", "2023-06-22", "2023-08-03", "2023-09-21"],
    }
    config = {"market": "sonia_3m", "data": data, "interpolation": interpolation}
    path = morning(Document.open(config), date(2023, 6, 21)).sheet.markets["sonia_3m"].policy_path
    assert [each.step_bp for each in path.meetings] == pytest.approx([50, 0], abs=0.05)
