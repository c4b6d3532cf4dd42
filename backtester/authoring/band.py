"""The rules that band strategies have in common."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from backtester.authoring.basis import Basis
from backtester.authoring.book import Book
from backtester.authoring.orders import Order
from backtester.authoring.strategy import Strategy


class BandStrategy(Strategy):
    """A base with the usual parameters for trading a future that has left its band, and methods that apply
    them.
    """

    contracts: Annotated[int, Field(ge=1, le=10**6)] = 1
    """The futures in each trade."""
    min_profit: float | None = None
    """The least promised profit a contract, in money."""
    min_days: Annotated[int, Field(ge=0)] = 0
    """The fewest calendar days to the last trading day."""
    max_days: Annotated[int | None, Field(ge=0)] = None
    """The most."""
    side: Literal["both", "long", "short"] = "both"
    """The side of the future that it may take."""
    max_open_contracts: Annotated[int | None, Field(ge=0)] = None
    """A signal past this cap is recorded as refused."""
    unwind_gap_bp: float | None = None
    """Unwinds a trade once the gap on its side has narrowed to this. By default it is held to its end."""
    one_position: bool = False
    """At most one open or waiting trade in a contract. A further signal is recorded as refused."""

    def wants(self, basis: Basis) -> bool:
        """Whether the future is outside its band, and the signal passes the filters."""
        return (
            basis.excess_bp > 0
            and self.side in ("both", basis.side)
            and basis.days_to_expiry >= self.min_days
            and (self.max_days is None or basis.days_to_expiry <= self.max_days)
            and (self.min_profit is None or basis.promised >= self.min_profit)
        )

    def enter(self, basis: Basis, book: Book) -> Order:
        """The trade, or a recorded refusal if it would pass the cap or be a second in its contract."""
        if self.one_position and (book.trades(basis.contract) or basis.contract in book.pending()):
            return basis.decline("it already has a trade in that contract")
        cap = self.max_open_contracts
        if cap is not None and book.open_contracts + self.contracts > cap:
            return basis.decline(f"it would pass the cap of {cap} open contracts")
        return basis.cash_and_carry(self.contracts)

    def exits(self, basis: Basis, book: Book) -> Iterator[Order]:
        """An unwind for each of this contract's trades whose gap has narrowed to `unwind_gap_bp`."""
        if self.unwind_gap_bp is not None:
            gaps = {"long": basis.gap_bp, "short": -basis.gap_bp}
            for trade in book.trades(basis.contract):
                if gaps[trade.side] <= self.unwind_gap_bp:
                    yield book.unwind(trade)
