"""What a strategy may ask for."""

import operator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

from backtester.carry.sheet import Financing

if TYPE_CHECKING:
    from backtester.engine.dealer import Dealer
    from backtester.engine.legs import Leg

Side: TypeAlias = Literal["long", "short"]


class Order:
    """Anything that `on_quote` yields. It is not an ABC, whose `isinstance` is slow in the daily loop."""

    __slots__ = ()

    def fill(self, dealer: "Dealer") -> None:
        """Books all of it, or raises `RefusedError` and books nothing."""
        raise NotImplementedError

    @property
    def futures(self) -> list[tuple[str, int]]:
        """The contracts that it would buy, negative to sell."""
        raise NotImplementedError


def whole_contracts(contracts: int) -> int:
    try:
        if 0 < abs(number := operator.index(contracts)) <= 10**9:
            return number
    except TypeError:
        pass
    raise ValueError(f"contracts must be a whole number other than zero, not {contracts!r}")


@dataclass(frozen=True, init=False)
class Package(Order):
    """Legs that fill together or not at all, and make one trade."""

    legs: tuple["Leg", ...]
    promised: float | None
    """The profit that you expect it to lock in, for the report."""

    def __init__(self, *legs: "Leg", promised: float | None = None) -> None:
        if not legs or not all(hasattr(leg, "deal") for leg in legs):
            raise ValueError("a Package takes one or more legs, such as Future(...) and Deposit(...)")
        if promised is not None and not abs(promised) <= 1e18:
            raise ValueError(f"promised must be an amount of money, not {promised!r}")
        object.__setattr__(self, "legs", legs)
        object.__setattr__(self, "promised", promised)

    def fill(self, dealer: "Dealer") -> None:
        dealer.package(self.legs, self.promised)

    @property
    def futures(self) -> list[tuple[str, int]]:
        return [future for leg in self.legs for future in leg.futures]


@dataclass(slots=True)
class Outright(Order):
    """Bare futures. They close this strategy's opposite bare futures, oldest first, before opening any."""

    contract: str
    contracts: int

    def fill(self, dealer: "Dealer") -> None:
        dealer.outright(self.contract, self.contracts)

    @property
    def futures(self) -> list[tuple[str, int]]:
        return [(self.contract, self.contracts)]


@dataclass(slots=True)
class CashAndCarry(Order):
    """A future and its hedge, sized at the fill."""

    contract: str
    contracts: int
    financing: Financing
    period_days: int
    """As it was signalled. For a bill this says which is to be delivered."""

    def fill(self, dealer: "Dealer") -> None:
        dealer.cash_and_carry(self.contract, self.contracts, self.financing, self.period_days)

    @property
    def futures(self) -> list[tuple[str, int]]:
        return [(self.contract, self.contracts)]


@dataclass(slots=True)
class Unwind(Order):
    opened_by: int
    """The number of the order that opened the trade, which a replay of the orders keeps."""
    contract: str

    def fill(self, dealer: "Dealer") -> None:
        dealer.unwind(self.opened_by)

    @property
    def futures(self) -> list[tuple[str, int]]:
        return [(self.contract, 0)]


@dataclass(slots=True)
class Declined(Order):
    """A signal that the strategy will not trade. It is recorded with the refusals."""

    contract: str
    reason: str

    def fill(self, dealer: "Dealer") -> None:
        dealer.refuse(self.reason)

    @property
    def futures(self) -> list[tuple[str, int]]:
        return [(self.contract, 0)]
