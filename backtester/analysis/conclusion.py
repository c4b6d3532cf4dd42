"""One word for what a strategy's profit was, from the measured causes and all the checks together."""

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.causes import CAUSE_COLUMNS, CAUSES
from backtester.analysis.luck import FEWEST_TRADES
from backtester.conventions.days import Bools

Conclusion: TypeAlias = Literal[
    "real", "artefact", "risk_premium", "bet", "no_profit", "inconclusive", "no_trades"
]
Doubt: TypeAlias = str
"""Why a result is inconclusive, as a key of the sentences in `wording.verdict`; empty for any other."""

CONCLUSIONS = {
    "real": "A real arbitrage",
    "artefact": "An artefact",
    "risk_premium": "A risk premium",
    "bet": "A bet",
    "no_profit": "No profit",
    "inconclusive": "Inconclusive",
    "no_trades": "No trades",
}
"""Their names in a report."""
FEWEST_EPISODES = 3
VAST_GAP_BP = 150
"""A gap of this size that lasts is far more likely to be an error that the audit missed."""
_EPISODE_BREAK_DAYS, _A_YEAR_DAYS = 7, 365
_MOST_IN_BETS = 0.25
"""A profit is not called real if trades that were not locked in moved it by more than this share."""
_MEANS: dict[str, Conclusion] = {
    **dict.fromkeys(("bad_quote", "interpolation", "timing", "one_day"), "artefact"),
    **dict.fromkeys(("convexity", "basis"), "risk_premium"),
    "lasting": "real",
}
"""What it means for each cause to lead."""
_CLEAR_LEAD = 0.15
"""The share of the gap by which one meaning's causes must lead those of the next."""
_MOST_UNCHECKED = 0.25
"""A check has not run if it leaves out more than this share of the gap."""
_NEED_EVERY_CHECK = ("basis", "timing", "one_day", "lasting")
"""The causes that only weeks of quotes, a later one and a second contract can tell apart."""
_LEAST_ERA = 0.2
"""An era that is found in the results must have this share of the gap."""
_SURPRISES = ["overnight_surprise", "hedge_error", "market_move"]
_COSTS = ["cash_spread", "commissions", "futures_fees", "unwind_cost"]


