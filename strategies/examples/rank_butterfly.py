"""An example: a butterfly on contracts by rank, held as a target."""

from collections.abc import Iterator

from backtester import Book, Market, Order, Strategy


class RankButterfly(Strategy):
    """Fade the recent move in a butterfly of three neighbouring contracts. Its history has no roll in it."""

    body: int = 3
    """The rank of the middle contract."""
    window: int = 10
    entry_bp: float = 4
    wings: int = 10

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        ranks = [self.body - 1, self.body, self.body + 1]
        names, moves = market.ranked(ranks), market.history(self.window, ranks=ranks, changes=True)
        move_bp = 100 * (moves @ [-1, 2, -1]).sum(skipna=False)  # positive if the body has cheapened
        side = int(move_bp >= self.entry_bp) - int(move_bp <= -self.entry_bp)
        wanted = dict(zip(names, [-self.wings, 2 * self.wings, -self.wings], strict=True)) if side else {}
        flat = dict.fromkeys([*book.positions(), *book.pending()], 0)
        yield from book.target(flat | {name: side * size for name, size in wanted.items()})
