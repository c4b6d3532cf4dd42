"""The verdict against simulated markets whose truth is known. `tests/analysis/test_truth.py` runs a part."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import backtester
from backtester.analysis.causes import CAUSES

SEEDS = range(1000, 1005)
DAYS = 750
SPARSE = ["1M", "3M", "6M", "12M"]
MARKETS = {
    "eurodollar": 1.0,
    "euribor": 1.0,
    "tbill": 0.3,
    "sofr_3m": 0.08,
    "sofr_1m": 0.08,
    "fed_funds": 0.08,
}
"""Each one's band beside the Eurodollar's. What is planted is scaled by it, so as to be traded."""
PAPER = {"quotes": "all", "interpolation": {"method": "linear", "doubt_sd": 0}, "convexity": "none"}
"""The papers' keys, on which every planted fault is traded. The defaults keep clear of many."""
_THIN = {"spread_bp": 1, "short_spread_bp": 1, "commission_bp": 0.25, "futures_fee": 10}
_FEE_ALONE = {"spread_bp": 0, "short_spread_bp": 0, "commission_bp": 0, "futures_fee": 10}


class Kind(NamedTuple):
    """One thing planted in a simulated market."""

    cause: str
    planted: dict[str, Any]
    costs: dict[str, float] | None = None
    """In place of a deposit market's own, which would hide a gap that is small by nature."""


def kinds(market: str) -> dict[str, Kind]:
    scale = MARKETS[market]
    thin = _THIN if scale == 1 else None
    # Bills that are quoted one by one have no tenor to mistype, and nothing to interpolate.
    by_tenor = {"tenors": [f"{months}M" for months in range(1, 13)]} if market == "tbill" else {}
    return {
        "real gaps": Kind("lasting", {"random_gaps": 40}),
        "real gaps in noise": Kind("lasting", {"random_gaps": 40, "noise_bp": 2 * scale}),
        "noise": Kind("one_day", {"noise_bp": 15 * scale}),
        "noise, four tenors": Kind("one_day", {"noise_bp": 15 * scale, "tenors": SPARSE}),
        "typos": Kind("bad_quote", {"typos": 25, **by_tenor}),
        "stale curve": Kind("timing", {"stale_days": 1, "volatility_pct": 1}, thin),
        "sticky curve": Kind("timing", {"stickiness": 0.85, "volatility_pct": 1}, thin),
        "term premium": Kind("basis", {"term_premium_bp": 60 * scale, "noise_bp": scale}),
        "convexity": Kind("convexity", {"volatility_pct": 4, **by_tenor}, _FEE_ALONE),
        "policy steps": Kind("interpolation", {"policy_step_bp": 50, **by_tenor}, thin),
        "policy steps, four tenors": Kind("interpolation", {"policy_step_bp": 50, "tenors": SPARSE}, thin),
        "year-end turn": Kind("interpolation", {"year_end_turn_bp": 600, **by_tenor}, thin),
        "year-end turn, four tenors": Kind(
            "interpolation", {"year_end_turn_bp": 600, "tenors": SPARSE}, thin
        ),
    }


def config(
    market: str, seed: int, planted: dict[str, Any], costs: dict[str, float] | None = None
) -> dict[str, Any]:
    model = {"seed": seed, "days": DAYS, "volatility_pct": 0.8 if MARKETS[market] > 0.1 else 0.25} | planted
    use = "tbill_discount" if market == "tbill" else "term_carry"
    return {"market": market, "data": {"simulate": model}, "costs": costs, "strategies": [use]}


def reality(market: str, seed: int, kind: Kind, keys: dict[str, Any]) -> dict[str, Any]:
    result = backtester.run(config(market, seed, kind.planted, kind.costs) | keys, progress=False)
    return next(iter(result.summary["strategies"].values()))["reality"]


def mixtures(market: str) -> dict[str, dict[str, dict[str, Any]]]:
    """Several things planted at once, each under its cause."""
    scale = MARKETS[market]
    gaps, noise = {"random_gaps": 30}, {"noise_bp": 10 * scale}
    premium, late = {"term_premium_bp": 25 * scale}, {"stale_days": 2}
    return {
        "gaps and noise": {"lasting": gaps, "one_day": noise},
        "gaps and premium": {"lasting": gaps, "basis": premium},
        "premium, noise and a stale curve": {"basis": premium, "one_day": noise, "timing": late},
        "gaps and policy steps": {"lasting": gaps, "interpolation": {"policy_step_bp": 25, "tenors": SPARSE}},
    }


