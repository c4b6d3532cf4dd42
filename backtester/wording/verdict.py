"""Was it real? A few plain sentences, made from the figures. None blames a cause that was not measured."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import pandas as pd

from backtester.analysis.breakdowns import worst_month
from backtester.analysis.conclusion import CONCLUSIONS, FEWEST_EPISODES, VAST_GAP_BP, Era, Judgement
from backtester.conventions.counts import counted
from backtester.wording.phrases import listed, money

_WORTH_SAYING = 0.1
"""A lesser cause, or a surprise, gets a sentence if it is this share of the whole."""
_CAME_FROM = {
    "bad_quote": "came from bad quotes, which were dead or look like errors in the data",
    "interpolation": "came from interpolation, which prices cannot tell from a small error in one tenor",
    "convexity": "was convexity, which pays for the risk in a future's daily margin",
    "basis": "was a standing basis, which prices cannot tell from a slow mispricing on one side",
    "timing": "came from the timing of cash quotes that were out of step with the futures",
    "one_day": "was one-day noise, which had gone by the next quote",
    "lasting": "came from lasting gaps, which the futures made and which were still there a quote later",
}
_DOUBTS = {
    "open": "Hedges that are still open are marked at {open_hedges}.",
    "unmeasured": "The curve does not price their futures, so the cause of their gaps could not be measured.",
    "unchecked": "The data has too few other contracts or days to tell one cause from another.",
    "narrow": "No one explanation accounts for most of it.",
    "not_tested": "It cannot be called real until it has been dealt a quote later.",
    "episodes": f"It comes from under {FEWEST_EPISODES} separate gaps, which errors in the data could make.",
    "vast": f"A lasting gap of over {VAST_GAP_BP} bp is more likely to be an error in the data than a price.",
    "mixed": "Trades that were not locked in made {bets_result} of the paper figure.",
}
"""Why a result is inconclusive. The braces name sums of the evidence."""
_PASSING = {
    "live_quotes": "Clear of dead and suspect quotes",
    "beyond_doubt": "On the best curve, and without the gaps that its doubt could explain",
    "next_quote": "Dealt a quote later",
}
_NOT_NEEDED = {
    ("live_quotes", "already_made"): "No trade was dealt on a dead or suspect quote.",
    ("beyond_doubt", "already_made"): "The run already allowed for the doubt in the curve.",
    (
        "beyond_doubt",
        "does_not_apply",
    ): "The test of the curve does not apply, as no order has futures with cash.",
    ("next_quote", "already_made"): "The run was already dealt a quote later.",
}
_LOSSES = {
    "dealing costs": ("cash_spread", "commissions", "futures_fees"),
    "gaps that were against it from the start": ("gross_gap",),
    "gaps that had narrowed before it dealt": ("slippage",),
    "surprises in the overnight rate": ("overnight_surprise",),
    "hedges that missed": ("hedge_error",),
    "resets that fell between the futures' fixings": ("reset_risk",),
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

_NOT_ARBITRAGES = ("artefact", "risk_premium", "bet")

_Cash: TypeAlias = Callable[[float], str]
"""Words an amount in the strategy's currency."""


