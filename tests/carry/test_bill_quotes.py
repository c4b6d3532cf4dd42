"""What a bill's one quote stands for, and when a new bill is paid for."""

import pandas as pd
import pytest

import backtester
from backtester import Bill, Package
from tests.helpers import carry, closes, scripted, unwind

MONDAY, TUESDAY, THURSDAY = "2023-12-18", "2023-12-19", "2023-12-21"
SHORT, NEW = "2024-03-21", "2024-06-20"


def bills(*days, **quotes):
    rows = [(day, maturity) for day in days for maturity in (SHORT, NEW)]
    return pd.DataFrame(rows, columns=["date", "maturity"]).assign(**quotes or {"discount": 5.0})


def deal(script, quotes, market="tbf3", **costs):
    days = quotes["date"].unique()
    data = {"simulated": True, "bills": quotes, "futures": closes("TBF3H2024", dict.fromkeys(days, 94.9))}
    data["auctions"] = pd.DataFrame({"date": ["2023-12-11", MONDAY], "rate": 5.0})
    config = {"market": market, "data": data, "costs": costs}
    return backtester.run(config | {"strategies": [{"use": scripted(script), "name": "s"}]})


def both_ways(market, book):
    return [Package(Bill(face, SHORT)) for face in (1e6, -1e6)]


@pytest.mark.parametrize(
    ("quotes", "settings", "bought_and_sold_at"),
    [
        (bills(MONDAY), {"spread_bp": 2}, [4.98, 5.0]),
        (bills(MONDAY), {}, [4.99, 5.0]),
        (bills(MONDAY), {"spread_bp": 0}, [5.0, 5.0]),
        (pd.DataFrame({"date": [MONDAY], "13W": 5.0, "26W": 5.0}), {"spread_bp": 2}, [4.98, 5.0]),
        (bills(MONDAY), {"spread_bp": 2, "market": {"name": "tbf3", "lone_bill_quote": "mid"}}, [4.99, 5.01]),
        (bills(MONDAY, bid=5.04, ask=5.01), {"spread_bp": 2}, [5.01, 5.04]),
        (bills(MONDAY, bid=5.0, ask=5.0), {}, [5.0, 5.0]),
        (bills(MONDAY, bid=5.0, ask=float("nan")), {}, [4.99, 5.0]),
    ],
)
def test_one_quote_is_a_bid_and_the_ask_is_the_whole_spread_away(quotes, settings, bought_and_sold_at):
    assert deal({MONDAY: both_ways}, quotes, **settings).legs["rate"].tolist() == pytest.approx(
        bought_and_sold_at
    )


def test_a_bill_of_under_a_month_is_not_dealt_for_nothing():
    assert deal({"2024-03-11": both_ways}, bills("2024-03-11")).legs["rate"].tolist() == pytest.approx(
        [4.99, 5]
    )


@pytest.mark.slow
def test_a_short_sale_is_bought_back_at_the_ask_and_a_holding_sold_at_the_bid():
    script = {"2024-01-08": both_ways, "2024-01-09": unwind}
    free, dear = (deal(script, bills(*script), spread_bp=bp).trades["realised"] for bp in (0, 2))
    # The buyer paid the spread on 72 days at the start, and the seller on 71 at the end.
    assert (free - dear).tolist() == pytest.approx([200 * 72 / 360, 200 * 71 / 360], abs=0.011)


@pytest.mark.parametrize(("earlier_days", "settles"), [((), THURSDAY), (("2023-11-01",), TUESDAY)])
def test_a_new_bill_settles_on_its_issue_and_a_reopened_one_at_spot(earlier_days, settles):
    script = {MONDAY: lambda market, book: [Package(Bill(-1e6, NEW)), carry(market, book)]}
    legs = deal(script, bills(*earlier_days, MONDAY), spread_bp=0).legs.query("kind == 'bill'")
    assert legs["start"].tolist() == [pd.Timestamp(settles)] * 3
    days = (pd.Timestamp(NEW) - pd.Timestamp(settles)).days
    assert legs["quantity"].iloc[0] == -1e6
    assert abs(legs["quantity"].iloc[1]) == pytest.approx(
        1e6 * (1 - 0.05 * days / 360) / (1 - 0.05 * (days - 91) / 360)
    )