class Judgement:
    """What some trades' profit was, with the figures that say so."""

    def __init__(self, evidence: Mapping[str, float]) -> None:
        self.evidence = evidence
        """The sums, over the trades, of the columns that `evidence_by_trade` gives."""
        parts = {cause: round(evidence[cause], 2) + 0.0 for cause in CAUSES}
        self.gap = sum(parts.values())
        sign = -1 if self.gap < 0 else 1
        largest = max(parts, key=lambda cause: sign * parts[cause]) if any(parts.values()) else None
        self.main_cause = largest if largest and self.has_measured(largest) else None
        """The largest part of the gap; None if there was no gap, or that part was not measured."""
        self.causes = parts if self.main_cause else dict.fromkeys(CAUSES, 0.0)
        self.conclusion, self.doubt = self._concluded(largest)

    @property
    def figures(self) -> dict[str, Any]:
        """As a summary holds it."""
        return {"causes": self.causes, "main_cause": self.main_cause, "conclusion": self.conclusion}

    def has_measured(self, cause: str) -> bool:
        """Whether the checks that this cause needs could be run, on most of the gap."""
        is_checked = self.evidence["unchecked_size"] <= _MOST_UNCHECKED * self.evidence["split_size"]
        return is_checked or cause not in _NEED_EVERY_CHECK

    def _concluded(self, largest: str | None) -> tuple[Conclusion, Doubt]:
        """The questions, in the order that a desk would ask them."""
        evidence = self.evidence
        result = round(evidence["result"], 2)
        with_open_hedges = round(result + evidence["open_hedges"], 2)
        if not evidence["trades"]:
            return "no_trades", ""
        if not evidence["counted"] or result <= 0 < with_open_hedges:
            return "inconclusive", "open"
        if result <= 0:
            return "no_profit", ""
        exposed = sum(evidence[f"{way}_size"] for way in ("unhedged", "spread", "rolled", "surprise"))
        hedged = evidence["locked_size"] + evidence["unmeasured_size"]
        if exposed > hedged or evidence["unhedged_result"] > result / 2:
            return "bet", ""
        if evidence["unmeasured_size"] > _MOST_UNCHECKED * evidence["locked_size"]:
            return "inconclusive", "unmeasured"
        is_at_risk = largest == "lasting" and exposed + evidence["margin_risk"] > hedged
        if largest is None or self.gap <= 0 or is_at_risk:
            return "bet", ""
        if doubt := self._doubt_about_the_cause(largest):
            return "inconclusive", doubt
        if largest == "lasting" and (doubt := self._doubt_about_the_profit(with_open_hedges)):
            return "inconclusive", doubt
        return _MEANS[largest], ""

    def _doubt_about_the_cause(self, largest: str) -> Doubt:
        evidence = self.evidence
        if evidence["locked"] < FEWEST_TRADES and largest != "bad_quote":  # the audit judges each quote alone
            return "few"
        if not self.has_measured(largest):
            return "unchecked"
        by_meaning = dict.fromkeys(_MEANS.values(), 0.0)
        for cause, meaning in _MEANS.items():
            by_meaning[meaning] += evidence[cause]
        lead = by_meaning.pop(_MEANS[largest]) - max(by_meaning.values())
        is_enough = largest != "lasting" or evidence["lasting"] > self.gap / 2
        return "" if is_enough and lead >= _CLEAR_LEAD * self.gap else "narrow"

    def _doubt_about_the_profit(self, with_open_hedges: float) -> Doubt:
        """The first that holds."""
        evidence = self.evidence
        doubts: dict[Doubt, bool] = {
            "episodes": evidence["episodes"] < FEWEST_EPISODES,
            "vast": evidence["vast_lasting"] > evidence["locked_lasting"] / 2,
            "mixed": abs(evidence["bets_result"]) > _MOST_IN_BETS * evidence["result"],
            "costs": evidence["locked_lasting"] <= evidence["locked_costs"],
            "no_replay": evidence["not_replayed"] > 0,
            "late": evidence["clean_and_late"] <= 0,
            "open": with_open_hedges <= 0,
        }
        return next((doubt for doubt, holds in doubts.items() if holds), "")


class Era(NamedTuple):
    """The trades signalled from one date to another, judged apart from the rest."""

    start: date
    end: date
    judgement: Judgement

    @property
    def figures(self) -> dict[str, Any]:
        """As a summary holds it."""
        sums, dates = self.judgement.evidence, {"start": str(self.start), "end": str(self.end)}
        result = round(sums["result"] + sums["open_hedges"], 2) + 0.0
        return dates | {"trades": round(sums["trades"]), "trading_pnl": result} | self.judgement.figures


