"""Repo, and the future that settles to an auction, against workings that use none of the engine."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester import BacktesterError, Bill, Future, Package
from tests.helpers import assert_books_balance, buy, figures_of, scripted, simulated, unwind

FACE, FEE, CONTRACTS = 1_000_000, 15, 3
DEALT, AUCTION, ISSUE, MATURITY = date(2025, 1, 14), date(2025, 2, 18), date(2025, 2, 20), date(2025, 5, 22)
DAYS = [
    day.date() for day in pd.bdate_range("2025-01-02", "2025-02-28") if day.day != {1: 20, 2: 17}[day.month]
]
SHORT_BILL, LONG_BILL = {"bid": 4.26, "ask": 4.24}, {"bid": 4.21, "ask": 4.19}


def history(market, futures_pct, is_flat=False):
    """The future ends at 4.335, and the overnight rate wanders unless it `is_flat`."""
    rng = np.random.default_rng(5)
    overnight = dict(zip(DAYS, np.round(4.3 + (not is_flat) * rng.normal(0, 0.2, len(DAYS)), 2), strict=True))
    last_day = AUCTION if market == "tbf3" else date(2025, 2, 19)
    quoted = [day for day in DAYS if DEALT <= day <= last_day]
    rates = [futures_pct, *np.round(rng.uniform(4.2, 4.4, len(quoted) - 2), 3), 4.335]
    closes = {day: round(100 - rate, 3) for day, rate in zip(quoted, rates, strict=True)}
    bills = [
        {"date": day, "maturity": maturity, **quotes}
        for day in DAYS
        for maturity, quotes in ((ISSUE, SHORT_BILL), (MATURITY, LONG_BILL))
        if day < maturity
    ]
    futures = pd.DataFrame({"date": quoted, "close": closes.values()})
    data = {"bills": pd.DataFrame(bills), "overnight": pd.DataFrame({"date": DAYS, "ON": overnight.values()})}
    if market == "tbf3":
        data["futures"] = futures.assign(contract="TBF3G2025")
        data["auctions"] = pd.DataFrame(
            {"auction_date": ["2025-02-10", AUCTION], "high_discnt_rate": [4.2, 4.335]}
        )
    else:
        data["futures"] = futures.assign(contract="TBG2025", delivery=ISSUE)
    return {"market": market, "data": data, "period": {"end": DEALT}}, overnight, closes


def by_hand(market, side, financing, overnight, closes, repo_pct, borrow_pct):
    """The trade's cash, night by night, from the deal to the bill's issue."""
    spot, size = DEALT + timedelta(market == "tbf3"), side * CONTRACTS
    short_pct, long_pct = (
        (SHORT_BILL["ask"], LONG_BILL["bid"]) if side > 0 else (SHORT_BILL["bid"], LONG_BILL["ask"])
    )
    proceeds = size * FACE * (1 - long_pct / 100 * (MATURITY - spot).days / 360)
    cash, in_repo, marked_at, rate = -FEE * CONTRACTS, 0.0, closes[DEALT], None
    for day in (DEALT + timedelta(night) for night in range((ISSUE - DEALT).days)):
        if day in closes:
            cash, marked_at = cash + size * 2500 * (closes[day] - marked_at), closes[day]
        in_repo, rate = proceeds if day == spot else in_repo, overnight.get(day, rate)
        cash, in_repo = cash * (1 + rate / 36000), in_repo * (1 + (rate + repo_pct) / 36000)
    cash += (
        in_repo if financing == "overnight" else proceeds / (1 - short_pct / 100 * (ISSUE - spot).days / 360)
    )
    if side > 0 or financing == "term":
        cash -= abs(proceeds) * borrow_pct / 100 * (ISSUE - spot).days / 360
    return cash - size * FACE * (1 - 4.335 / 100 * 91 / 360)


def run(config, financing="term", **costs):
    strategy = {"use": "tbill_discount", "params": {"financing": financing, "contracts": CONTRACTS}}
    result = backtester.run(config | {"strategies": [strategy], "costs": {"futures_fee": FEE} | costs})
    assert_books_balance(result)
    return result


@pytest.mark.parametrize("market", ["tbill", "tbf3"])
@pytest.mark.parametrize("financing", ["term", "overnight"])
@pytest.mark.parametrize(("side", "futures_pct"), [(1, 4.75), (-1, 3.6)])
def test_each_trade_matches_a_working_day_by_day(market, financing, side, futures_pct):
    config, overnight, closes = history(market, futures_pct)
    (trade,) = run(config, financing, repo_spread_bp=7, bill_borrow_bp=20).trades.itertuples()
    assert (trade.side, trade.end_date.date()) == ("long" if side > 0 else "short", ISSUE)
    assert trade.realised == pytest.approx(
        by_hand(market, side, financing, overnight, closes, 0.07, 0.2), abs=0.0151
    )
    assert (abs(trade.overnight_surprise) > 10) == (financing == "overnight")


@pytest.mark.parametrize("market", ["tbill", "tbf3"])
@pytest.mark.parametrize("futures_pct", [4.75, 3.6])
def test_at_a_flat_overnight_rate_repo_keeps_its_promise(market, futures_pct):
    config = history(market, futures_pct, is_flat=True)[0]
    (trade,) = run(config, "overnight", repo_spread_bp=-4, funding_spread_bp=3).trades.itertuples()
    # Margin pays $25 a basis point, and the 91-day bill moves by $25.28.
    unhedged = -CONTRACTS * (25 * 91 / 90 - 25) * 100 * abs(futures_pct - 4.335)
    assert trade.overnight_surprise == 0
    assert trade.realised - trade.margin_interest == pytest.approx(trade.promised + unhedged, abs=0.03)


@pytest.mark.slow
def test_overnight_roll_is_the_same_trade_and_needs_no_short_bill():
    config = history("tbill", 4.75)[0]
    config["data"]["bills"] = config["data"]["bills"].query("maturity == @MATURITY")
    strategy = {"use": "overnight_roll", "params": {"contracts": CONTRACTS}}
    rolled = backtester.run(config | {"strategies": [strategy], "costs": {"futures_fee": FEE}})
    assert rolled.trades["realised"].tolist() == run(config, "overnight").trades["realised"].tolist() != []
    assert run(config, "term").trades.empty
    config["data"]["bills"] = config["data"]["bills"].assign(maturity=date(2025, 6, 5))
    refused = backtester.run(config | {"strategies": [strategy]}).refusals
    assert refused["reason"].tolist() == ["the long bill is not deliverable: it would have 105 days left"]


@pytest.mark.slow
@pytest.mark.parametrize("financing", ["term", "overnight"])
def test_the_run_says_whose_arbitrage_it_is_and_when_the_holders_profit_is_gone(financing):
    config = history("tbf3", 4.75)[0]
    holder, outsider = (figures_of(run(config, financing, bill_borrow_bp=each)) for each in (0, 20))
    assert [each["reality"]["arbitrage"] for each in (holder, outsider)] == ["quasi", "pure"]
    assert "you already hold the bills that it sells" in " ".join(holder["verdict"])
    level = holder["reality"]["breakeven_bill_borrow_bp"]
    proceeds = CONTRACTS * FACE * (1 - 0.0421 * 127 / 360)
    assert level == pytest.approx(holder["realised"] / (proceeds * 36 / 360) * 1e4, abs=0.01)
    assert outsider["reality"]["breakeven_bill_borrow_bp"] == pytest.approx(level, abs=0.01)


def test_a_bare_tbf3_settles_in_cash_and_a_missing_auction_is_named():
    config = history("tbf3", 4.75)[0] | {"strategies": [scripted({str(DEALT): buy("TBF3G2025")})]}
    config["period"]["on_end"] = "hold"
    result = backtester.run(config)
    assert result.legs[["kind", "closing_cash"]].to_numpy().tolist() == [["future", 25 * 41.5]]
    assert result.legs["end"].item().date() == AUCTION
    config["data"]["auctions"] = config["data"]["auctions"].head(1)
    with pytest.raises(BacktesterError, match="the auction of 2025-02-18 is missing, so TBF3G2025 cannot be"):
        backtester.run(config)
    del config["data"]["auctions"]
    with pytest.raises(BacktesterError, match="market tbf3 needs `auctions`"):
        backtester.run(config)


def test_the_treasurys_file_of_every_auction_gives_the_13_week_bills():
    config = history("tbf3", 4.75)[0]
    config["data"]["auctions"] = pd.DataFrame(
        {
            "Record Date": "2025-02-20",
            "Security Term": ["26-Week", "13-Week", "13-Week", "2-Year"],
            "Auction Date": ["2025-02-18", "2025-02-18", "2025-02-24", "2025-02-25"],
            "High Investment Rate": ["4.4", "4.44", "null", "null"],
            "High Discount Rate": ["4.22", "4.335", "null", "null"],
        }
    )
    assert backtester.load(config).tables["auctions"].astype(str).to_numpy().tolist() == [
        ["2025-02-18", "4.335"]
    ]


def test_bills_that_settle_the_next_day_still_hedge_a_package():
    legs = Future("TBF3G2025", 1), Bill(FACE, ISSUE), Bill(-FACE, MATURITY)
    result = backtester.run(
        history("tbf3", 4.75)[0] | {"strategies": [scripted({str(DEALT): lambda *_: Package(*legs)})]}
    )
    assert result.trades["hedge"].tolist() == ["locked"]
    assert result.trades["end_date"].item().date() == ISSUE  # the long bill is closed at the auction


@pytest.mark.slow
def test_one_key_makes_the_delivered_futures_bills_settle_the_next_day():
    config = history("tbill", 4.75)[0] | {"strategies": ["tbill_discount"]}
    starts = [
        backtester.run(config, set=each).legs["start"][1].date() for each in ({}, {"market.spot_days": 1})
    ]
    assert starts == [DEALT, DEALT + timedelta(1)]


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("TBF3G2025", ["2025-02-18", "2025-02-20", "2025-05-22"]),  # after Presidents' Day
        ("TBF3H2025", ["2025-03-17", "2025-03-20", "2025-06-20"]),  # its bill matures after Juneteenth
        ("TBF3M2025", ["2025-06-16", "2025-06-20", "2025-09-18"]),
        ("TBF3V2025", ["2025-10-14", "2025-10-16", "2026-01-15"]),  # after Columbus Day
    ],
)
def test_tbf3s_dates(name, dates):
    sheet = backtester.load(simulated("tbf3", start="2025-01-02", days=20)).price().set_index("contract")
    assert [str(sheet[column][name].date()) for column in ("last_day", "start", "end")] == dates


@pytest.mark.slow
@pytest.mark.parametrize("tenors", [[], ["4W", "8W", "13W", "17W", "26W", "52W"]])
@pytest.mark.parametrize("size_bp", [-15, 9])
def test_tbf3_gives_no_trade_until_a_gap_is_planted(tenors, size_bp):
    model = {"start": "2024-06-03", "days": 300, "seed": 4, "volatility_pct": 0.3, "tenors": tenors}
    config = simulated("tbf3", **model) | {"costs": {"spread_bp": 2 * bool(tenors)}}
    assert backtester.run(config).trades.empty
    gaps = [{"date": "2024-12-03", "contract": "TBF3G2025", "size_bp": size_bp}]
    (trade,) = backtester.run(config, set={"data.simulate.gaps": gaps}).trades.itertuples()
    assert 100 * (trade.futures_rate - trade.forward_rate) == pytest.approx(size_bp, abs=0.5)


@pytest.mark.slow
def test_a_promise_that_rests_on_one_odd_night_is_remarked_on():
    config = history("tbill", 4.2, is_flat=True)[0]
    assert "taking an overnight rate to last" not in " ".join(run(config, "overnight").summary["warnings"])
    config["data"]["overnight"].loc[DAYS.index(DEALT) - 1, "ON"] = 9.0
    (warning,) = run(config, "overnight").summary["warnings"]
    assert all(words in warning for words in ("trade 1 on 2025-01-14, promised $", "on a rate of 9.00%"))


def test_no_trade_is_opened_once_the_auction_is_over():
    result = run(history("tbf3", 4.75)[0] | {"period": {}})
    assert result.signals["date"].max().date() == date(2025, 2, 14)


def test_an_unwind_after_the_auction_has_no_bill_left_to_deal():
    script = {str(DEALT): lambda market, _: market.bases()[0].cash_and_carry(), "2025-02-19": unwind}
    config = history("tbf3", 4.75)[0] | {"period": {"end": "2025-02-20"}, "costs": {"bill_borrow_bp": 10}}
    trades = backtester.run(config | {"strategies": [scripted(script)]}).trades
    assert trades[["unwound", "unwind_cost"]].to_numpy().tolist() == [[True, 0]]


@pytest.mark.parametrize(
    ("heading", "value", "message"),
    [("Price per $100", 98.9, "looks like a price"), ("Investment Rate", 4.4, "seems to hold yields")],
)
def test_only_a_discount_rate_settles_tbf3(heading, value, message):
    auctions = pd.DataFrame({"Auction Date": [AUCTION], heading: value})
    with pytest.raises(BacktesterError, match=message):
        backtester.load(history("tbf3", 4.75)[0], set={"data.auctions": auctions})
