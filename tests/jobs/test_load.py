"""Loading data, and seeing its gaps, with no strategy."""

import json
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester import BacktesterError
from backtester.testing import backtest, small_market
from tests.helpers import CONFIGS, EVERY_MARKET, NO_COSTS, bundled_for, closes, flat, simulated


@pytest.mark.slow
def test_the_tables_are_the_files_as_read_and_prices_follow_the_treatment():
    data = backtester.load(CONFIGS / "eurodollar.yaml", set={"data.suspect": "drop"})
    for key in ("curve", "futures", "overnight"):
        written = pd.read_csv(CONFIGS.parent / f"data/simulated_eurodollar_{key}.csv", parse_dates=["date"])
        pd.testing.assert_frame_equal(getattr(data, key), written, check_dtype=False)
    kept = backtester.load(CONFIGS / "eurodollar.yaml")
    changed = (
        kept.bases().merge(data.bases(), on=["date", "contract"]).query("forward_rate_x != forward_rate_y")
    )
    assert set() < set(changed["date"]) <= set(data.findings.query("suspect")["date"])
    assert "with hindsight" in " ".join(data.warnings)


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("market", EVERY_MARKET)
def test_the_bases_are_those_that_a_strategy_sees_and_the_tables_run_again(market):
    config = simulated(market, [bundled_for(market)], days=150, noise_bp=8)
    config["period"] = {"start": "2001-02-01", "end": "2001-04-30"}
    data, seen = backtester.load(config), []

    class Watches(backtester.Strategy):
        def on_quote(self, market, book):
            seen.extend(market.bases())

    backtester.run(config, set={"data": data.tables, "strategies": [Watches]})
    expected = pd.DataFrame(seen).astype({"date": "M8[ns]"})
    assert len(expected) > 100
    pd.testing.assert_frame_equal(
        data.bases().drop(columns=["suspect", "bucket"]), expected, check_dtype=False
    )


def one_day():
    futures = pd.concat([closes("EDM2001", {"2001-01-02": 94.0}), closes("EDM2002", {"2001-01-02": 94.5})])
    data = {"curve": flat("2001-01-02", "2001-01-03"), "futures": futures}
    return {"market": "eurodollar", "data": data, "costs": NO_COSTS}


@pytest.mark.parametrize(
    "when", [None, "2001-01-02", date(2001, 1, 2), pd.Timestamp("2001-01-02"), np.datetime64("2001-01-02")]
)
def test_a_days_sheet_has_the_forward_worked_by_hand_and_says_what_is_not_priced(when):
    near, far = backtester.load(one_day()).price(when).to_dict("records")
    # Spot is 4 January. The deposit runs from 20 June, 167 days later, for 92 days.
    forward = ((1 + 0.05 * 259 / 360) / (1 + 0.05 * 167 / 360) - 1) * 360 / 92 * 100
    assert (near["near_days"], near["period_days"], near["side"], near["not_priced"]) == (167, 92, "long", "")
    assert (near["forward_rate"], near["gap_bp"]) == pytest.approx((forward, 100 * (6 - forward)))
    assert (far["contract"], far["futures_rate"], np.isnan(far["gap_bp"])) == ("EDM2002", 5.5, True)
    assert "does not give rates for both 2002-06-19 and 2002-09-19" in far["not_priced"]


@pytest.mark.slow
def test_the_hedges_are_the_legs_that_a_run_books():
    market = small_market(gaps_bp={("2001-02-01", "EDM2001"): -80})
    shown = backtester.load(market).hedges("2001-02-01").query("contract == 'EDM2001'")
    booked = backtest("term_carry", market).legs
    assert shown["kind"].tolist() == booked["kind"].tolist()
    assert shown["size"].tolist() == pytest.approx(booked["quantity"].tolist(), abs=0.01)
    assert shown["rate_pct"].tolist()[1:] == pytest.approx(booked["rate"].tolist()[1:], abs=1e-6)


