"""How far the cash legs of a package offset its futures, and replace one another."""

from collections import Counter

from backtester.conventions.contracts import Contract
from backtester.conventions.costs import BP
from backtester.ledger.booked_legs import BillLeg, CashLeg, FixingLeg, FutureLeg
from backtester.ledger.booked_trades import BookedTrade

_MOST_BILL_MISMATCH = 0.25
_MOST_EXCESS = 0.5
"""Cash legs may have this much more risk than the futures, as a share, and still be their hedge."""


def match_hedges(trade: BookedTrade) -> None:
    """Sets how far a new package is hedged, by comparing what each side loses if rates rise 1 bp.

    Cash hedges only the futures on its own rate. Against any other rate it is a spread, which can drift.
    """
    _close_bills_at_auctions(trade)
    fixed = [leg for leg in trade.legs if leg.fixed_on is not None and leg.fixed_on <= trade.entry_day]
    for rate in dict.fromkeys(leg.index.name for leg in fixed) if trade.futures else ():
        legs = [leg for leg in fixed if leg.index.name == rate]
        futures = [
            leg
            for leg in trade.futures
            if leg.contract.market.index.name == rate and not leg.contract.is_void
        ]
        trade.has_bare_cash |= not _match(futures, legs, int(legs[0].index.spot(trade.entry_day)))


def count_new_money(legs: list[CashLeg]) -> None:
    """Sets how much of each deposit at a fixing is more than the package's legs on its side repay by then."""
    repaid = {leg: abs(leg.grown_to(leg.end)) for leg in legs}
    for later in sorted((leg for leg in legs if isinstance(leg, FixingLeg)), key=lambda leg: leg.start):
        later.new_money = abs(later.notional)
        for leg in legs:
            if leg.end <= later.start and leg.notional * later.notional > 0 and leg.kind != "swap":
                replaced = min(repaid[leg], later.new_money)
                repaid[leg] -= replaced
                later.new_money -= replaced


def _close_bills_at_auctions(trade: BookedTrade) -> None:
    """A bill that is dealt against the future on its own auction is closed there, as in a cash-and-carry."""
    for future in (each for each in trade.futures if each.contract.market.settlement == "auction"):
        contract = future.contract
        face = sum(leg.notional for leg in trade.legs if isinstance(leg, BillLeg) and leg.end == contract.end)
        if abs(face / (future.contracts * contract.market.bill_face) + 1) <= _MOST_BILL_MISMATCH:
            future.deliverable = contract.end


def _match(futures: list[FutureLeg], legs: list[CashLeg], spot: int) -> bool:
    """For the legs on one rate. Returns whether the futures offset most of the cash's risk."""
    net: Counter[Contract] = Counter()
    for future in futures:
        net[future.contract] += future.contracts
    losses = {contract: _futures_loss(contract, held, spot) for contract, held in net.items()}
    shares = {
        contract: min(max(-_cash_loss(legs, max(contract.start, spot), contract.end) / loss, 0.0), 1.0)
        for contract, loss in losses.items()
        if loss
    }
    for future in futures:
        terms = max(legs, key=lambda leg: leg.end).terms
        future.hedged = shares.get(future.contract, 0.0)
        future.curve = future.contract.entry if terms.projected_on == terms.entry else terms.projected_on
    left_over = _cash_loss(legs, spot, max(leg.end for leg in legs)) + sum(losses.values())
    return abs(left_over) <= _MOST_EXCESS * sum(map(abs, losses.values()))


def _futures_loss(contract: Contract, held: int, spot: int) -> float:
    """On the part of its period that is after spot."""
    days_left = max(contract.end - max(contract.start, spot), 0)
    return held * contract.market.bp_value * days_left / (contract.end - contract.start)


def _cash_loss(legs: list[CashLeg], start: int, end: int) -> float:
    """If the rate rises for the days from `start` to `end` alone."""
    money_days = sum(leg.grown_to(start) * max(min(leg.end, end) - max(leg.start, start), 0) for leg in legs)
    return money_days / legs[0].index.year_days * BP
