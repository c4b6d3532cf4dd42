"""A trade's own record, beside the netted ledger."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from backtester.ledger.booked_legs import CashLeg, FutureLeg, Payment
from backtester.marketdata.valuation import Valuation

_FULLY_HEDGED = 0.9
"""A hedge that is sized with no allowance for interest falls short of its futures by up to a tenth."""


class Sheet(Protocol):
    """A pricing sheet, as the books know it."""

    def legs(self, row: Any, side: int, contracts: Any) -> list[CashLeg]:
        """The cash legs of one trade, or of arrays of trades. A leg that a trade lacks has no notional."""


@dataclass(slots=True)
class SheetRow:
    """A trade's cash legs, for as long as nobody has asked to see them."""

    sheet: Sheet
    row: int
    side: int
    contracts: int


@dataclass(slots=True, eq=False)
class BookedTrade:
    """The legs that one order dealt, and how they have fared. The dealer makes it for the ledger.

    Its result is worked out apart from the journal, so that each can check the other.
    """

    entry_day: int
    futures: list[FutureLeg]
    cash: list[CashLeg] | SheetRow | tuple[()]
    """Read it through `legs`. It is false for a trade with no cash legs."""
    fee: float
    promised: float | None = None
    """None for an order that locks in nothing."""
    name: str = ""
    """What the strategy called its package."""
    gross: float = field(default=0.0, init=False)
    """Its gross cash notional."""
    paid_until: int = field(default=0, init=False)
    """The day on which its last payment is made; 0 if there is none."""
    has_bare_cash: bool = field(default=False, init=False)
    """Whether its cash legs have much risk that its futures do not offset."""
    is_given: bool = field(default=False, init=False)
    """Whether it is of the config's `positions`, and so was dealt at prices of its own."""
    given_exits: tuple[int, ...] = field(default=(), init=False)
    """The places, among its last future's exits, of those that were fills of the config's `positions`."""
    id: int = field(default=0, init=False)
    held: int = field(default=0, init=False)
    """Its futures still held, summed without sign."""
    _payments: list[Payment] | None = field(default=None, init=False)
    futures_flows: float = field(default=0.0, init=False)
    """Its fee and margin, each divided by `cash_growth` on its day, so that they can be grown to another."""
    cash_flows: float = field(default=0.0, init=False)
    """The same for its cash legs. Both, and `realised`, are as of the ledger's last `catch_up`."""
    exit_cost: float | None = field(default=None, init=False)
    """The dealing costs of its unwind, if it had one."""
    closed_on: int | None = field(default=None, init=False)
    realised: float | None = field(default=None, init=False)

    @property
    def legs(self) -> list[CashLeg]:
        """Its cash legs."""
        if isinstance(cash := self.cash, SheetRow):
            self.cash = [leg for leg in cash.sheet.legs(cash.row, cash.side, cash.contracts) if leg.notional]
        elif not isinstance(self.cash, list):
            self.cash = []
        return self.cash

    @property
    def payments(self) -> list[Payment]:
        """Those of its cash legs, paid or to come. The ledger takes out any that it cancels."""
        if self._payments is None:
            self._payments = [payment for leg in self.legs for payment in leg.payments()]
        return self._payments

    def unpaid(self, valuation: Valuation, day: int) -> list[Payment]:
        """The payments that are still to come after a day."""
        return (
            [each for each in self.payments if each.paid_on(valuation) > day] if self.paid_until > day else []
        )

    def curve_ends(self, curve: str, day: int) -> Iterator[int]:
        """The days to which its cash legs read the curve of this name on a day."""
        for leg in self.legs:
            if leg.terms.projected_on == curve and leg.fixed_on is not None and leg.fixed_on <= day:
                yield from (leg.start, leg.end)

    @property
    def is_spread(self) -> bool:
        """Whether it was dealt in several futures, with no cash at a fixed rate."""
        return len(self.futures) > 1 and self.futures[1].converted_from is None and not self.futures[0].curve

    @property
    def contract(self) -> str:
        """The name of its first future; empty if it has none."""
        return self.futures[0].contract.name if self.futures else ""

    @property
    def contracts(self) -> int:
        """The futures that it dealt, summed without sign."""
        if len(self.futures) == 1:
            return abs(self.futures[0].contracts)
        return sum(abs(leg.contracts) for leg in self.futures if leg.converted_from is None)

    @property
    def dealt_futures(self) -> list[FutureLeg]:
        """Its futures, without any that the exchange made from the others."""
        return [leg for leg in self.futures if leg.converted_from is None]

    def opened_on(self, leg: FutureLeg) -> int:
        """The day of one of its futures' deal, or of the conversion that made it."""
        return self.entry_day if leg.converted_from is None else leg.converted_from.final_day

    @property
    def is_hedged(self) -> bool:
        """Whether it has futures, and they and its cash legs offset most of each other's risk."""
        return self.has_hedged_futures and not self.has_bare_cash

    @property
    def has_hedged_futures(self) -> bool:
        """Whether it has futures, and its cash legs offset most of the risk of each."""
        return bool(self.futures) and all(leg.hedged > 0.75 for leg in self.futures)

    @property
    def has_bare_futures(self) -> bool:
        """Whether its result hangs on the prices of futures that its cash legs do not offset."""
        if any(
            leg.hedged < _FULLY_HEDGED and abs(leg.contracts) * (1 - leg.hedged) >= 1 for leg in self.futures
        ):
            return True
        return bool(self.futures) and not self.has_hedged_futures

    @property
    def side(self) -> str:
        """Of its first future; with none, of its first cash leg, where lending is long."""
        size = self.futures[0].contracts if self.futures else self.legs[0].notional
        return "long" if size > 0 else "short"

    @property
    def end_day(self) -> int:
        """When it closed, or is due to."""
        if self.closed_on is not None:
            return self.closed_on
        delivered = {leg.deliverable for leg in self.futures if leg.held}
        ends = [payment.day for payment in self.payments if payment.day not in delivered]
        return max(ends + [leg.contract.settles_on for leg in self.futures if leg.held])
