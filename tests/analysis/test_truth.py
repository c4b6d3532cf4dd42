"""The causes and the conclusion, on simulated markets whose truth is known. `make bench` runs many more."""

import pytest

import backtester
from benchmarks import truth

MARKETS = list(truth.MARKETS)
KINDS = list(truth.kinds("eurodollar"))
CASES = [
    (MARKETS[(place + turn) % len(MARKETS)], kind) for place, kind in enumerate(KINDS) for turn in (0, 3)
]
CASES += [(market, "real gaps") for market in MARKETS if (market, "real gaps") not in CASES]


@pytest.mark.slow
@pytest.mark.parametrize(("market", "name"), CASES)
def test_what_was_planted_is_the_main_cause_and_only_real_gaps_are_real(market, name):
    kind = truth.kinds(market)[name]
    on_paper, by_default = (truth.reality(market, 7, kind, keys) for keys in (truth.PAPER, {}))
    assert on_paper["main_cause"] == kind.cause
    assert {each["conclusion"] == "real" for each in (on_paper, by_default)} == {kind.cause == "lasting"}


@pytest.mark.slow
@pytest.mark.parametrize(("market", "name"), list(zip(MARKETS[1:], truth.mixtures("euribor"), strict=False)))
def test_mixed_causes_are_recovered_near_their_planted_shares(market, name):
    assert truth.worst_miss_pct(market, 7, truth.mixtures(market)[name]) < 15


@pytest.mark.slow
def test_no_gap_that_the_curves_doubt_could_explain_is_called_lasting():
    planted = {"random_gaps": 10, "policy_step_bp": 25, "tenors": truth.SPARSE, "days": 250}
    config = truth.config("tbill", 7, planted) | truth.PAPER
    bases = backtester.load(config).bases().rename(columns={"date": "signal_date"})
    trades = backtester.run(config).trades.merge(bases[["signal_date", "contract", "doubt_bp"]])
    is_within = 100 * (trades["futures_rate"] - trades["forward_rate"]).abs() < 1.9 * trades["doubt_bp"]
    assert is_within.sum() > 20
    assert (trades["gap_lasting"][is_within].abs().sum(), trades["gap_lasting"].sum() > 0) == (0, True)
