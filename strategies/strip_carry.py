"""A quoted swap or deposit against the strip of futures that covers it."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from backtester import Book, Market, Order, Strategy


class StripCarry(Strategy):
    """Lock in the gap between a quoted tenor and the same rate on the futures. No cash rate is interpolated.

    Above the band it buys the strip and pays the quoted rate. Below it, the reverse.
    """

    notional: Annotated[float, Field(ge=1, le=1e12)] = 100_000_000
    """Of each swap or deposit. One that is too small for a whole contract is refused."""
    tenors: tuple[Annotated[str, Field(pattern=r"^[1-9]\d{0,2}[DWMY]$")], ...] = ()
    """Such as [3M, 2Y]. By default, all that are quoted."""
    min_profit: float | None = None
    """The least promised profit a trade, in money.

    The promise leaves out convexity, so a sale beyond the band may promise a loss.
    """
    unwind_gap_bp: float | None = None
    """Unwinds a trade once its tenor's gap has narrowed to this. By default it is held to its end."""
    one_position: bool = False
    """Whether it holds at most one trade in a tenor."""

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        for strip in market.strips(*self.tenors):
            held = book.trades(name=f"{strip.tenor} strip")
            for trade in held:
                gap_bp = strip.gap_bp if trade.side == "long" else -strip.gap_bp
                if self.unwind_gap_bp is not None and gap_bp <= self.unwind_gap_bp:
                    yield book.unwind(trade)
            if strip.excess_bp > 0 and not (self.one_position and held):
                package = strip.package(self.notional)
                if self.min_profit is None or (package.promised or 0) >= self.min_profit:
                    yield package
