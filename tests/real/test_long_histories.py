"""Contracts years ahead, and spreads between markets, on the real histories."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import backtester
from tests import reference
from tests.helpers import CONFIGS, assert_books_balance, figures_of

LOG_LINEAR = {"interpolation": "log_linear", "convexity": "none"}
"""The curve of the reference figures, and of QuantLib's bootstrap."""


@pytest.fixture(scope="module")
def bases(market_data):
    return backtester.load(CONFIGS / "sofr_long.yaml", data_dir=market_data / "tidy", set=LOG_LINEAR).bases()


@pytest.fixture
def run(market_data):
    def run(name, **settings):
        result = backtester.run(CONFIGS / f"{name}.yaml", data_dir=market_data / "tidy", set=settings)
        assert_books_balance(result)
        return result

    return run


def test_every_fifth_days_forwards_are_quantlibs(bases, market_data):
    quotes = pd.read_csv(market_data / "tidy/sofr_ois_long.csv", index_col=0, parse_dates=True).loc[:, :"5Y"]
    ahead, misses = bases[bases["days_to_expiry"] > 135], []
    for date, rows in list(ahead.groupby("date"))[::5]:
        curve = reference.sofr_curve(ql.Date.from_date(date), quotes.loc[date].dropna().to_dict())
        misses += [
            row.forward_rate - reference.sr3_forward_pct(curve, row.contract) for row in rows.itertuples()
        ]
    assert ahead["date"].nunique() > 1500
    assert max(map(abs, misses)) < 0.001


def test_the_reference_forwards(bases):
    forwards = bases[bases["date"] == "2023-06-01"].set_index("contract")["forward_rate"]
    assert forwards[["SR3U2024", "SR3M2025", "SR3U2026"]].tolist() == pytest.approx(
        [3.4046, 2.9433, 2.8876], abs=1e-4
    )


def test_the_convexity_bias_from_2022(run):
    result = run("sofr_long", **{"period.start": "2022-01-01", "term_carry.min_profit": 1000}, **LOG_LINEAR)
    observed = [row["observed_bp"] for row in result.summary["convexity_bias"]["sofr_3m"]]
    assert observed == pytest.approx([0.6, 2.6, 6.7, 11.9, 15.0], abs=0.1)


def test_sr3_against_the_zq_strip(run, market_data):
    # SR3U2023 runs from 20 September to 20 December. Decisions took effect on 21 September, 2 November and
    # 14 December, and October had none, so each level follows from a month's mean.
    result = run("sofr_against_fed_funds")
    prices = pd.read_csv(market_data / "tidy/fed_funds_futures_long.csv").query("date == '2023-06-01'")
    sep, october, nov, dec = 100 - prices.set_index("contract")["close"][[f"ZQ{m}2023" for m in "UVXZ"]]
    in_november = (30 * nov - october) / 29
    levels = [(30 * sep - 10 * october) / 20, october, in_november, (31 * dec - 13 * in_november) / 18]
    grown = np.prod((1 + np.array(levels) / 36000) ** [1, 42, 42, 6])
    row = result.signals.set_index(["date", "contract"]).loc[[(pd.Timestamp("2023-06-01"), "SR3U2023")]]
    assert row["forward_rate"].item() == pytest.approx((grown - 1) * 36000 / 91, abs=0.001)
    assert figures_of(result)["reality"]["conclusion"] == "bet"


def test_eurodollars_meet_sr3_at_the_conversion(run):
    result = run("eurodollar_conversion")
    signals = result.signals[
        result.signals["contract"].isin(
            [f"ED{code}" for code in ("U2023", "Z2023", "H2024", "M2024", "U2024", "Z2024")]
        )
    ]
    gaps = (100 * (signals["futures_rate"] - signals["forward_rate"])).abs()
    assert gaps[signals["date"] >= "2021-04-01"].max() < 1.2
    assert gaps[signals["date"] == "2023-04-14"].max() == pytest.approx(0.161, abs=0.001)
    assert set(result.trades["end_date"].astype(str)) == {"2023-04-17"}
    assert result.trades["market_move"].abs().max() < 0.02


def test_the_term_ted_example(run):
    result = run("term_ted")
    assert len(result.trades) > 20
    assert set(result.legs["kind"]) == {"future", "bill", "deposit"}
    assert set(result.trades["hedge"]) == {"spread"}
    assert result.refusals["reason"].str.contains("waiting for a live quote|is dead").all()
    assert 20 < result.records["value"].median() < 120  # the TED spread of those years, in bp
