"""Was it real? A few plain sentences, made from the figures. None blames a cause that was not measured."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import pandas as pd

from backtester.analysis.breakdowns import worst_month
from backtester.analysis.conclusion import CONCLUSIONS, FEWEST_EPISODES, VAST_GAP_BP, Era, Judgement
from backtester.analysis.luck import FEWEST_TRADES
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
_EXPOSURES = {
    "unhedged_size": "on positions that were not hedged",
    "spread_size": "on spreads, whose two sides can drift apart",
    "rolled_size": "with the overnight rate left unhedged",
    "surprise_size": "with surprises that outweighed the gaps",
    "margin_risk": "with years of interest on margin that outweighed the gaps",
}
"""The ways in which a bet can fail to be locked in, by the sum of the evidence that measures each."""

_Cash: TypeAlias = Callable[[float], str]
"""Words an amount in the strategy's currency."""


def verdict(
    judgement: Judgement, eras: list[Era], figures: dict[str, Any], trades: pd.DataFrame, next_quote: bool
) -> Iterator[str]:
    """The headline, and then what supports it. `figures` is the strategy's part of the summary."""
    currency, reality = figures["currency"], figures["reality"]
    cash = partial(money, currency=currency)
    yield headline(judgement, currency)
    for era in eras:
        about = headline(era.judgement, currency)
        yield f"From {era.start:%B %Y} to {era.end:%B %Y}, {about[0].lower()}{about[1:]}"
    if "bad_quote" in (each.main_cause for each in (judgement, *(era.judgement for era in eras))):
        month, gap = worst_month(trades)
        when = month.strftime("%B %Y")
        yield f"The bad quotes count most in {when}, at {cash(gap)}; `backtester check` lists them."
    if judgement.evidence["counted"]:
        yield from _about_the_rest(judgement, cash)
        yield from _about_the_checks(reality, trades, next_quote, cash)
        yield from _about_bill_borrowing(reality)
        yield from _about_luck(reality, currency)
    if left := int((trades["status"] == "open").sum()):
        yield f"The data ends with {_trades(left)} open, marked at {cash(figures['unrealised'])}."


def headline(judgement: Judgement, currency: str) -> str:
    """One sentence with the conclusion, the main cause and its size."""
    conclusion, evidence, cash = judgement.conclusion, judgement.evidence, partial(money, currency=currency)
    if conclusion == "no_trades":
        return "No trade was made."
    if not evidence["counted"]:
        return "Inconclusive: no trade has ended yet."
    name, cause = CONCLUSIONS[conclusion], _main_cause(judgement, cash)
    kind = "closed " if evidence["counted"] < evidence["trades"] and not evidence["open_bets"] else ""
    trades, result = _trades(evidence["counted"], kind), evidence["result"]
    outcome = f"{trades} {'lost' if result < 0 else 'made'} {cash(abs(result))}"
    if conclusion == "real":
        return f"{name}: {outcome}, and {cause}."
    if conclusion in ("artefact", "risk_premium"):
        return f"{name}, not an arbitrage: {outcome}, but {cause}."
    also = f"; {cause}" if cause else ""
    if conclusion == "bet":
        exposure = _EXPOSURES[max(_EXPOSURES, key=evidence.__getitem__)]
        return f"{name}, not an arbitrage: {outcome} {exposure}{also}."
    if conclusion == "no_profit":
        return f"{name}: {outcome}{_largest_loss(judgement, cash)}{also}."
    doubt = _DOUBTS[judgement.doubt].format_map({key: cash(amount) for key, amount in evidence.items()})
    return f"{name}: {outcome}, but {doubt}{also}."


def gathered_conclusions(strategies: dict[str, dict[str, Any]]) -> list[str]:
    """For a shared account, which has no conclusion of its own: each one, and the strategies that have it."""
    names: dict[str, list[str]] = {}
    for name, figures in strategies.items():
        if conclusion := CONCLUSIONS.get(figures["reality"].get("conclusion")):
            names.setdefault(conclusion, []).append(name)
    return [f"{conclusion}: {listed(each)}." for conclusion, each in names.items()]