def worst_miss_pct(market: str, seed: int, mixture: dict[str, dict[str, Any]]) -> float:
    """The most by which a cause's share differs from its planted share.

    What one ingredient planted in a trade is the gap with it, less the gap of the same seed without it.
    """
    everything = {key: value for planted in mixture.values() for key, value in planted.items()}
    whole = config(market, seed, everything) | PAPER
    trades = backtester.run(whole, progress=False).trades.query("status == 'closed'")
    rows = pd.MultiIndex.from_frame(trades[["signal_date", "contract"]])

    def gaps_bp(planted: dict[str, Any]) -> np.ndarray:
        bases = backtester.load(config(market, seed, planted) | PAPER, progress=False).bases()
        return bases.set_index(["date", "contract"])["gap_bp"].reindex(rows).to_numpy()

    gap, money = gaps_bp(everything), trades["gross_gap"].to_numpy()
    planted = dict.fromkeys(CAUSES, 0.0)
    for cause, own in mixture.items():
        without = {key: value for key, value in everything.items() if key not in own or key == "tenors"}
        planted[cause] = float((money * (gap - gaps_bp(without)) / gap).sum())
    return max(100 * abs(trades[f"gap_{cause}"].sum() - planted[cause]) / money.sum() for cause in CAUSES)


class CoinToss(backtester.Strategy):
    """Buys or sells the furthest contract at random each day, and closes each trade after so many days."""

    seed: int = 0
    days: int = 20

    def on_start(self):
        self.coin = np.random.default_rng(self.seed)

    def on_quote(self, market, book):
        for trade in book.trades():
            if (market.date - trade.entry_date).days >= self.days:
                yield book.unwind(trade)
        furthest = list(market.prices())[-1]
        yield backtester.Package(backtester.Future(furthest, int(self.coin.choice([-1, 1]))), promised=0)


def worthless(seed: int, days_held: int, days: int = 500) -> dict[str, Any]:
    """A strategy whose true result is zero."""
    data = {"simulate": {"seed": seed, "days": days, "long_run_pct": 4}}
    strategies = [CoinToss(seed=seed + 1, days=days_held)]
    return {"market": "eurodollar", "data": data, "costs": {"futures_fee": 0}, "strategies": strategies}


def main() -> None:
    for name in kinds("eurodollar"):
        for label, keys, seeds in (("the papers' keys", PAPER, SEEDS), ("the defaults", {}, SEEDS[:2])):
            found = [reality(m, seed, kinds(m)[name], keys) for m in MARKETS for seed in seeds]
            right = sum(each["main_cause"] == kinds("eurodollar")[name].cause for each in found)
            conclusions = dict(Counter(each["conclusion"] for each in found).most_common())
            print(
                f"  {name}, on {label}: main cause right in {right} of {len(found)}; {conclusions}",
                flush=True,
            )
    for name in mixtures("eurodollar"):
        misses = [worst_miss_pct(m, seed, mixtures(m)[name]) for m in MARKETS for seed in SEEDS[:3]]
        print(f"  {name}: worst miss {max(misses):.0f} points, median {np.median(misses):.0f}", flush=True)


def luck() -> None:
    def coverage_pct(configs: list[dict[str, Any]], truth: float | None = 0.0) -> str:
        runs = [
            next(iter(backtester.run(each, progress=False).summary["strategies"].values()))
            for each in configs
        ]
        truth = np.mean([each["trading_pnl"] for each in runs]) if truth is None else truth
        low, high = np.array([each["reality"]["interval"] for each in runs if each["reality"]["interval"]]).T
        covered = np.mean((low <= truth) & (truth <= high))
        return f"{covered:.1%} of the {len(low)} intervals in {len(runs)} runs"

    seeds = range(1000, 1200)
    for days in (5, 30, 180):
        print(
            f"  coin tosses held {days} days: {coverage_pct([worthless(s, days) for s in seeds])}", flush=True
        )
    noisy = [config("eurodollar", seed, {"noise_bp": 15}) for seed in seeds]
    print(f"  term_carry on noise, about its mean: {coverage_pct(noisy, None)}", flush=True)
    for seed in SEEDS[:5]:
        grid = {"sweep.grid": {"CoinToss.seed": range(200)}}
        best = backtester.sweep(worthless(seed, 20), set=grid, progress=False).summary["strategies"][
            "CoinToss"
        ]
        print(
            f"  best of 200: deflated Sharpe {best['deflated_sharpe']}, overfitting "
            f"{best['overfitting_probability']}"
        )