def verdict(
    judgement: Judgement,
    eras: list[Era],
    figures: dict[str, Any],
    trades: pd.DataFrame,
    refused: list[str],
    passed_over: pd.DataFrame | None,
) -> Iterator[str]:
    """The headline, and then what supports it.

    `figures` is the strategy's part of the summary, and `refused` has the reason for each order not dealt.
    If it gave no order, `passed_over` has its signals.
    """
    currency, reality = figures["currency"], figures["reality"]
    cash = partial(money, currency=currency)
    yield headline(judgement, currency, reality["ladder"]["beyond_doubt"])
    if trades.empty and refused:
        orders = "Its one order was" if len(refused) == 1 else f"All {len(refused):,} of its orders were"
        yield f"{orders} refused or lapsed{'' if len(refused) == 1 else ', the first'} because {refused[0]}."
    if passed_over is not None:
        yield from _about_gaps_passed_over(passed_over)
    yield from _about_the_causes(judgement)
    for era in eras:
        about = headline(era.judgement, currency)
        yield f"From {era.start:%B %Y} to {era.end:%B %Y}, {about[0].lower()}{about[1:]}"
    main_causes = [each.main_cause for each in (judgement, *(era.judgement for era in eras))]
    if len(trades) and "bad_quote" in main_causes:
        month, gap = worst_month(trades)
        yield f"The bad quotes count most in {month.strftime('%B %Y')}, at {cash(gap)}."
    yield from _about_dead_quotes(**reality["set_aside"])
    if given := reality["given_trades"]:
        yield f"No test applies to the {_trades(given)} of `positions`, which had been dealt already."
    if len(trades) > given or reality["ladder"]["next_quote"] != reality["ladder"]["paper"]:
        yield from _about_the_ladder(reality, cash)
    if judgement.evidence["counted"]:
        yield from _about_the_rest(judgement, cash)
        yield from _about_borrowing(reality, trades)
        yield from _about_luck(reality, currency)
    if left := int((trades["status"] == "open").sum()):
        yield f"The data ends with {_trades(left)} open, marked at {cash(figures['unrealised'])}."


def _about_gaps_passed_over(signals: pd.DataFrame) -> Iterator[str]:
    """What a strategy that gave no order had to choose from. It tells a quiet market from a wrong file."""
    if (sizes := (signals["futures_rate"] - signals["forward_rate"]).abs()).count():
        widest = signals.iloc[sizes.argmax()]
        yield (
            f"It gave no order on the {counted(sizes.count(), 'gap')} that it saw, counting any on dead "
            "quotes or outside its own filters. The widest was "
            f"{100 * sizes.max():,.2f} bp, in {widest['contract']} on {widest['date']:%Y-%m-%d}."
        )


def headline(judgement: Judgement, currency: str, beyond_doubt: float | None = None) -> str:
    """The conclusion with the dealable profit and the paper one, and then the reason for it.

    Where there is no dealable profit to give, the rung `beyond_doubt` leads if that is known.
    """
    conclusion, evidence, cash = judgement.conclusion, judgement.evidence, partial(money, currency=currency)
    if not evidence["trades"]:
        if conclusion == "artefact":
            return "An artefact, not an arbitrage: every signal was on a dead quote, so no trade was made."
        return "No trade was made."
    if not evidence["counted"]:
        return "Inconclusive: no trade has ended yet."
    name = CONCLUSIONS[conclusion] + (", not an arbitrage" if conclusion in _NOT_ARBITRAGES else "")
    paper, dealable = cash(evidence["paper"]), evidence["dealable"]
    if not math.isnan(dealable):
        outcome = f"{cash(dealable)} could have been dealt, against {paper} on paper"
    elif beyond_doubt is None:
        outcome = f"{paper} on paper, not tested a quote later"
    else:
        outcome = (
            f"{cash(beyond_doubt)} is beyond doubt but not tested a quote later, against {paper} on paper"
        )
    return f"{name}: {outcome}. {_reason(judgement, cash)}".rstrip()


def _reason(judgement: Judgement, cash: _Cash) -> str:
    evidence = judgement.evidence
    if judgement.conclusion == "bet":
        return f"It was made {_EXPOSURES[max(_EXPOSURES, key=evidence.__getitem__)]}."
    if judgement.conclusion == "no_profit":
        return _largest_loss(judgement, cash)
    if judgement.conclusion == "inconclusive":
        return _DOUBTS[judgement.doubt].format_map({key: cash(amount) for key, amount in evidence.items()})
    return _share_of(judgement, judgement.main_cause) if judgement.main_cause else ""


def gathered_conclusions(strategies: dict[str, dict[str, Any]]) -> list[str]:
    """For a shared account, which has no conclusion of its own: each one, and the strategies that have it."""
    names: dict[str, list[str]] = {}
    for name, figures in strategies.items():
        if conclusion := CONCLUSIONS.get(figures["reality"].get("conclusion")):
            names.setdefault(conclusion, []).append(name)
    return [f"{conclusion}: {listed(each)}." for conclusion, each in names.items()]


def _trades(count: float) -> str:
    return counted(round(count), "trade")


