"""Was it real? A few plain sentences, made from the figures. None blames a cause that was not measured."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from backtester.analysis.assemble import Analysed
from backtester.analysis.breakdowns import worst_month
from backtester.analysis.conclusion import (
    CONCLUSIONS,
    FEWEST_EPISODES,
    VAST_GAP_BP,
    Judged,
    Judgement,
)
from backtester.analysis.luck import FEWEST_TRADES
from backtester.analysis.run_record import RunRecord
from backtester.wording.phrases import counted, listed, money

_WORTH_SAYING = 0.1
_CAME_FROM = {
    "bad_quote": "came from bad quotes, which look like errors in the data",
    "interpolation": "came from interpolation, the guess at cash rates for dates with no quote",
    "convexity": "was convexity, which pays for the risk in a future's daily margin",
    "basis": "was a standing basis, a premium that stayed for months",
    "timing": "came from the timing of cash quotes that were out of step with the futures",
    "one_day": "was one-day noise, which had gone by the next quote",
    "lasting": "was lasting, still there at the next quote with no other cause found",
}
_DOUBTS = {
    "open": "hedges that are still open are marked at {open_hedges}",
    "unmeasured": "the curve does not price their futures, so the cause of their gaps could not be measured",
    "unchecked": "the data has too few other contracts or days to tell one cause from another",
    "few": f"it takes at least {FEWEST_TRADES} hedged trades to judge a cause",
    "narrow": "no one explanation clearly leads",
    "episodes": f"they come from under {FEWEST_EPISODES} separate gaps, which errors in the data could make",
    "vast": f"a lasting gap of over {VAST_GAP_BP} bp is more likely to be an error in the data than a price",
    "mixed": "{bets_result} of that came from trades that were not locked in",
    "costs": "the part of the gap that lasted does not cover their costs of {locked_costs}",
    "no_replay": "they could not be dealt again a quote later",
    "late": "a quote later, and clear of suspect quotes, they realise {clean_and_late}",
}
"""Why a result is inconclusive. The braces name sums of the evidence."""
_LOSSES = {
    "dealing costs": ("cash_spread", "commissions", "futures_fees"),
    "gaps that were against it from the start": ("gross_gap",),
    "gaps that had narrowed before it dealt": ("slippage",),
    "surprises in the overnight rate": ("overnight_surprise",),
    "hedges that missed": ("hedge_error",),
    "interest on margin": ("margin_interest",),
    "moves in the market": ("market_move", "open_bets"),
    "the cost of unwinding": ("unwind_cost",),
}
"""What a loss can be put down to, and the lines of the attribution in each."""


def headline(judgement: Judgement, currency: str) -> str:
    """One sentence with the conclusion, the main cause and its size."""
    return _Writer(judgement, currency).headline()


def add_verdicts(analysed: Analysed, next_quote: bool) -> RunRecord:
    """The run, with a `verdict` in each strategy's part of its summary."""
    record = analysed.record
    for name, figures in record.summary["strategies"].items():
        trades = record.trades[record.trades["strategy"] == name]
        figures["verdict"] = _verdict(analysed.judged[name], figures, trades, next_quote)
    return record


def gathered_conclusions(strategies: dict[str, dict[str, Any]]) -> list[str]:
    """For a shared account, which has no conclusion of its own: each one, and the strategies that have it."""
    names: dict[str, list[str]] = {}
    for name, figures in strategies.items():
        if conclusion := CONCLUSIONS.get(figures["reality"].get("conclusion")):
            names.setdefault(conclusion, []).append(name)
    return [f"{conclusion}: {listed(each)}." for conclusion, each in names.items()]


def _verdict(judged: Judged, figures: dict[str, Any], trades: pd.DataFrame, next_quote: bool) -> list[str]:
    """The headline, and then what supports it. `figures` is the strategy's part of the summary."""
    (judgement, eras), currency, reality = judged, figures["currency"], figures["reality"]
    writer = _Writer(judgement, currency)
    sentences = [writer.headline()]
    for era in eras:
        about = headline(era.judgement, currency)
        sentences.append(f"From {era.start:%B %Y} to {era.end:%B %Y}, {about[0].lower()}{about[1:]}")
    if "bad_quote" in (each.main_cause for each in (judgement, *(era.judgement for era in eras))):
        sentences.append(_worst_month(trades, currency))
    if judgement.evidence["counted"]:
        sentences += [
            *writer.other_causes(),
            *writer.other_trades(),
            *writer.surprises(),
            *writer.checks(reality, trades, next_quote),
        ]
        sentences += [*_about_bill_borrowing(reality), *_about_luck(reality, currency)]
    if left := int((trades["status"] == "open").sum()):
        sentences.append(
            f"The data ends with {_trades(left)} open, marked at {money(figures['unrealised'], currency)}."
        )
    return sentences


