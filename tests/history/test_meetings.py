"""Policy meetings: their dates, and the fixings that a decision makes obsolete."""

from pathlib import Path

import pandas as pd
import pytest

import backtester
from backtester import BacktesterError
from backtester.testing import backtest, small_market
from tests.helpers import scripted, simulated, warnings_of

METHODS = ["meetings", "linear", "log_linear", "cubic_spline", "quadratic_fit"]


def stepped(today, effective, market="sofr_3m"):
    """Fixings of 1.5% until `effective`, and a curve that knows that they will be 2.25% from then on."""
    nights = pd.bdate_range(pd.Timestamp(today) - pd.Timedelta(days=120), today)
    overnight = pd.DataFrame(
        {"date": nights, "ON": [1.5 if night < pd.Timestamp(effective) else 2.25 for night in nights]}
    )
    curve = pd.DataFrame({"date": [today], "1M": 2.2521, "2M": 2.2543, "3M": 2.2565})
    futures = pd.DataFrame(
        {"date": [today], "contract": f"ZQ{'FGHJKMNQUVXZ'[int(today[5:7]) - 1]}{today[:4]}", "close": 98.0}
    )
    if market == "sofr_3m":
        futures["contract"] = "SR3M2022"
    return {"market": market, "data": {"curve": curve, "futures": futures, "overnight": overnight}}


def seen(config, ask, **interpolation):
    answers, today = [], config["data"]["curve"]["date"][0]
    backtest(
        scripted({today: lambda market, book: answers.append(ask(market))}),
        config | {"interpolation": interpolation},
    )
    return answers[0]


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("method", METHODS)
def test_a_fixing_from_before_a_decision_is_not_a_point_on_the_curve_after_it(method):
    config = stepped("2022-07-28", "2022-07-28")
    rates = seen(
        config,
        lambda market: [market.rate(end) for end in ("2022-08-10", "2022-09-21")],
        method=method,
        meetings="fomc",
    )
    assert rates == pytest.approx([2.25, 2.253], abs=0.003)
    assert seen(config, lambda market: market.curve()["ON"], method=method, meetings="fomc") == 1.5


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("today", ["2022-07-26", "2022-07-27", "2022-07-28", "2022-07-29"])
def test_nor_does_it_stand_in_for_the_nights_before_spot(method, today):
    # The quarter has 43 nights at 1.5% and 55 at 2.25%.
    expected = ((1 + 0.015 / 360) ** 43 * (1 + 0.0225 / 360) ** 55 - 1) * 360 / 98 * 100
    forward = seen(
        stepped(today, "2022-07-28"),
        lambda market: market.bases()[0].forward_rate,
        method=method,
        meetings="fomc",
    )
    assert forward == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(("meetings", "lag"), [(["2022-07-21"], 7), ("meetings.csv", 7), (["2022-07-27"], 1)])
def test_a_decision_takes_effect_after_its_lag(tmp_path, monkeypatch, meetings, lag):
    monkeypatch.chdir(tmp_path)
    Path("meetings.csv").write_text("Policy meetings\nDate\n21 July 2022\n\n14 Sep 2022\n")
    options = {"method": "meetings", "meetings": meetings, "decision_lag_days": lag}
    rate = seen(stepped("2022-07-28", "2022-07-28"), lambda market: market.rate("2022-08-10"), **options)
    assert rate == pytest.approx(2.25, abs=0.003)


@pytest.mark.parametrize(("today", "is_known"), [("2020-03-03", False), ("2020-03-04", True)])
def test_an_unscheduled_decision_counts_only_once_it_has_been_made(tmp_path, today, is_known):
    (file := tmp_path / "m.csv").write_text("date,kind\n2020-03-03,unscheduled\n2020-04-29,scheduled\n")
    config = stepped(today, "2020-03-04", "fed_funds")
    rate = seen(config, lambda market: market.rate("2020-03-09"), meetings=str(file))
    assert (rate > 2.2) == is_known


