"""The morning sheet, against a backtest of the same config and against small markets worked by hand."""

import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import backtester
from backtester import Deposit, Future, Package
from backtester.config.document import Document
from backtester.jobs.today import morning
from backtester.testing import small_market
from tests.by_hand import without
from tests.helpers import CONFIGS, NO_COSTS, buy, closes, flat, scripted, sell, simulated, unwind

TODAY = date(2001, 3, 8)
PRICES = {"2001-03-05": 95.0, "2001-03-06": 95.1, "2001-03-07": 95.06}


def sheet_of(config, today=TODAY):
    return morning(Document.open(config), today).sheet


def small(script, **config):
    curve = flat("2001-03-01", "2001-03-07")
    data = {"curve": curve, "futures": closes("EDM2001", PRICES), "overnight": curve[["date"]].assign(ON=0.0)}
    strategies = [{"use": scripted(script), "name": "s"}]
    return {"market": "eurodollar", "costs": NO_COSTS, "data": data, "strategies": strategies} | config


def orders_of(config):
    return [(each.words, each.outcome) for each in sheet_of(config).strategies["s"].orders.itertuples()]


def test_a_bare_future_has_its_gain_and_25_dollars_a_basis_point():
    sheet = sheet_of(small({"2001-03-05": buy("EDM2001", 2), "2001-03-07": sell("EDM2001")}))
    (trade,) = sheet.strategies["s"].trades.itertuples()
    # One gained 6 bp and was sold, and the other has gained as much.
    assert (trade.holds, trade.value, trade.dv01, sheet.value, sheet.dv01) == (
        "long 1 EDM2001",
        300,
        -25,
        300,
        -25,
    )
    assert sheet.warnings == []


@pytest.mark.slow
def test_orders_are_dealt_refused_or_waiting():
    package = Package(Future("EDM2001", -1), Deposit(-1e6, "3M"))
    script = {"2001-03-06": buy("EDM2001", 2), "2001-03-07": lambda m, b: [package, *unwind(m, b)]}
    assert orders_of(small(script)) == [
        ("sell 1 EDM2001 at 95.06; borrow 1,000,000 from 2001-03-09 to 2001-06-11 at 5.0000%", "dealt"),
        ("close trade 1 in EDM2001", "dealt"),
    ]
    assert orders_of(small(script, execution="next_quote")) == [
        ("buy 2 EDM2001", "dealt"),
        ("sell 1 EDM2001; borrow 1,000,000 to 3M", "waiting"),
        ("close trade 1 in EDM2001", "waiting"),
    ]
    assert orders_of(small(script, risk={"max_gross_notional": 10}))[0][1] == "refused"


@pytest.mark.parametrize("period", [{"end": "2001-03-05"}, {"on_end": "unwind"}])
def test_the_periods_end_is_set_aside_with_a_note(period):
    sheet = sheet_of(small({"2001-03-05": buy("EDM2001"), "2001-03-07": buy("EDM2001")}, period=period))
    assert (str(sheet.date), sheet.open_trades, len(sheet.notes)) == ("2001-03-07", 2, 1)


@pytest.mark.slow
@pytest.mark.parametrize("market", ["eurodollar", "sofr_3m", "tbill"])
def test_open_trades_are_those_of_a_backtest(market):
    config = simulated(market, start="2022-01-03", days=150, random_gaps=12)
    sheet = sheet_of(config)
    result = backtester.run(config)
    trades, (own,) = result.trades, sheet.strategies.values()
    last = result.equity.set_index("date").loc[str(sheet.date)]
    still_open = trades[(trades["status"] == "open") | (trades["end_date"] > str(sheet.date))]
    assert own.trades["trade"].tolist() == still_open["trade"].tolist() != []
    assert own.trades["dv01"].sum() == pytest.approx(last["dv01"], abs=0.02)
    ended = trades.drop(still_open.index)["realised"].sum()
    assert own.value == pytest.approx(last["trading_pnl"] - ended, abs=0.05 * (len(trades) + 1))


