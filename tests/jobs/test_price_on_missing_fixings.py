"""The pricing sheet of a day for which the data lacks a fixing that had been published."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.by_hand import TENORS, fixings, prices, steps, without

FIRST, DAY = "2022-03-01", "2022-03-24"


@pytest.fixture
def price(cli):
    def run(market, contracts, overnight, *options):
        futures = pd.concat(prices(name, {FIRST: 96.4}, DAY) for name in contracts)
        data = {"curve": steps({FIRST: 3.6}, DAY, TENORS), "futures": futures, "overnight": overnight}
        for key, table in data.items():
            table.to_csv(f"{key}.csv", index=False)
        config = {"market": market, "data": {key: f"{key}.csv" for key in data}}
        Path("config.yaml").write_text(json.dumps(config))
        return cli("price", "config.yaml", *options).out

    return run


@pytest.mark.parametrize(
    ("market", "begun", "ahead"), [("fed_funds", "ZQH2022", "ZQK2022"), ("sofr_3m", "SR3H2022", "SR3M2022")]
)
def test_a_contract_that_settles_to_it_is_not_priced(price, market, begun, ahead):
    overnight = fixings(FIRST, DAY).pipe(without, "2022-03-18")
    sheet = json.loads(price(market, [begun, ahead], overnight, "--json"))
    assert {row["contract"]: row["not_priced"] for row in sheet["contracts"]} == {
        begun: "it settles to the fixing of 2022-03-18, which the data lacks",
        ahead: "",
    }
    assert {leg["contract"] for leg in sheet["legs"]} == {ahead}


@pytest.mark.parametrize(
    ("last_fixing", "begun", "ahead"),
    [
        ("2022-03-23", "", ""),
        (
            "2022-03-22",
            "it settles to the fixing of 2022-03-23, which the data lacks",
            "the data lacks the latest overnight fixing",
        ),
        (
            "2022-03-15",
            "it settles to the fixing of 2022-03-16, which the data lacks",
            "the data lacks the latest overnight fixing",
        ),
    ],
)
def test_fixings_that_end_early_are_not_carried_into_a_period_that_has_begun(
    price, last_fixing, begun, ahead
):
    sheet = json.loads(price("fed_funds", ["ZQH2022", "ZQJ2022"], fixings(FIRST, last_fixing), "--json"))
    assert [row["not_priced"] for row in sheet["contracts"]] == [begun, ahead]


def test_a_roll_that_cannot_be_priced_says_why(price):
    text = price("eurodollar", ["EDM2022"], fixings(FIRST, "2022-03-10"))
    assert "EDM2022, with the near leg rolled overnight: not priced, as the day's data does not give" in text
