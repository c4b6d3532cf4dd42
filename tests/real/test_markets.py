"""Euribor, SOFR and fed funds on their real histories."""

import pandas as pd
import pytest

import backtester
from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from tests.helpers import PAPER, assert_books_balance

DATA = {
    "sofr_3m": {"curve": "sofr_ois.csv", "futures": "sofr_futures.csv", "overnight": "sofr.csv"},
    "fed_funds": {
        "curve": "fed_funds_ois.csv",
        "futures": "fed_funds_futures.csv",
        "overnight": "fed_funds.csv",
    },
    "euribor": {"curve": "euribor.csv", "futures": "euribor_futures.csv"},
}


def run(market_data, market):
    result = backtester.run(
        {"market": market, "data": DATA[market], "strategies": ["term_carry"]} | PAPER,
        data_dir=market_data / "tidy",
    )
    assert_books_balance(result)
    return result


def settlements(market_data, market):
    """Each expired contract's computed final price, and its distance from the last traded one in bp."""
    document = Document.open({"market": market, "data": DATA[market]}, market_data / "tidy")
    valuation = Dataset.of(document.config, document.data_folder).valuation(document.config)
    last = {
        c: valuation.closes[c.last_day][name]
        for name, c in valuation.data.contracts.items()
        if name in valuation.closes.get(c.last_day, {})
    }
    return pd.DataFrame(
        {
            c.name: (valuation.final_price(c), round(100 * abs(valuation.final_price(c) - close), 6))
            for c, close in last.items()
        },
        ["final", "bp"],
    ).T


def test_final_settlements_match_the_last_prices(market_data):
    sofr, funds, euribor = (settlements(market_data, market) for market in DATA)
    assert (len(sofr), sofr.index[0], sofr.index[-1], sofr["final"]["SR3U2022"]) == (
        24,
        "SR3M2018",
        "SR3H2024",
        96.5273,
    )
    assert sofr["bp"].max() <= 1.2
    assert (len(funds), list(funds.index[funds["bp"] > 1])) == (36, ["ZQU2007", "ZQQ2008"])
    assert (len(euribor), euribor["bp"].max()) == (58, 0)


@pytest.mark.parametrize(
    ("market", "reference", "miss"),
    [
        ("sofr_3m", [5715, 576, 888, 50_115, 45_184], 0.5),
        ("fed_funds", [9020, 1437, 1518, 329_127, 322_928], 4),
    ],
)
def test_swap_markets_meet_the_reference(market_data, market, reference, miss):
    result = run(market_data, market)
    # The reference leaves out the contracts that were still trading when the futures data ends.
    live = ["SR3M2024", "SR3U2024", "SR3Z2024", "SR3H2025"]
    signals, trades = (table[~table["contract"].isin(live)] for table in (result.signals, result.trades))
    ours = [len(signals), *trades.groupby("side").size(), trades["promised"].sum(), trades["realised"].sum()]
    assert ours[:4] == pytest.approx(reference[:4], abs=0.5)
    assert ours[4] == pytest.approx(reference[4], rel=0.02)  # the reference has no interest on the fee
    assert (trades["realised"] - trades["margin_interest"] - trades["promised"]).abs().median() < miss


def test_euribor_trades_keep_their_promise_through_negative_rates(market_data):
    trades = run(market_data, "euribor").trades
    assert (trades["futures_rate"] < 0).any()
    assert (trades["realised"] - trades["promised"]).abs().median() < 2
