"""A trade's own record, beside the netted ledger."""

from dataclasses import dataclass, field

from backtester.ledger.booked_legs import CashLeg, FutureLeg, Payment

_FULLY_HEDGED = 0.9
"""A hedge that is sized with no allowance for interest falls short of its futures by up to a tenth."""


@dataclass(slots=True, eq=False)
class BookedTrade:
    """The legs that one order dealt, and how they have fared. The dealer makes it for the ledger.

    Its result is worked out apart from the journal, so that each can check the other.
    """

    entry_day: int
    futures: list[FutureLeg]
    legs: list[CashLeg]
    fee: float
    promised: float | None = None
    """None for an order that locks in nothing."""
    name: str = ""
    """What the strategy called its package."""
    has_bare_cash: bool = field(default=False, init=False)
    """Whether its cash legs have much risk that its futures do not offset."""
    id: int = field(default=0, init=False)
    unpaid: dict[Payment, None] = field(default_factory=dict, init=False)
    """Its payments to come, as an ordered set."""
    held: int = field(default=0, init=False)
    """Its futures still held, summed without sign."""
    gross: float = field(default=0.0, init=False)
    """Its gross cash notional."""
    futures_flows: float = field(default=0.0, init=False)
    """Its fee and margin, each divided by `cash_growth` on its day, so that they can be grown to another."""
    cash_flows: float = field(default=0.0, init=False)
    """The same for its cash legs."""
    exit_cost: float | None = field(default=None, init=False)
    """The dealing costs of its unwind, if it had one."""
    closed_on: int | None = field(default=None, init=False)
    realised: float | None = field(default=None, init=False)

    @property
    def contract(self) -> str:
        """The name of its first future; empty if it has none."""
        return self.futures[0].contract.name if self.futures else ""

    @property
    def contracts(self) -> int:
        """The futures that it dealt, summed without sign."""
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
        ends = [payment.day for payment in self.unpaid if payment.day not in delivered]
        return max(ends + [leg.contract.settles_on for leg in self.futures if leg.held])
