"""What a strategy may ask for. Orders are plain data, which the dealer reads."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from backtester.authoring.legs import Future, Leg
from backtester.carry.sheet import Financing
from backtester.conventions.errors import BacktesterError

Side: TypeAlias = Literal["long", "short"]

LONGEST_NAME, LONGEST_REASON = 200, 1_000
"""In characters. Such text is written on every row that it concerns, and shown on the page."""


def check_length(text: str, what: str, most: int = LONGEST_NAME) -> None:
    """Raises `BacktesterError`, which calls the text `what`, if it is too long for the run's tables."""
    if len(text) > most:
        raise BacktesterError(f"{what} may have up to {most:,} characters, and this has {len(text):,}")


class FuturesWanted(NamedTuple):
    """The futures in one contract that an order asks for."""

    contract: str
    contracts: int
    """Negative to sell; 0 for an order that only concerns the contract, as an unwind does."""


class Order:
    """Anything that `on_quote` yields. Make one with a `Basis`, with the `Book`, or as a `Package`."""

    # It is not an ABC, whose `isinstance` is slow in the daily loop.
    __slots__ = ()


@dataclass(frozen=True, init=False)
class Package(Order):
    """An order for legs that fill together or not at all, and make one trade.

    Close it with `book.unwind`, since the opposite package would be a second trade.
    """

    legs: tuple[Leg, ...]
    """One or more futures and cash legs."""
    promised: float | None
    """The profit that you expect the whole trade to lock in, after costs."""
    name: str | None
    """What the tables call its trade, and by which `book.trades` finds it. Up to 200 characters."""

    def __init__(self, *legs: Leg, promised: float | None = None, name: str | None = None) -> None:
        if not legs or not all(isinstance(leg, Leg) for leg in legs):
            raise ValueError("a Package takes one or more legs, such as Future(...) and Deposit(...)")
        if promised is not None and not abs(promised) <= 1e18:
            raise ValueError(f"promised must be an amount of money, not {promised!r}")
        if name is not None and not (isinstance(name, str) and name.strip() and len(name) <= LONGEST_NAME):
            raise ValueError(f"name must be text of up to {LONGEST_NAME} characters, not {name!r:.250}")
        for leg in legs:
            if isinstance(leg, Future):
                check_length(str(leg.contract), "a contract's name")
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "legs", legs)
        object.__setattr__(self, "promised", promised)


class StripPackage(Package):
    """A contract against its strip. Its promise, like a cash-and-carry's, is that of its fill."""


@dataclass(frozen=True, slots=True)
class Outright(Order):
    """Bare futures. They close this strategy's opposite bare futures, oldest first, before opening any."""

    contract: str
    contracts: int


@dataclass(slots=True)
class CashAndCarry(Order):
    """A future and its hedge, which is sized from the pricing sheet at the fill."""

    contract: str
    contracts: int
    financing: Financing
    period_days: int
    """As it was signalled. For a bill this says which is to be delivered."""


@dataclass(slots=True)
class Unwind(Order):
    """Closes every leg of an open trade at the day's quotes."""

    opened_by: int
    """The number of the order that opened the trade."""
    contract: str
    contracts: int = 0
    """In a replay, the part of a lot of bare futures that an order closed."""


@dataclass(slots=True)
class Declined(Order):
    """A signal that the strategy will not trade. It is recorded with the refusals."""

    contract: str
    reason: str


class GivenLeg(NamedTuple):
    """One row of the config's `positions`, as it was dealt. A rate is a decimal."""

    kind: str
    market: str
    contract: str
    size: float
    """Contracts, or money."""
    price_or_rate: float
    start: int
    end: int


@dataclass(frozen=True)
class Given(Order):
    """A trade of the config's `positions`. It was dealt already, so no limit, test or delay applies to it."""

    day: int
    legs: tuple[GivenLeg, ...]
    name: str
    fee: float

    @property
    def is_lot(self) -> bool:
        """Whether it is bare futures, which an order the other way closes."""
        return not self.name and self.legs[0].kind == "future"

    def resized(self, contracts: int) -> "Given":
        """Some of a lot's contracts, with their share of its fee."""
        (leg,) = self.legs
        return Given(self.day, (leg._replace(size=contracts),), self.name, self.fee * contracts / leg.size)


@dataclass(slots=True, kw_only=True)
class GivenExit(Unwind):
    """In a replay, the closing of some of a lot by a fill of the config's `positions`."""

    price: float
    fee: float
    """For each contract."""


def futures_in(order: Order) -> list[FuturesWanted]:
    """The futures that an order names, in its own order."""
    match order:
        case Outright() | CashAndCarry():
            return [FuturesWanted(order.contract, order.contracts)]
        case Unwind() | Declined():
            return [FuturesWanted(order.contract, 0)]
        case Given():
            return [FuturesWanted(leg.contract, int(leg.size)) for leg in order.legs if leg.kind == "future"]
        case Package():
            futures = (leg for leg in order.legs if isinstance(leg, Future))
            return [FuturesWanted(leg.contract, leg.contracts) for leg in futures]
    return []


def as_outright(package: Package) -> Outright | None:
    """A package of one future with no promise and no name is the same order as `book.buy` or `book.sell`."""
    first = package.legs[0]
    if (
        len(package.legs) == 1
        and isinstance(first, Future)
        and package.promised is None
        and package.name is None
    ):
        return Outright(first.contract, first.contracts)
    return None
