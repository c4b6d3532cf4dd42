"""What the simulator plants, each set beside the same seed without it."""

import hashlib

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester import BacktesterError
from tests.helpers import ROOT, simulated


def market(name="eurodollar", **model):
    return backtester.load(simulated(name, days=300, **model))


def test_existing_seeds_keep_their_bytes(cli, tmp_path):
    options = {
        "eurodollar": ["--seed", 1, "--set", "random_gaps=24", "--set", "typos=2"],
        "tbill": ["--seed", 2, "--set", "random_gaps=12"],
    }
    for name, own in options.items():
        cli("simulate", "--market", name, "--days", 750, "--set", "noise_bp=1", *own, "--out", name)
        files = list((tmp_path / name).glob("*.csv"))
        assert [file.read_bytes() == (ROOT / "data" / file.name).read_bytes() for file in files] == [True] * 3


@pytest.mark.parametrize(
    ("name", "digest"), [("sofr_3m", "4f52b80a40390e22"), ("sofr_1m", "520e863fa677134c")]
)
def test_so_do_those_of_the_overnight_markets(cli, tmp_path, name, digest):
    """A stored config names a seed, so a change to what that gives belongs in the changelog."""
    cli("simulate", "--market", name, "--seed", 4, "--set", "typos=3", "--set", "noise_bp=2", "--out", "out")
    content = b"".join(file.read_bytes() for file in sorted((tmp_path / "out").glob("*.csv")))
    assert hashlib.sha256(content).hexdigest()[:16] == digest


def test_a_stale_curve_is_late_and_a_sticky_one_catches_up_by_degrees():
    true, stale, sticky = market(), market(stale_days=2), market(stickiness=0.8)
    moves = true.curve["6M"].diff()
    assert stale.curve["6M"].diff().corr(moves.shift(2)) > 0.99
    assert sticky.curve["6M"].tolist() == pytest.approx(
        true.curve["6M"].ewm(alpha=0.2, adjust=False).mean().tolist(), abs=0.005
    )
    assert all(
        each.futures.equals(true.futures) and each.overnight.equals(true.overnight)
        for each in (stale, sticky)
    )


def test_a_term_premium_grows_with_the_tenor_and_the_future_still_meets_its_fixing():
    plain, dear = market(), market(term_premium_bp=40)
    extra_bp = 100 * (dear.curve - plain.curve)[["3M", "12M"]].mean()
    assert extra_bp.tolist() == pytest.approx([10, 40], abs=0.2)
    last = dear.futures.query("contract == 'EDM2001'").iloc[-1]
    assert 100 - last["close"] == pytest.approx(dear.curve.set_index("date")["3M"][last["date"]], abs=0.003)


@pytest.mark.slow
def test_policy_steps_come_after_fomc_meetings_and_the_meetings_curve_foresees_them():
    model = {"policy_step_bp": 50, "volatility_pct": 0, "long_run_pct": 4}
    config = simulated("sofr_1m", days=300, **model)
    jumps = backtester.load(config).overnight.set_index("date")["ON"].diff()
    stepped = jumps[jumps.abs() > 0.01]
    decided = ["01-31", "03-20", "05-15", "06-27", "08-21", "10-02", "11-06", "12-11"]
    assert {f"{day - pd.Timedelta(days=1):%m-%d}" for day in stepped[:"2001"].index} <= set(decided)
    assert (len(stepped) > 3, stepped.abs().tolist()) == (
        True,
        pytest.approx([0.5] * len(stepped), abs=0.002),
    )
    curves = ({"interpolation": "linear"}, {})
    linear, stepwise = (backtester.load(config | each).bases() for each in curves)
    assert stepwise["gap_bp"].abs().mean() < linear["gap_bp"].abs().mean()
    # Every gap here is the curve's own error, but for the rounding of prices.
    assert (stepwise["gap_bp"].abs() < 2 * stepwise["doubt_bp"] + 0.25).mean() > 0.95


def test_the_turn_is_in_the_fixing_and_giving_it_takes_away_its_gaps():
    config = simulated(days=300, year_end_turn_bp=500, volatility_pct=0, long_run_pct=4)
    data = backtester.load(config)
    assert data.overnight.query("ON > 8")["date"].astype(str).tolist() == ["2001-12-31"]
    told = backtester.load(config, set={"interpolation.year_end_turn_bp": 500})
    assert np.abs(told.bases()["gap_bp"]).max() < 0.3 < 3 < np.abs(data.bases()["gap_bp"]).max()


def test_only_the_chosen_tenors_are_quoted():
    assert market(tenors=["6M", "3M"]).curve.equals(market().curve[["date", "ON", "3M", "6M"]])
    assert list(market("tbill", tenors=["13W", "26W"]).curve) == ["date", "13W", "26W"]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"tenors": ["1M", "6M"]}, "must have 3M"),
        ({"tenors": ["3M", "24M"]}, "2Y is beyond a year, which only a swap can be"),
        ({"policy_step_bp": 25, "start": "1985-01-02"}, "FOMC meetings, which are known from 1994"),
    ],
)
def test_a_market_that_cannot_be_made_is_refused(model, message):
    with pytest.raises(BacktesterError, match=message):
        market(**model)
