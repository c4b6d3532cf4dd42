"""Treasury bills against the bill future, through delivery or the auction."""

from collections.abc import Iterator
from typing import Literal

from backtester import BacktesterError, BandStrategy, Book, Market, Order


class TbillDiscount(BandStrategy):
    """Swap the deliverable bill for one that matures at delivery plus the future, or the reverse.

    The band is Stigum's implied forward at the bids and asks of each direction.
    """

    financing: Literal["term", "overnight"] = "term"
    """With overnight, repo that is rolled nightly takes the place of the bill that matures at delivery."""
    deliverable_days: tuple[int, int] = (90, 92)
    """The fewest and most days that the long bill may have left at delivery."""

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        if market.settlement not in ("delivery", "auction"):
            raise BacktesterError("tbill_discount needs a future on bills: `market: tbill` or `tbf3`")
        fewest, most = self.deliverable_days
        for basis in market.bases(self.financing, outside=self.unwind_gap_bp is None):
            yield from self.exits(basis, book)
            if not self.wants(basis):
                continue
            if fewest <= basis.period_days <= most:
                yield self.enter(basis, book)
            else:
                yield basis.decline(
                    f"the long bill is not deliverable: it would have {basis.period_days} days left at "
                    f"delivery, outside {fewest} to {most}"
                )