def _trades(count: float, kind: str = "") -> str:
    return counted(round(count), f"{kind}trade")


def _main_cause(judgement: Judgement, cash: _Cash) -> str:
    """Empty if no cause was measured."""
    if (cause := judgement.main_cause) is None:
        return ""
    amount, gap = judgement.causes[cause], judgement.gap
    if gap <= 0:
        return f"the gap was {cash(-gap)} against them, and its largest part {_CAME_FROM[cause]}"
    if amount > 1.05 * gap:
        rest = f"parts that ran the other way cut the whole gap to {cash(gap)}"
        return f"{cash(amount)} of gap {_CAME_FROM[cause]}, while {rest}"
    share = "all" if amount >= 0.995 * gap else f"{cash(amount)} ({amount / gap:.0%})"
    return f"{share} of the {cash(gap)} gap before costs {_CAME_FROM[cause]}"


def _largest_loss(judgement: Judgement, cash: _Cash) -> str:
    losses = {words: -sum(judgement.evidence[line] for line in lines) for words, lines in _LOSSES.items()}
    if judgement.evidence["gross_gap"] > losses["dealing costs"]:
        del losses["dealing costs"]  # they were allowed for, and the gap paid them
    words = max(losses, key=losses.__getitem__)
    return f", with {cash(losses[words])} going to {words}" if losses[words] >= 0.5 else ""


def _about_the_rest(judgement: Judgement, cash: _Cash) -> Iterator[str]:
    """The other causes, bets among the hedges, promises that the market did not bear out, and surprises."""
    evidence, gap = judgement.evidence, judgement.gap
    others = [
        f"{amount / gap:.0%} {_CAME_FROM[cause]}"
        for cause, amount in sorted(judgement.causes.items(), key=lambda item: -item[1])
        if cause != judgement.main_cause and judgement.has_measured(cause)
        if gap >= amount >= _WORTH_SAYING * gap > 0
    ]
    if others:
        yield f"Of the same gap, {'; '.join(others)}."
    if evidence["locked"] and round(bets := evidence["bets_result"]):
        yield f"The locked-in trades made {cash(evidence['result'] - bets)}, and the rest {cash(bets)}."
    if round(overclaimed := evidence["overclaimed"]):
        yield (
            f"Its packages promised {cash(abs(overclaimed))} {'more' if overclaimed > 0 else 'less'} than "
            "the market's gaps gave after costs. The causes are of the market's gaps."
        )
    if abs(surprise := evidence["overnight_surprise"]) > max(_WORTH_SAYING * abs(evidence["result"]), 0.5):
        yield (
            f"Surprises in the overnight rate {'cost' if surprise < 0 else 'added'} {cash(abs(surprise))}, "
            f"and {evidence['losers']:,.0f} of {_trades(evidence['counted'])} lost."
        )


def _about_the_checks(
    reality: dict[str, Any], trades: pd.DataFrame, next_quote: bool, cash: _Cash
) -> Iterator[str]:
    """The result a quote later and clear of suspect quotes, and the margin for dearer borrowing."""
    closed, late = trades[trades["status"] == "closed"], reality["at_next_quote"]
    suspect = int(closed["suspect_quote"].sum())
    without = f"without the {_trades(suspect)} on suspect quotes"
    if len(closed) and late is None:
        yield "The orders could not be dealt again a quote later, since the data could not settle them."
    elif len(closed) and not next_quote:
        clean = f", or {cash(reality['clean_at_next_quote'])} {without}" if suspect else ""
        yield f"Dealt a quote later, the same orders realise {cash(late)}{clean}."
    elif suspect:
        yield f"It realises {cash(reality['clean_at_next_quote'])} {without}."
    borrows_cash = reality["arbitrage"] is None or (trades["hedge"] != "locked").any()
    if borrows_cash and (spread := reality["breakeven_funding_bp"]) is not None:
        yield f"Paying {spread:,.1f} bp more to borrow would wipe out the profit on these same trades."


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
