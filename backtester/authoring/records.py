"""What a strategy's views share with its desk. Both sides hold these records, and neither holds the other."""

from dataclasses import dataclass, field
from datetime import date
from itertools import count
from typing import NamedTuple

from backtester.authoring.orders import Order
from backtester.carry.sheet import Financing
from backtester.conventions.tenors import Tenor
from backtester.ledger.booked_trades import BookedTrade


class Ticket(NamedTuple):
    """An order as it was given."""

    number: int
    """Its place among the strategy's orders."""
    day: int
    order: Order


class Refusal(NamedTuple):
    """An order that was not dealt, as `on_refusal` is told of it."""

    date: date
    """When the order was turned down."""
    contract: str
    """The order's first future. It is empty if there is none."""
    contracts: int
    """Its size in that future: negative for a sale, and 0 for an unwind or a declined signal."""
    outcome: str
    """`refused`; or `lapsed`, if it waited and then could not be dealt."""
    reason: str
    """Why, in words."""


class SheetKey(NamedTuple):
    """Which of a run's pricing sheets."""

    market: str
    """The name of an entry of `markets`."""
    financing: Financing


@dataclass(slots=True)
class CarryFill:
    """The rows of the pricing sheet behind a cash-and-carry trade."""

    sheet: SheetKey
    side: int
    signal_row: int
    fill_row: int


class StripFill(NamedTuple):
    """The rows of one market's sheet of strips that are behind a trade."""

    market: str
    side: int
    notional: float
    signal_row: int
    fill_row: int
    remainder_dv01: float
    risk: float


@dataclass(slots=True)
class OrderRecord:
    """One strategy's orders and what became of them. Its desk and dealer write it, and `Book` reads it."""

    orders: list[Order] = field(default_factory=list)
    days: list[int] = field(default_factory=list)
    """Each order, and the day on which it was given. An order's number is its place here."""
    waiting: list[Ticket] = field(default_factory=list)
    """Those to be dealt at the next quote."""
    refusals: dict[int, Refusal] = field(default_factory=dict)
    trades: dict[int, BookedTrade] = field(default_factory=dict)
    """The refusal that an order met, or the trade that it opened, by the order's number."""
    opened_by: dict[int, int] = field(default_factory=dict)
    carry_fills: dict[int, CarryFill] = field(default_factory=dict)
    """By the trade's id: the number of the order that opened it, and the rows that it was dealt on."""
    strip_fills: dict[int, StripFill] = field(default_factory=dict)
    """The same for a strip against a quoted tenor."""
    refused_as_dead: int = 0
    """How many would have opened a trade on a dead quote."""
    forced_past_volume: list[int] = field(default_factory=list)
    """The day of each forced unwind that was larger than the cap on volume."""

    @property
    def given(self) -> list[Ticket]:
        return list(map(Ticket, count(), self.days, self.orders))


class SpreadSignal(NamedTuple):
    """A future beside the strip that replicates it, as a row of `signals.csv`. Rates are in percent."""

    day: int
    contract: str
    futures_rate: float
    strip_rate: float
    lower: float
    upper: float
    days_to_expiry: int


@dataclass(slots=True)
class Diary:
    """The day that the desk has reached, which binds the views to the clock; and what the views note."""

    day: int
    priced_days: dict[SheetKey, list[int]] = field(default_factory=dict)
    """The days on which the strategy looked at its bases, for `signals.csv`."""
    spreads: dict[tuple[int, str, str], list[SpreadSignal]] = field(default_factory=dict)
    """The spreads that it looked at, by day and by their two markets, for the same file."""
    strips_seen: dict[str, set[tuple[int, Tenor | None]]] = field(default_factory=dict)
    """By market, each day and tenor whose strip it asked for. None stands for them all."""
    entries: set[str] = field(default_factory=set)
    """The entries of `markets` that it has looked at."""
    recorded: list[tuple[int, str, float]] = field(default_factory=list)
    """The day, the name and the value of each point that it gave to `book.record`."""
