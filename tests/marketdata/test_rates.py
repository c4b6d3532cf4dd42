"""Curves by name, under a scenario, and with one projecting while another discounts."""

import pandas as pd
import pytest

import backtester
from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from backtester.ledger.claims import Certain, FixingInterest, OvernightGrowth
from tests.by_hand import TENORS, discount, fixings, prices, simple, steps
from tests.helpers import day

TODAY, SPOT, START, END = "2001-05-08", "2001-05-10", "2001-06-20", "2001-09-20"


def entry(market, rate_pct, **more):
    data = {
        "curve": steps({"2001-05-02": rate_pct}, "2001-05-18", TENORS),
        "overnight": fixings("2001-05-02", "2001-05-18"),
    }
    return {"market": market, "data": data | more, "interpolation": "linear"}


MARKETS = {
    "deposits": entry("euribor", 5.0, futures=prices("ERM2001", {"2001-05-02": 95.0}, "2001-05-18")),
    "low": entry("estr_3m", 3.0),
    "high": entry("estr_3m", 4.0),
}


@pytest.fixture(scope="module")
def valuation():
    document = Document.open({"markets": MARKETS})
    return Dataset.of(document.config, document.data_folder).valuation(document.config)


def test_two_entries_on_one_rate_each_have_their_own_curve_and_the_same_index(valuation):
    values = [Certain(name).value(valuation, day(TODAY), 0, day(END)) for name in ("low", "high")]
    assert values == pytest.approx([discount(TODAY, SPOT, rate, END) for rate in (0.03, 0.04)], rel=1e-12)
    assert valuation.rates.terms["low"].index is valuation.rates.terms["high"].index


def test_a_scenario_moves_every_quote_and_the_nights_to_spot_and_leaves_the_rates_as_they_were(valuation):
    higher = valuation.rates.shifted(0.01)["low"].discount(day(TODAY), day(END))
    assert higher == pytest.approx(1 / simple(0.046, TODAY, SPOT) / simple(0.04, SPOT, END), rel=1e-12)
    assert valuation.rates["low"].discount(day(TODAY), day(END)) == pytest.approx(
        discount(TODAY, SPOT, 0.03, END), rel=1e-12
    )


def test_a_claim_is_projected_on_one_curve_and_discounted_on_another(valuation):
    when, at_end = (day(TODAY), day(START), day(END)), discount(TODAY, SPOT, 0.03, END)
    growth = OvernightGrowth("high", "low", None).value(valuation, *when)
    interest = FixingInterest("deposits", "low", valuation.data.contracts["ERM2001"], False).value(
        valuation, *when
    )
    assert growth == pytest.approx(simple(0.04, SPOT, END) / simple(0.04, SPOT, START) * at_end, rel=1e-12)
    assert interest == pytest.approx(
        (simple(0.05, SPOT, END) / simple(0.05, SPOT, START) - 1) * at_end, rel=1e-9
    )


@pytest.mark.slow
def test_a_contract_has_the_same_band_whatever_the_horizon():
    tables = backtester.load(
        {"market": "sofr_3m", "horizon": "3Y", "data": {"simulate": {"days": 120}}}
    ).tables
    config = {"market": "sofr_3m", "data": tables, "convexity": {"model": "ho_lee", "window_days": 40}}
    near, far = (
        backtester.load(config | {"horizon": each})
        .bases()
        .set_index(["date", "contract"])[["lower", "upper"]]
        for each in ("1Y", "3Y")
    )
    assert len(far) > len(near) > 100
    pd.testing.assert_frame_equal(near, far.loc[near.index], rtol=1e-7)