@pytest.mark.slow
def test_a_planted_gap_tops_its_years_range_and_a_short_history_has_none():
    planted = {"date": "2023-03-15", "contract": "SR3U2023", "size_bp": 12}
    rows = sheet_of(simulated("sofr_3m", start="2022-01-03", days=299, volatility_pct=0, gaps=[planted]))
    row = rows.markets["sofr_3m"].gaps.set_index("contract").loc["SR3U2023"]
    assert row["gap_bp"] == pytest.approx(12, abs=0.2)
    assert row["excess_bp"] == pytest.approx(row["gap_bp"] - row["upper_bp"], abs=0.001)
    assert (row["percentile"], row["side"], row["past_from"]) == (100, "long", date(2022, 3, 15))
    assert -0.2 < row["low_bp"] < row["high_bp"] < 0.2
    assert rows.strategies["term_carry"].orders["words"][0].startswith("buy 1 SR3U2023 at")
    short = sheet_of(simulated("sofr_3m", start="2022-01-03", days=40)).markets["sofr_3m"].gaps
    assert short["percentile"].isna().all()
    assert short["past_days"].max() == 38  # not the newest day, nor the first, which has no published fixing


@pytest.fixture(scope="module")
def fed_funds():
    """Sixty days, to Tuesday 2022-03-29."""
    data = backtester.load(simulated("fed_funds", start="2022-01-03", days=60))
    return {"curve": data.curve, "futures": data.futures, "overnight": data.overnight}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "end", "newest", "gaps_on", "warning"),
    [
        ("overnight", "2022-03-28", "2022-03-29", "2022-03-29", None),
        ("overnight", "2022-03-25", "2022-03-28", "2022-03-28", "holds the newest day back to 2022-03-28"),
        ("curve", "2022-03-25", "2022-03-29", "2022-03-25", "swap quotes end on 2022-03-25, 2 business day"),
        ("futures", "2022-03-22", "2022-03-22", "2022-03-22", "futures end on 2022-03-22, 5 business day"),
    ],
)
def test_an_input_that_lags_is_named(fed_funds, key, end, newest, gaps_on, warning):
    data = fed_funds | {key: fed_funds[key].query("date <= @end")}
    sheet = sheet_of({"market": "fed_funds", "data": data, "strategies": ["term_carry"]}, date(2022, 3, 30))
    market = sheet.markets["fed_funds"]
    assert (str(sheet.strategies["term_carry"].date), str(market.gaps_date)) == (newest, gaps_on)
    assert market.inputs["days_old"].max() == 30 - int(end[-2:])
    assert market.inputs["business_days_behind"].agg(["min", "max"]).tolist() == [
        0,
        len(pd.bdate_range(end, "2022-03-29")) - 1,
    ]
    assert warning in sheet.warnings[0] if warning else sheet.warnings == []


def test_old_real_data_is_warned_of():
    assert "5 days before today" in sheet_of(small({}), date(2001, 3, 12)).warnings[0]


@pytest.mark.slow
def test_real_quotes_from_the_future_are_refused_and_simulated_ones_are_not():
    config = small({})
    with pytest.raises(backtester.BacktesterError, match="quotes dated 2001-03-07, and today is 2001-03-05"):
        sheet_of(config, date(2001, 3, 5))
    assert sheet_of(config, date(2001, 3, 6)).warnings == []
    config["data"]["simulated"] = True
    assert sheet_of(config, date(2001, 3, 5)).warnings == []


def test_no_gap_rests_on_a_fixing_that_the_data_lacks(fed_funds):
    data = fed_funds | {"overnight": without(fed_funds["overnight"], "2022-03-10")}
    gaps = sheet_of({"market": "fed_funds", "data": data}, date(2022, 3, 30)).markets["fed_funds"].gaps
    march, april = gaps.iloc[0], gaps.iloc[1]
    assert march["not_priced"] == "it settles to the fixing of 2022-03-10, which the data lacks"
    assert (march["contract"], april["contract"], april["not_priced"]) == ("ZQH2022", "ZQJ2022", "")


def test_at_the_open_swaps_give_no_gap_and_the_path_is_the_day_befores(fed_funds):
    market = sheet_of({"market": "fed_funds", "data": fed_funds, "price": "open"}).markets["fed_funds"]
    assert set(market.gaps["not_priced"]) == {"this market's cash quotes are not known until the close"}
    assert (str(market.date), str(market.policy_path.date)) == ("2022-03-29", "2022-03-28")


