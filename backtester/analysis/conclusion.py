"""One word for what a strategy's profit was, from the measured causes and all the checks together."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.causes import CAUSE_COLUMNS, CAUSES
from backtester.analysis.doubts import BREAK_DAYS, had_only_dead_signals
from backtester.analysis.ladder import Ladder
from backtester.analysis.luck import FEWEST_TRADES
from backtester.analysis.summary import rounded
from backtester.conventions.days import Bools, to_days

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
"""One or two lasting gaps may be errors that the audit missed."""
VAST_GAP_BP = 150
"""A gap of this size that lasts is far more likely to be such an error than a price."""
_MOST_LEFT_OUT = 0.25
"""A conclusion may leave this share of a result aside, as unmeasured, unchecked or not locked in."""
_MEANS: dict[str, Conclusion] = {
    **dict.fromkeys(("bad_quote", "interpolation", "timing", "one_day"), "artefact"),
    **dict.fromkeys(("convexity", "basis"), "risk_premium"),
    "lasting": "real",
}
"""What it means for each cause to lead."""
_NEED_EVERY_CHECK = ("basis", "timing", "one_day", "lasting")
"""The causes that only weeks of quotes, a later one and a second contract can tell apart."""
_LEAST_ERA = 0.2
"""An era that is found in the results must have this share of the gap."""
_SURPRISES = ["overnight_surprise", "hedge_error", "reset_risk", "market_move"]


class Judgement:
    """What some trades' profit was, with the figures that say so."""

    def __init__(self, evidence: Mapping[str, float], had_dead_signals: bool = False) -> None:
        """`had_dead_signals` says that, if there was no trade, dead quotes are the reason."""
        self.evidence = evidence
        """The sums, over the trades, of the columns that `evidence_by_trade` gives."""
        gaps = {cause: round(evidence[cause], 2) + 0.0 for cause in CAUSES}
        profits = {cause: round(evidence[f"kept_{cause}"], 2) + 0.0 for cause in CAUSES}
        self.is_of_profit = evidence["result"] > 0 and sum(profits.values()) > 0
        """Whether causes are weighed by the profit. With none, they are weighed by the gap before costs."""
        weights = profits if self.is_of_profit else gaps
        whole = sum(weights.values())
        self.shares = {cause: part / whole for cause, part in weights.items()} if whole else {}
        largest = max(self.shares, key=self.shares.__getitem__, default=None)
        self.main_cause = largest if largest and self.has_measured(largest) else None
        """The largest share; None if there was no gap, or that cause was not measured."""
        nothing = dict.fromkeys(CAUSES, 0.0)
        self.causes, self.profit_by_cause = (gaps, profits) if self.main_cause else (nothing, nothing)
        self.conclusion, self.doubt = self._concluded(largest)
        if not evidence["trades"] and had_dead_signals:
            self.conclusion, self.main_cause = "artefact", "bad_quote"

    @property
    def figures(self) -> dict[str, Any]:
        """As a summary holds it."""
        found = {"causes": self.causes, "profit_by_cause": self.profit_by_cause}
        return found | {"main_cause": self.main_cause, "conclusion": self.conclusion}

    def has_measured(self, cause: str) -> bool:
        """Whether the checks that this cause needs could be run, on most of the gap."""
        is_checked = self.evidence["unchecked_size"] <= _MOST_LEFT_OUT * self.evidence["split_size"]
        return is_checked or cause not in _NEED_EVERY_CHECK

    def _concluded(self, largest: str | None) -> tuple[Conclusion, Doubt]:
        """The questions, in the order that a desk would ask them."""
        evidence = self.evidence
        result, paper = round(evidence["result"], 2), round(evidence["paper"], 2)
        if not evidence["trades"]:
            return "no_trades", ""
        if not evidence["counted"] or min(result, paper) <= 0 < max(
            result, paper + evidence["still_promised"]
        ):
            return "inconclusive", "open"
        if result <= 0:
            return "no_profit", ""
        exposed = sum(evidence[f"{way}_size"] for way in ("unhedged", "spread", "rolled", "surprise"))
        hedged = evidence["locked_size"] + evidence["unmeasured_size"]
        if exposed > hedged or evidence["unhedged_result"] > result / 2:
            return "bet", ""
        if evidence["unmeasured_size"] > _MOST_LEFT_OUT * evidence["locked_size"]:
            return "inconclusive", "unmeasured"
        is_at_risk = largest == "lasting" and exposed + evidence["margin_risk"] > hedged
        if largest is None or not self.is_of_profit or is_at_risk:
            return "bet", ""
        meaning = _MEANS[largest]
        # NaN, where the ladder has no last rung, passes neither this test nor the one for a real profit.
        is_gone = evidence["closed"] and evidence["closed_dealable"] <= 0 and evidence["dealable"] <= 0
        if is_gone and meaning != "risk_premium":
            return "artefact", ""
        if not self.has_measured(largest):
            return "inconclusive", "unchecked"
        if sum(share for cause, share in self.shares.items() if _MEANS[cause] == meaning) <= 1 / 2:
            return "inconclusive", "narrow"
        doubt = self._doubt_about_an_arbitrage() if meaning == "real" else ""
        return "inconclusive" if doubt else meaning, doubt

    def _doubt_about_an_arbitrage(self) -> Doubt:
        """The first that holds."""
        evidence = self.evidence
        doubts: dict[Doubt, bool] = {
            "not_tested": math.isnan(evidence["dealable"]),
            "open": evidence["dealable"] <= 0,
            "episodes": evidence["episodes"] < FEWEST_EPISODES,
            "vast": evidence["vast_lasting"] > evidence["locked_lasting"] / 2,
            "mixed": abs(evidence["bets_result"]) > _MOST_LEFT_OUT * evidence["result"],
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
        money = {"trading_pnl": rounded(sums["paper"]), "dealable_pnl": rounded(sums["dealable"])}
        return dates | {"trades": round(sums["trades"])} | money | self.judgement.figures


def evidence_by_trade(trades: pd.DataFrame) -> pd.DataFrame:
    """What each trade adds to the case. Any set of trades is judged on its sums.

    An open trade counts at its marks, so that a strategy cannot look good by keeping its losers open. An open
    hedge's marks show its costs before its gap, so it is left out unless that gap has been split.
    """
    hedge, is_closed = trades["hedge"], (trades["status"] == "closed").to_numpy()
    realised, marks, dealable = (trades[name].to_numpy() for name in ("realised", "unrealised", "dealable"))
    is_bet = hedge.isin(("none", "spread", "rolled")).to_numpy()
    is_counted = is_closed | is_bet | trades["gap_lasting"].notna().to_numpy()
    is_locked = is_counted & hedge.isin(("locked", "tenor_strip", "strip")).to_numpy()
    result = np.where(is_closed, realised, marks) * is_counted
    amounts = np.nan_to_num(trades[[*CAUSE_COLUMNS.values(), *LINES]].to_numpy())
    parts, lines = amounts[:, : len(CAUSES)], dict(zip(LINES, amounts.T[len(CAUSES) :], strict=True))
    # A package's promise is its own claim. It is judged on the gap that the market showed.
    overclaimed = (lines["gross_gap"] - parts.sum(axis=1)) * (hedge != "unmeasured").to_numpy() * is_closed
    lines["gross_gap"] -= overclaimed
    lines["market_move"] += overclaimed
    lasting = parts[:, list(CAUSES).index("lasting")] * is_locked
    size, surprise = np.abs(parts.sum(axis=1)), sum(lines[name] for name in _SURPRISES)
    # Over years, the interest on margin and a swap that is sized for it miss by what convexity pays for.
    is_distant = trades["days_to_expiry"].fillna(0).to_numpy() > 365
    is_distant &= hedge.isin(("locked", "tenor_strip")).to_numpy()
    surprise -= lines["hedge_error"] * is_distant
    margin_risk = np.abs(lines["margin_interest"] + lines["hedge_error"]) * is_distant
    columns = {
        "trades": np.ones(len(trades)),
        "counted": is_counted,
        "losers": result < 0,
        "paper": np.where(is_closed, realised, marks),
        "dealable": dealable,
        "closed": is_closed,
        "closed_dealable": dealable * is_closed,
        "still_promised": np.nan_to_num(trades["promised"].to_numpy() - marks) * ~is_bet,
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
    }
    # Each cause has the same share of a trade's profit as of its gap. What it made beyond its gap has none.
    gap = parts.sum(axis=1)
    kept = np.divide(np.clip(result, 0, np.maximum(gap, 0)), gap, out=np.zeros(len(gap)), where=gap > 0)
    for cause, part in zip(CAUSES, parts.T, strict=True):
        columns |= {cause: part * is_closed, f"kept_{cause}": part * kept}
    columns |= lines
    return pd.DataFrame(np.array(list(columns.values()), float).T, columns=list(columns))


def _begins_an_episode(trades: pd.DataFrame, is_locked: Bools) -> Bools:
    """Whether each locked trade is the first for over a week in its contract, on its side.

    The strips of all tenors count as one contract, since one wrong price shows in each.
    """
    places = np.flatnonzero(is_locked)
    contract, side, hedge = (trades[name].to_numpy()[places] for name in ("contract", "side", "hedge"))
    groups = 2 * pd.factorize(np.where(hedge == "tenor_strip", "", contract))[0] + (side == "long")
    order = np.argsort(groups, kind="stable")
    since_last = np.diff(to_days(trades["signal_date"])[places[order]], prepend=0)
    begins = np.zeros(len(trades), bool)
    begins[places[order]] = (np.diff(groups[order], prepend=-1) != 0) | (since_last > BREAK_DAYS)
    return begins


def judge(by_trade: pd.DataFrame, ladder: Ladder | None = None) -> Judgement:
    """`by_trade` has some rows of `evidence_by_trade`. With a strategy's `ladder`, it has them all."""
    sums = dict(zip(by_trade.columns, by_trade.to_numpy().sum(axis=0).tolist(), strict=True))
    if ladder is None:
        return Judgement(sums)
    # The books' own totals differ from the trades' by their rounding.
    totals = pd.Series({"paper": ladder.rungs["paper"], "dealable": ladder.rungs["next_quote"]}, dtype=float)
    return Judgement(sums | dict(totals), by_trade.empty and had_only_dead_signals(ladder.desk))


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