def test_editing_a_table_changes_no_price():
    data = backtester.load(one_day())
    data.curve.loc[:, "1W":] = 9.0
    data.futures["close"] = 90.0
    assert data.price().equals(backtester.load(one_day()).price())


@pytest.mark.slow
def test_the_plot_shows_each_gap_in_the_window():
    data = backtester.load(
        small_market(gaps_bp={("2001-02-01", "EDM2001"): 80, ("2001-04-02", "EDU2001"): 120})
    )

    def widest(**window):
        lines = (
            line for axes in data.plot(**window).axes for line in axes.lines if line.get_label() == "Gap"
        )
        return max(line.get_ydata().max() for line in lines)

    assert (widest(), widest(end="2001-03-01")) == pytest.approx((120, 80), abs=0.2)


def test_data_that_cannot_be_traded_still_loads_and_says_so():
    data = backtester.load(one_day(), set={"period.start": "2005-01-01"})
    assert (len(data.futures), list(data.overnight), len(data.overnight)) == (2, ["date", "ON"], 0)
    assert "a backtest would stop at" in data._repr_html_()
    with pytest.raises(BacktesterError, match="no day in it has cash quotes"):
        data.bases()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda data: data.price("2/1/2001"), "write a date from 1901"),
        (lambda data: data.price(20010102), "write a date from 1901"),
        (lambda data: data.price(pd.NaT), "write a date from 1901"),
        (lambda data: data.price(datetime(2001, 1, 2, 23)), "write a date from 1901"),
        (lambda data: data.price("2001-01-03"), "no futures close with cash quotes to deal on 2001-01-03"),
        (lambda data: data.bases("overnite"), "Did you mean overnight"),
        (lambda data: data.bases("overnight"), "needs an overnight rate"),
        (lambda data: data.plot("bands"), "Did you mean band"),
        (lambda data: data.plot(start="2002-01-01"), "no contract is priced in the period from 2002-01-01"),
        (lambda data: data.plot(start="2002-01-01", end="2001-01-01"), "is after end"),
    ],
)
def test_a_wrong_question_is_refused(ask, message):
    with pytest.raises(BacktesterError, match=message):
        ask(backtester.load(one_day()))


@pytest.mark.slow
def test_price_and_check_print_json_with_the_same_warnings(cli):
    Path("c.yaml").write_text(
        json.dumps(
            simulated("euribor", days=60, typos=1) | {"market": {"name": "euribor", "value_calendar": "GB"}}
        )
    )
    status, out, err = cli("price", "c.yaml", "--date", "2001-01-05", "--json")
    sheet, table = json.loads(out), backtester.load("c.yaml").price("2001-01-05")
    term = [row for row in sheet["contracts"] if row["financing"] == "term"]
    assert (status, sheet["spot"], sheet["currency"], sheet["simulated"]) == (0, "2001-01-09", "EUR", True)
    assert [row["gap_bp"] for row in term] == [*table["gap_bp"][:3], None]
    assert (term[0]["last_day"], len(sheet["legs"])) == ("2001-03-19", 2 * 3 * 4)
    assert "is a country code" in sheet["warnings"][0]
    assert "is a country code" in err
    checked = json.loads(cli("check", "c.yaml", "--json").out)
    assert [row["kind"] for row in checked["findings"] if row["suspect"]] == ["spike"]
    assert ({row["days"] for row in checked["coverage"]}, checked["warnings"]) == ({60}, sheet["warnings"])
    assert cli("price", "c.yaml", "--date", "2001-01-06", "--json")[:2] == (2, "")


def test_a_contract_whose_period_has_begun_is_hedged_with_one_swap():
    data = backtester.load({"market": "sofr_3m", "data": {"simulate": {"start": "2022-03-07", "days": 15}}})
    kinds = data.hedges().groupby("contract")["kind"].agg(list)
    assert kinds["SR3H2022"] == ["future", "swap"]
    assert kinds["SR3M2022"] == ["future", "swap", "swap"]