@pytest.mark.slow
def test_a_strip_of_futures_alone_and_an_order_that_waits_in_a_market_that_ends_sooner(fed_funds):
    planted = {"date": "2022-03-28", "contract": "SR1M2022", "size_bp": 10}
    sofr = backtester.load(simulated("sofr_1m", start="2022-01-03", days=59, gaps=[planted]))
    markets = {
        "sr1": {"market": "sofr_1m", "data": {"futures": sofr.futures, "overnight": sofr.overnight}},
        "zq": {"market": "fed_funds", "data": fed_funds},
    }
    spread = {"use": "futures_spread", "params": {"front": "sr1", "against": "zq"}}
    strategies = [spread, {"use": "term_carry", "market": "zq"}]
    sheet = sheet_of({"markets": markets, "strategies": strategies, "execution": "next_quote"})
    assert [str(each.date) for each in sheet.strategies.values()] == ["2022-03-28", "2022-03-29"]
    (order,) = sheet.strategies["futures_spread"].orders.itertuples()
    assert (order.words, order.outcome) == ("buy 10 SR1M2022; sell 10 ZQM2022", "waiting")
    assert sheet.strips[0].gaps.set_index("contract")["gap_bp"]["SR1M2022"] == pytest.approx(10, abs=0.3)
    assert set(sheet.markets["sr1"].gaps["not_priced"]) == {"this market has no curve"}
    assert any("Market sr1: Its newest day is 2022-03-28" in each for each in sheet.warnings)


@pytest.mark.slow
def test_the_command_writes_nothing_and_its_json_has_every_trade(cli):
    status, text, _ = cli("today", CONFIGS / "eurodollar.yaml")
    assert (status, text.startswith("Simulated data"), "--json lists each trade" in text) == (0, True, True)
    sheet = json.loads(cli("today", CONFIGS / "eurodollar.yaml", "--json").out)
    trades = [trade for each in sheet["strategies"].values() for trade in each["trades"]]
    assert (
        f"All strategies: {len(trades)} trades open, with a value of {sum(t['value'] for t in trades):,.2f}"
        in text
    )
    assert (sheet["simulated"], list(Path().iterdir())) == (True, [])


@pytest.mark.slow
@pytest.mark.parametrize("execution", ["same_quote", "next_quote"])
def test_no_order_is_dealt_or_left_waiting_on_a_newest_curve_of_zeros(fed_funds, execution):
    curve = fed_funds["curve"].copy()
    curve.iloc[-1, 1:] = 0.0
    config = {"market": "fed_funds", "data": fed_funds | {"curve": curve}, "execution": execution}
    # March has one night left to hedge, which is priced from the fixing.
    config["strategies"] = [{"use": "term_carry", "params": {"min_days": 5}}]

    def outcomes(**more):
        sheet = sheet_of(config | more, date(2022, 3, 30))
        return set(sheet.strategies["term_carry"].orders["outcome"])

    assert outcomes(quotes="all") == {"dealt" if execution == "same_quote" else "waiting"}
    assert outcomes() == {"refused"}


@pytest.mark.slow
def test_yesterdays_order_is_not_dealt_on_a_newest_curve_of_zeros(fed_funds):
    curve = fed_funds["curve"].copy()
    curve.iloc[-1, 1:] = 0.0
    script = {"2022-03-28": lambda market, book: market.bases()[4].cash_and_carry()}
    config = {"market": "fed_funds", "data": fed_funds | {"curve": curve}, "execution": "next_quote"}
    config["strategies"] = [{"use": scripted(script), "name": "s"}]
    on_all, live = (sheet_of(config | {"quotes": each}, date(2022, 3, 30)) for each in ("all", "live"))
    assert (on_all.open_trades, live.open_trades) == (1, 0)
    assert live.strategies["s"].orders["outcome"].tolist() == ["waiting"]


@pytest.mark.slow
def test_the_sheet_calls_a_price_with_no_volume_dead_and_not_cheap(cli):
    data = small_market(days=5, gaps_bp={("2001-01-08", "EDU2001"): 100})["data"]
    futures = data["futures"]
    is_dead = (futures["contract"] == "EDU2001") & (futures["date"] == "2001-01-08")
    futures.assign(volume=50 * ~is_dead).to_csv("futures.csv", index=False)
    data["curve"].to_csv("curve.csv", index=False)
    files = {"curve": "curve.csv", "futures": "futures.csv", "simulated": True}
    Path("c.yaml").write_text(
        json.dumps({"market": "eurodollar", "data": files, "strategies": ["term_carry"]})
    )
    live, on_all = (cli("today", "c.yaml", "--set", f"quotes={each}").out for each in ("live", "all"))
    assert ("dead quote" in live, "above: cheap" in live) == (True, False)
    assert ("Buy 1 EDU2001 at" in live, "Buy 1 EDU2001 at" in on_all) == (False, True)
