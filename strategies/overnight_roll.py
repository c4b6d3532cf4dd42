"""The term trade with its near leg rolled every night."""

from collections.abc import Iterator

from backtester import BacktesterError, BandStrategy, Book, Market, Order


class OvernightRoll(BandStrategy):
    """Trade the gap as if today's overnight rate would last until the future expires.

    It will not, so the promise is a forecast and the trade can lose. From Daigler and Nurawan, "Eurodollar
    Futures Pricing". On bills the near leg is repo.
    """

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        if market.settlement in ("compounded", "mean"):
            raise BacktesterError(
                "overnight_roll needs a future on deposits or bills. One on an overnight rate is hedged with "
                "swaps, and has no overnight financing: use term_carry"
            )
        for basis in market.bases("overnight", outside=self.unwind_gap_bp is None):
            yield from self.exits(basis, book)
            if not self.wants(basis):
                continue
            if market.settlement != "delivery" or 90 <= basis.period_days <= 92:
                yield self.enter(basis, book)
            else:
                yield basis.decline(
                    f"the long bill is not deliverable: it would have {basis.period_days} days left"
                )
