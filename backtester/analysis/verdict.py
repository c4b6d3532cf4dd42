"""Was it real? A few plain sentences, made from the figures."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from backtester.analysis.doubts import PERSISTENT_DAYS
from backtester.conventions.markets import FuturesMarket

DOUBTS = {
    "suspect_quote": "Suspect quotes",
    "across_year_end": "Forwards across a year end",
    "wide_tenor_gap": "Interpolation between distant tenors",
    "persistent_gap": "Gaps that lasted for weeks",
    "extrapolated": "Rates from beyond the curve's ends",
}
"""The flags in `trades.csv`, and their names in a report."""
_SIGNS = {"USD": "$", "EUR": "\u20ac", "GBP": "\u00a3"}
_WORTH_SAYING = 0.05


def doubts_in(trades: pd.DataFrame) -> dict[str, str]:
    """The doubts to show. `extrapolated` is left out where no trade has it, as in any older folder."""
    has_extrapolated = "extrapolated" in trades and trades["extrapolated"].any()
    return {name: label for name, label in DOUBTS.items() if name != "extrapolated" or has_extrapolated}


def money(amount: float, currency: str, digits: int = 0) -> str:
    sign = "-" if round(amount, digits) < 0 else ""
    return f"{sign}{_SIGNS.get(currency, currency + ' ')}{abs(amount):,.{digits}f}"


def verdict(
    figures: dict[str, Any], trades: pd.DataFrame, market: FuturesMarket, next_quote: bool
) -> list[str]:
    """The first sentence is the headline."""
    closed = trades[trades["status"] == "closed"]
    writer = _Writer(market, float(closed["realised"].sum()))
    if closed.empty:
        none = "No trade was made." if trades.empty else "No trade has ended yet."
        return [none, *writer.still_open(figures, trades)]
    sentences = [writer.headline(closed), *writer.shortfall(figures, closed)]
    since = pd.Timestamp(market.index.credit_premium_from or pd.Timestamp.max)
    early, late = closed[closed["entry_date"] < since], closed[closed["entry_date"] >= since]
    if early.empty or late.empty:
        sentences += writer.doubts(closed, is_late=early.empty)
    else:
        for era, words in ((early, "Before"), (late, "From")):
            era_writer = _Writer(market, float(era["realised"].sum()))
            opening = f"{words} {since:%B %Y}, {era_writer.outcome(era)}."
            sentences.append(" ".join([opening, *era_writer.doubts(era, is_late=era is late)]))
    return [*sentences, *writer.stress(figures["reality"], next_quote), *writer.still_open(figures, trades)]


def _count(trades: pd.DataFrame) -> str:
    return f"{len(trades):,} trade{'s' * (len(trades) != 1)}"


class _Writer:
    """Words the sentences about a set of trades that realised `total`."""

    def __init__(self, market: FuturesMarket, total: float) -> None:
        self._market, self.total = market, total

    def money(self, amount: float) -> str:
        return money(amount, self._market.index.currency)

    def share(self, amount: float) -> str:
        return self.money(amount) + (f" ({amount / self.total:.0%})" if 0 < amount <= self.total else "")

    def outcome(self, closed: pd.DataFrame) -> str:
        promised = closed["promised"]
        promise = f" promised {self.money(promised.sum())} and" if promised.notna().all() else ""
        return f"{_count(closed)}{promise} realised {self.money(self.total)}"

    def headline(self, closed: pd.DataFrame) -> str:
        opening = self.outcome(closed)
        if self.total <= 0:
            return f"{opening}: there was no profit."
        if closed["promised"].isna().all():
            return f"{opening}, with nothing locked in: a position, not an arbitrage."
        if (closed["realised"] < 0).mean() > 0.25:
            return f"{opening}: a bet that paid, not an arbitrage."
        sound = closed["realised"][~closed[list(DOUBTS)].any(axis=1)].sum()
        if sound < self.total / 2:
            return f"{opening}, but most of it is in doubt."
        if not closed["realised_next_quote"].any():
            return f"{opening}, on quotes that nothing later confirms."
        if closed["realised_next_quote"].sum() < self.total / 2:
            return f"{opening}, but most of it needs the signal's own prices."
        return f"{opening}, and most of it survives these checks."

    def shortfall(self, figures: dict[str, Any], closed: pd.DataFrame) -> Iterator[str]:
        surprise, losers = figures["attribution"]["overnight_surprise"], (closed["realised"] < 0).mean()
        if abs(surprise) > _WORTH_SAYING * abs(closed["promised"].sum()):
            effect = "cost" if surprise < 0 else "added"
            yield (
                f"Surprises in the overnight rate {effect} {self.money(abs(surprise))}, and {losers:.0%} "
                "of trades lost."
            )

    def doubts(self, trades: pd.DataFrame, is_late: bool) -> Iterator[str]:
        """Each trade is counted once here, under the first doubt that applies."""
        if self.total <= 0:
            return
        # A year end shifts a forward for weeks; but once there is a tenor basis, it dwarfs all else.
        others = ["wide_tenor_gap", "across_year_end"]
        for name in [
            "suspect_quote",
            "extrapolated",
            *(["persistent_gap", *others] if is_late else [*others, "persistent_gap"]),
        ]:
            under, trades = trades[trades[name]], trades[~trades[name]]
            amount = under["realised"].sum()
            if amount > (0 if name == "suspect_quote" else _WORTH_SAYING * self.total):
                yield f"{self.share(amount)} {self._cause(name, under, is_late)}."

    def stress(self, reality: dict[str, Any], next_quote: bool) -> Iterator[str]:
        if not next_quote and reality["at_next_quote"] is not None:
            yield f"Dealt at the next quote, the same orders realise {self.share(reality['at_next_quote'])}."
        if (spread := reality["breakeven_funding_bp"]) is not None:
            yield f"Paying {spread:,.1f} bp more to borrow would wipe out the profit on these same trades."

    def still_open(self, figures: dict[str, Any], trades: pd.DataFrame) -> Iterator[str]:
        if len(left := trades[trades["status"] == "open"]):
            yield f"The data ends with {_count(left)} open, marked at {self.money(figures['unrealised'])}."

    def _cause(self, name: str, trades: pd.DataFrame, is_late: bool) -> str:
        entered = trades["entry_date"].dt
        if name == "suspect_quote":
            return f"rests on quotes that look like errors{self._most(trades, entered.strftime('%B %Y'))}"
        if name == "across_year_end":
            cause = "rests on forwards across a year end, where cash rates can jump between tenors"
            return cause + self._most(trades, entered.strftime("%Y"))
        if name == "extrapolated":
            return "rests on extrapolated rates, beyond the curve's first or last tenor, which nobody quoted"
        if name == "wide_tenor_gap":
            return "rests on interpolating between tenors over three months apart"
        cause = f"comes from gaps that stayed on one side for {PERSISTENT_DAYS // 7} weeks or more"
        if is_late and (trades["side"] == "short").mean() > 0.9:
            cause += ": the tenor basis, which pays for lending to banks for longer and is not free money"
        return cause

    def _most(self, trades: pd.DataFrame, when: "pd.Series[str]") -> str:
        sums = trades["realised"].groupby(when).sum()
        if len(sums) == 1:
            return f", all in {sums.idxmax()}"
        return (
            f", {self.money(sums.max())} of it in {sums.idxmax()}"
            if 1 >= sums.max() / sums.sum() > 1 / 3
            else ""
        )