def _share_of(judgement: Judgement, cause: str) -> str:
    """Other causes may have worked against the trades, so that one is more than the whole."""
    whole = "the profit on paper" if judgement.is_of_profit else "the gap before costs"
    if (share := judgement.shares[cause]) >= 0.995:
        return f"All of {whole} {_CAME_FROM[cause]}."
    return f"Of {whole}, {share:.0%} {_CAME_FROM[cause]}."


def _about_the_causes(judgement: Judgement) -> Iterator[str]:
    """Those that the headline leaves out, largest first."""
    is_told = judgement.conclusion in ("real", "artefact", "risk_premium")
    for cause, share in sorted(judgement.shares.items(), key=lambda item: -item[1]):
        is_new = judgement.main_cause and not (is_told and cause == judgement.main_cause)
        if is_new and share >= _WORTH_SAYING and judgement.has_measured(cause):
            yield _share_of(judgement, cause)
    if judgement.conclusion == "real":
        yield "Prices cannot tell a true gap from a steady error in one future, so check the largest trades."


def _about_dead_quotes(quotes: int, orders: int) -> Iterator[str]:
    if quotes:
        yield f"It set aside {counted(quotes, 'dead quote')}; see dead_quotes.csv."
    if orders:
        yield f"It refused {counted(orders, 'order')} on them."


def _about_the_ladder(reality: dict[str, Any], cash: _Cash) -> Iterator[str]:
    """A sentence for each test, and the spread at which what is left is gone."""
    for rung, test in reality["tests"].items():
        if test["outcome"] == "made":
            yield f"{_PASSING[rung]}, it makes {cash(reality['ladder'][rung])}."
        elif test["outcome"] == "not_possible":
            yield f"{_PASSING[rung]}, it could not be tested: the data has no quote to deal or settle it on."
        elif sentence := _NOT_NEEDED.get((rung, test["outcome"])):
            yield sentence
    if (spread := reality["breakeven_spread_bp"]) is not None:
        yield f"A further {spread:,.2f} bp between the futures' bid and ask would take all of that."


def _largest_loss(judgement: Judgement, cash: _Cash) -> str:
    losses = {words: -sum(judgement.evidence[line] for line in lines) for words, lines in _LOSSES.items()}
    if judgement.evidence["gross_gap"] > losses["dealing costs"]:
        del losses["dealing costs"]  # they were allowed for, and the gap paid them
    words = max(losses, key=losses.__getitem__)
    return f"It lost {cash(losses[words])} to {words}." if losses[words] >= 0.5 else ""


def _about_the_rest(judgement: Judgement, cash: _Cash) -> Iterator[str]:
    """Bets among the hedges, promises that the market did not bear out, and surprises."""
    evidence = judgement.evidence
    if evidence["locked"] and round(bets := evidence["bets_result"]):
        yield f"The locked-in trades made {cash(evidence['result'] - bets)}, and the rest {cash(bets)}."
    if round(overclaimed := evidence["overclaimed"]):
        yield (
            f"Its packages promised {cash(abs(overclaimed))} {'more' if overclaimed > 0 else 'less'} than "
            "the market's gaps gave after costs. The causes are of the market's gaps."
        )
    if abs(surprise := evidence["overnight_surprise"]) > max(_WORTH_SAYING * abs(evidence["result"]), 0.5):
        yield f"Surprises in the overnight rate {'cost' if surprise < 0 else 'added'} {cash(abs(surprise))}."
        yield f"Of its {_trades(evidence['counted'])}, {evidence['losers']:,.0f} lost."


def _about_borrowing(reality: dict[str, Any], trades: pd.DataFrame) -> Iterator[str]:
    borrows_cash = reality["arbitrage"] is None or (trades["hedge"] != "locked").any()
    if borrows_cash and (spread := reality["breakeven_funding_bp"]) is not None:
        yield f"Paying {spread:,.1f} bp more to borrow would wipe out the paper profit on these same trades."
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
    yield f"A 95% interval for the profit on paper is {span}, {meaning}."
    if parts := reality["stability"]:
        gained, lost = (sum(sign * part["trading_pnl"] > 0 for part in parts) for sign in (1, -1))
        yield f"Of the period's {len(parts)} equal parts, it made money in {gained} and lost in {lost}."
