"""How far the cash legs of a trade offset its futures."""

from collections import Counter

from backtester.conventions.contracts import Contract
from backtester.conventions.costs import BP
from backtester.ledger.booked_legs import CashLeg, FutureLeg
from backtester.marketdata.dealing_rates import DealingRates


def match_hedges(futures: list[FutureLeg], legs: list[CashLeg], rates: DealingRates) -> None:
    """Sets each future's `hedged`, by comparing what each side loses if the rate for its period rises."""
    if not (fixed := [leg for leg in legs if leg.fixed_on is not None and leg.fixed_on <= rates.day]):
        return
    net: Counter[Contract] = Counter()
    for future in futures:
        net[future.contract] += future.contracts
    shares = {contract: _share(contract, held, fixed, rates) for contract, held in net.items() if held}
    for future in futures:
        future.hedged = shares.get(future.contract, 0.0)


def _share(contract: Contract, held: int, fixed: list[CashLeg], rates: DealingRates) -> float:
    market, start = contract.market, max(contract.start, rates.spot)
    if start >= contract.end:
        return 0.0
    futures_loss = held * market.bp_value * (contract.end - start) / (contract.end - contract.start)
    money_days = sum(leg.grown_to(start) * max(min(leg.end, contract.end) - start, 0) for leg in fixed)
    cash_loss = money_days / market.index.year_days * BP
    return min(max(-cash_loss / futures_loss, 0.0), 1.0)