def _trades(count: float, kind: str = "") -> str:
    return counted(round(count), f"{kind}trade")


def _worst_month(trades: pd.DataFrame, currency: str) -> str:
    """Where to look in the data."""
    month, gap = worst_month(trades)
    return (
        f"The bad quotes count most in {month.strftime('%B %Y')}, at {money(gap, currency)}; "
        "`backtester check` lists them."
    )


def _about_bill_borrowing(reality: dict[str, Any]) -> Iterator[str]:
    if reality["arbitrage"] == "pure":
        yield "It is charged for any bill that it sells short, as an outsider would be (pure arbitrage)."
    elif reality["arbitrage"] == "quasi":
        yield (
            "It assumes that you already hold the bills that it sells, and pay nothing to borrow them "
            "(quasi-arbitrage)."
        )
    if (level := reality["breakeven_bill_borrow_bp"]) is not None:
        yield (
            f"A holder's profit on these same trades is gone if borrowing a bill costs {level:,.1f} bp a "
            "year."
        )


def _about_luck(reality: dict[str, Any], currency: str) -> Iterator[str]:
    if reality["interval"] is None:
        yield "It has too few trades, or too few separate stretches of them, to say how much is luck."
        return
    low, high = reality["interval"]
    meaning = "which includes zero" if low <= 0 <= high else "which leaves out zero"
    span = " to ".join(money(end, currency, 2 if 0 < abs(end) < 1 else 0) for end in (low, high))
    yield f"A 95% interval for the trading P&L is {span}, {meaning}."
    if parts := reality["stability"]:
        gained, lost = (sum(sign * part["trading_pnl"] > 0 for part in parts) for sign in (1, -1))
        yield f"Of the period's {len(parts)} equal parts, it made money in {gained} and lost in {lost}."


