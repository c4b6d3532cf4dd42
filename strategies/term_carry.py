"""Term deposits, or overnight index swaps, against the future."""

from collections.abc import Iterator

from backtester import BandStrategy, Book, Market, Order


class TermCarry(BandStrategy):
    """Lock in the gap between the future and the cash forward, with every cash rate fixed at entry.

    Above the band it buys the future, borrows to the far date and lends to the near one. Below it, the
    reverse. On SOFR and fed funds the cash legs are swaps.
    """

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        for basis in market.bases("term", outside=self.unwind_gap_bp is None):
            yield from self.exits(basis, book)
            if self.wants(basis):
                yield self.enter(basis, book)
