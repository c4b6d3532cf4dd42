"""Matching an order for bare futures against those that are already held."""

from collections import defaultdict, deque

from backtester.ledger.booked_trades import BookedTrade


class Lots:
    """One strategy's trades in bare futures. Its dealer keeps them, to close the oldest first."""

    def __init__(self) -> None:
        self.by_contract: defaultdict[str, deque[BookedTrade]] = defaultdict(deque)
        """Oldest first. The last future of each is the one that it holds, after any conversion."""
        self._on_both_sides: set[str] = set()
        """Contracts in which a conversion may have put long lots beside short ones."""

    def closed_by(self, name: str, contracts: int) -> tuple[dict[BookedTrade, int], int]:
        """What an order closes of each lot, signed as it is held; and what is left of the order."""
        lots, closing = self.by_contract[name], {}
        while lots and lots[0].closed_on:
            lots.popleft()
        for lot in lots:
            held = lot.futures[-1].held
            if not contracts or (held * contracts > 0 and name not in self._on_both_sides):
                break
            if held * contracts < 0:
                closing[lot] = held if abs(held) < abs(contracts) else -contracts
                contracts += closing[lot]
        return closing, contracts

    def move(self, old: str, new: str) -> None:
        """Files the lots of a contract that has been converted under the one that it became."""
        lots = (*self.by_contract.pop(old, ()), *self.by_contract[new])
        self.by_contract[new] = deque(
            sorted((lot for lot in lots if not lot.closed_on), key=lambda lot: lot.id)
        )
        self._on_both_sides.add(new)