@pytest.mark.slow
def test_an_overnight_roll_is_not_priced_on_a_fixing_from_before_a_decision():
    config = stepped("2022-07-28", "2022-07-28") | {"market": "eurodollar"}
    config["data"]["futures"]["contract"] = "EDU2022"
    config["data"]["curve"]["6M"] = 2.263
    assert len(seen(config, lambda market: market.bases("overnight"))) == 1
    assert not seen(config, lambda market: market.bases("overnight"), meetings="fomc")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, r"m.csv \(named at config\): cannot be read"),
        ("date\n2022-07-27\nsoon\n", "m.csv, line 3: 'soon' is not a date"),
        ("date,kind\n2022-07-27,maybe\n", "line 2: the kind 'maybe' is not"),
        ("date\n03/05/2022\n", "could be read in two ways"),
        ("first,second\n2022-07-26,2022-07-27\n", "expected one column"),
    ],
)
def test_a_fault_in_a_file_of_meetings_is_named(tmp_path, text, message):
    if text:
        (tmp_path / "m.csv").write_text(text)
    with pytest.raises(BacktesterError, match=message):
        backtester.run(
            simulated("sofr_3m", days=5) | {"interpolation": {"meetings": "m.csv"}}, data_dir=tmp_path
        )


@pytest.mark.parametrize(
    ("start", "is_warned"),
    [
        ("1993-01-04", True),
        ("1994-01-03", False),
        ("2011-01-03", False),
        ("2026-06-01", False),
        ("2027-06-01", True),
    ],
)
def test_the_bundled_meetings_cover_1994_to_2027(start, is_warned):
    config = simulated("fed_funds", start=start, days=5) | {
        "interpolation": {"method": "meetings", "meetings": "fomc"}
    }
    assert (
        warnings_of(backtester.run(config))[:42] == "The meetings run from 1994-02-04 to 2027-1" * is_warned
    )


@pytest.mark.slow
def test_extrapolated_rates_get_a_warning_and_a_flag():
    gaps_bp = {(f"2001-02-0{day}", name): 120 for day in (5, 6, 7) for name in ("EDM2001", "EDZ2001")}
    config = small_market(days=400, gaps_bp=gaps_bp) | {"period": {"end": "2001-02-05"}}
    result = backtest("term_carry", config | {"interpolation": {"extrapolate": True}})
    assert "interpolation.extrapolate prices dates beyond the curve" in warnings_of(result)
    assert result.trades[["contract", "extrapolated"]].to_numpy().tolist() == [
        ["EDM2001", False],
        ["EDZ2001", True],
    ]
    beyond = result.trades.query("extrapolated").iloc[0]
    assert beyond["gap_interpolation"] == pytest.approx(beyond["gross_gap"], abs=1)


@pytest.mark.slow
def test_a_term_deposit_is_not_taken_for_the_overnight_rate_after_a_decision():
    market = small_market(days=20)
    market["data"]["overnight"]["ON"] -= 2  # the deposits pay two points for credit
    plain, aware = (
        backtest("overnight_roll", market | {"interpolation": {"meetings": meetings}}).signals
        for meetings in ([], ["2001-01-17"])
    )
    # The decision takes effect on the 18th, which is spot on the 16th. Its first fixing is out on the 19th.
    unpriced = plain["date"].between("2001-01-16", "2001-01-18")
    assert unpriced.any()
    assert aware.equals(plain[~unpriced].reset_index(drop=True))


@pytest.mark.parametrize("market", ["sonia_3m", "euribor"])
def test_the_fomc_is_refused_outside_dollars_unless_the_data_is_simulated(market):
    config = small_market(market, days=10) | {"interpolation": {"meetings": "fomc"}}
    assert len(backtester.load(config).futures)
    with pytest.raises(BacktesterError, match=f"meetings: the FOMC sets rates in USD, but {market} is"):
        backtester.load(config, set={"data.simulated": False})