def evidence_by_trade(trades: pd.DataFrame) -> pd.DataFrame:
    """What each trade adds to the case. Any set of trades is judged on its sums.

    An open hedge is left out of the result, since its marks show its costs and not yet its gap. Any other
    open trade counts at its marks, so that a strategy cannot look good by keeping its losers open.
    """
    hedge, is_closed = trades["hedge"].to_numpy(), (trades["status"] == "closed").to_numpy()
    realised, marks, late = (
        trades[name].to_numpy() for name in ("realised", "unrealised", "realised_next_quote")
    )
    is_bet, is_clean = np.isin(hedge, ("none", "spread", "rolled")), ~trades["suspect_quote"].to_numpy(bool)
    is_locked, is_counted = is_closed & np.isin(hedge, ("locked", "strip")), is_closed | is_bet
    result = np.where(is_closed, realised, marks) * is_counted
    parts = np.nan_to_num(trades[list(CAUSE_COLUMNS.values())].to_numpy())
    lines = {name: np.nan_to_num(trades[name].to_numpy()) for name in LINES}
    # A package's promise is its own claim. It is judged on the gap that the market showed.
    overclaimed = (lines["gross_gap"] - parts.sum(axis=1)) * (hedge != "unmeasured")
    lines["gross_gap"] -= overclaimed
    lines["market_move"] += overclaimed
    lasting = parts[:, list(CAUSES).index("lasting")] * is_locked
    size, surprise = np.abs(parts.sum(axis=1)), sum(lines[name] for name in _SURPRISES)
    # Over years, the interest on margin and a swap that is sized for it miss by what convexity pays for.
    is_distant = (trades["days_to_expiry"].fillna(0).to_numpy() > _A_YEAR_DAYS) & (hedge == "locked")
    surprise -= lines["hedge_error"] * is_distant
    margin_risk = np.abs(lines["margin_interest"] + lines["hedge_error"]) * is_distant
    columns = {
        "trades": np.ones(len(trades)),
        "counted": is_counted,
        "losers": result < 0,
        "result": result,
        "open_bets": np.nan_to_num(marks) * is_bet,
        "open_hedges": np.nan_to_num(marks) * ~is_bet,
        "unhedged_result": result * np.isin(hedge, ("none", "spread")),
        "bets_result": result * is_bet,
        "unhedged_size": np.abs(result) * (hedge == "none"),
        "spread_size": np.abs(result) * (hedge == "spread"),
        "rolled_size": np.maximum(size, np.abs(result)) * (hedge == "rolled"),
        "surprise_size": np.abs(surprise) * is_locked,
        "margin_risk": margin_risk,
        "locked": is_locked,
        "locked_size": size * is_locked,
        "unmeasured_size": np.abs(result) * (hedge == "unmeasured"),
        "split_size": size,
        "unchecked_size": size * ~trades["checked"].to_numpy(bool),
        "episodes": _begins_an_episode(trades, is_locked),
        "locked_lasting": lasting,
        "vast_lasting": lasting * (lasting > VAST_GAP_BP * trades["bp_value"].to_numpy()),
        "overclaimed": overclaimed * is_locked,
        "locked_costs": -sum(lines[name] for name in _COSTS) * is_locked,
        "clean_and_late": np.nan_to_num(late) * is_locked * is_clean,
        "not_replayed": np.isnan(late) & is_locked,
    }
    return pd.DataFrame(columns | dict(zip(CAUSES, parts.T, strict=True)) | lines, dtype=float)


def _begins_an_episode(trades: pd.DataFrame, is_locked: Bools) -> Bools:
    """Whether each locked trade is the first for over a week in its contract, on its side."""
    locked = trades.loc[is_locked, ["contract", "side", "signal_date"]]
    since_last = locked.groupby(["contract", "side"])["signal_date"].diff()
    begins = np.zeros(len(trades), bool)
    begins[is_locked] = ~(since_last <= pd.Timedelta(days=_EPISODE_BREAK_DAYS))
    return begins


def judge(by_trade: pd.DataFrame) -> Judgement:
    """`by_trade` has some rows of `evidence_by_trade`."""
    return Judgement(dict(zip(by_trade.columns, by_trade.to_numpy().sum(axis=0).tolist(), strict=True)))


def eras(
    by_trade: pd.DataFrame, signal_dates: "pd.Series[pd.Timestamp]", known_break: date | None
) -> list[Era]:
    """Two eras whose conclusions differ, or none.

    They meet at the market's `known_break` if that parts two conclusions. Otherwise they meet at the new year
    that parts two different explanations most evenly.
    """

    def parted_at(when: date) -> list[Era]:
        is_early = signal_dates < pd.Timestamp(when)
        if min(is_early.sum(), (~is_early).sum()) < FEWEST_TRADES:
            return []
        early, late = (
            Era(signal_dates[rows].min().date(), signal_dates[rows].max().date(), judge(by_trade[rows]))
            for rows in (is_early, ~is_early)
        )
        return [early, late] if early.judgement.conclusion != late.judgement.conclusion else []

    def lesser_share(pair: list[Era]) -> float:
        sizes = [era.judgement.evidence["locked_size"] for era in pair]
        return min(sizes) / sum(sizes)

    if known_break and (pair := parted_at(known_break)):
        return pair
    pairs = filter(None, (parted_at(date(year, 1, 1)) for year in np.unique(signal_dates.dt.year)))
    explained = [pair for pair in pairs if all(era.judgement.conclusion in _MEANS.values() for era in pair)]
    return max((pair for pair in explained if lesser_share(pair) >= _LEAST_ERA), key=lesser_share, default=[])