class _Writer:
    """Words the sentences about one judgement."""

    def __init__(self, judgement: Judgement, currency: str) -> None:
        self._judgement, self._evidence, self._currency = judgement, judgement.evidence, currency

    def headline(self) -> str:
        conclusion, evidence = self._judgement.conclusion, self._evidence
        if conclusion == "no_trades":
            return "No trade was made."
        if not evidence["counted"]:
            return "Inconclusive: no trade has ended yet."
        name, cause = CONCLUSIONS[conclusion], self._main_cause()
        kind = "closed " if evidence["counted"] < evidence["trades"] and not evidence["open_bets"] else ""
        trades, result = _trades(evidence["counted"], kind), evidence["result"]
        outcome = f"{trades} {'lost' if result < 0 else 'made'} {self._money(abs(result))}"
        if conclusion == "real":
            return f"{name}: {outcome}, and {cause}."
        if conclusion in ("artefact", "risk_premium"):
            return f"{name}, not an arbitrage: {outcome}, but {cause}."
        also = f"; {cause}" if cause else ""
        if conclusion == "bet":
            return f"{name}, not an arbitrage: {outcome} {self._exposure()}{also}."
        if conclusion == "no_profit":
            return f"{name}: {outcome}{self._largest_loss()}{also}."
        return f"{name}: {outcome}, but {self._doubt()}{also}."

    def other_causes(self) -> Iterator[str]:
        judgement = self._judgement
        others = sorted(judgement.causes.items(), key=lambda item: -item[1])
        told = [
            f"{amount / judgement.gap:.0%} {_CAME_FROM[cause]}"
            for cause, amount in others
            if cause != judgement.main_cause
            and judgement.has_measured(cause)
            and judgement.gap >= amount >= _WORTH_SAYING * judgement.gap > 0
        ]
        if told:
            yield f"Of the same gap, {'; '.join(told)}."

    def surprises(self) -> Iterator[str]:
        evidence, surprise = self._evidence, self._evidence["overnight_surprise"]
        if abs(surprise) > max(_WORTH_SAYING * abs(evidence["result"]), 0.5):
            yield (
                f"Surprises in the overnight rate {'cost' if surprise < 0 else 'added'} "
                f"{self._money(abs(surprise))}, and {evidence['losers']:,.0f} of "
                f"{_trades(evidence['counted'])} lost."
            )

    def other_trades(self) -> Iterator[str]:
        """Bets among the hedges, and packages whose promises the market did not bear out."""
        evidence, overclaimed = self._evidence, self._evidence["overclaimed"]
        if evidence["locked"] and round(evidence["bets_result"]):
            hedged, bets = evidence["result"] - evidence["bets_result"], evidence["bets_result"]
            yield f"The locked-in trades made {self._money(hedged)}, and the rest {self._money(bets)}."
        if round(overclaimed):
            yield (
                f"Its packages promised {self._money(abs(overclaimed))} "
                f"{'more' if overclaimed > 0 else 'less'} than the market's gaps gave after costs. The "
                "causes are of the market's gaps."
            )

    def checks(self, reality: dict[str, Any], trades: pd.DataFrame, next_quote: bool) -> Iterator[str]:
        """The result a quote later and clear of suspect quotes, and the margin for dearer borrowing."""
        closed, late = trades[trades["status"] == "closed"], reality["at_next_quote"]
        suspect = int(closed["suspect_quote"].sum())
        without = f"without the {_trades(suspect)} on suspect quotes"
        if len(closed) and late is None:
            yield "The orders could not be dealt again a quote later, since the data could not settle them."
        elif len(closed) and not next_quote:
            clean = f", or {self._money(reality['clean_at_next_quote'])} {without}" if suspect else ""
            yield f"Dealt a quote later, the same orders realise {self._money(late)}{clean}."
        elif suspect:
            yield f"It realises {self._money(reality['clean_at_next_quote'])} {without}."
        borrows_cash = reality["arbitrage"] is None or not trades["hedge"].isin(["locked"]).all()
        if borrows_cash and (spread := reality["breakeven_funding_bp"]) is not None:
            yield f"Paying {spread:,.1f} bp more to borrow would wipe out the profit on these same trades."

    def _money(self, amount: float) -> str:
        return money(amount, self._currency)

    def _main_cause(self) -> str:
        """Empty if no cause was measured."""
        judgement = self._judgement
        if (cause := judgement.main_cause) is None:
            return ""
        amount, gap = judgement.causes[cause], judgement.gap
        if gap <= 0:
            return f"the gap was {self._money(-gap)} against them, and its largest part {_CAME_FROM[cause]}"
        if amount > 1.05 * gap:
            rest = f"parts that ran the other way cut the whole gap to {self._money(gap)}"
            return f"{self._money(amount)} of gap {_CAME_FROM[cause]}, while {rest}"
        share = "all" if amount >= 0.995 * gap else f"{self._money(amount)} ({amount / gap:.0%})"
        return f"{share} of the {self._money(gap)} gap before costs {_CAME_FROM[cause]}"

    def _exposure(self) -> str:
        """The largest way in which a bet was not locked in."""
        ways = {
            "unhedged_size": "on positions that were not hedged",
            "spread_size": "on spreads, whose two sides can drift apart",
            "rolled_size": "with the overnight rate left unhedged",
            "surprise_size": "with surprises that outweighed the gaps",
            "margin_risk": "with years of interest on margin that outweighed the gaps",
        }
        return ways[max(ways, key=self._evidence.__getitem__)]

    def _largest_loss(self) -> str:
        losses = {words: -sum(self._evidence[line] for line in lines) for words, lines in _LOSSES.items()}
        if (
            self._evidence["gross_gap"] > losses["dealing costs"]
        ):  # they were allowed for, and the gap paid them
            del losses["dealing costs"]
        words = max(losses, key=losses.__getitem__)
        return f", with {self._money(losses[words])} going to {words}" if losses[words] >= 0.5 else ""

    def _doubt(self) -> str:
        amounts = {name: self._money(amount) for name, amount in self._evidence.items()}
        return _DOUBTS[self._judgement.doubt].format_map(amounts)
