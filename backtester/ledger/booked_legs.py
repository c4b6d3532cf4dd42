"""Legs as dealt. A cash leg is a list of payments to the books, which never ask its kind."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from backtester.conventions.contracts import Contract
from backtester.ledger.claims import Claim, FixingInterest, Growth
from backtester.marketdata.dealing_rates import Charge, DealingRates
from backtester.pricing.bills import bill_price

NO_CHARGE = Charge(0.0, 0.0)


@dataclass(slots=True, eq=False)
class Payment:
    """Money due to us on a day: `fixed`, plus `units` of a claim."""

    leg: "CashLeg"
    day: int
    fixed: float
    principal: float
    """The part that is not interest."""
    claim: Claim | None = None
    units: float = 0.0
    is_opening: bool = False


@dataclass(slots=True, eq=False)
class CashLeg(ABC):
    kind: ClassVar[str]
    account: ClassVar[str]
    interest_account: ClassVar[str]

    notional: float
    """Positive to lend, to hold a bill, or to receive a swap's fixed rate."""
    start: int
    end: int
    rate: float
    """After costs. For a floating leg, its spread to the rate that it floats on."""
    charge: Charge = field(default=NO_CHARGE, kw_only=True)
    """The costs in `rate`, where the order was priced leg by leg."""
    is_delivered: bool = field(default=False, kw_only=True)
    """Whether a future turned into it at expiry, so that no order dealt it."""
    opening_cents: int = field(default=0, init=False)
    closing_cents: int = field(default=0, init=False)
    paid_to_exit: float = field(default=0.0, init=False)
    """What `exit_cost` came to, if the leg was unwound."""

    @abstractmethod
    def payments(self, year_days: int) -> list[Payment]: ...

    @abstractmethod
    def exit_cost(self, rates: DealingRates) -> float:
        """What ending it today costs beyond its mark; negative where costs are saved."""

    @property
    def fixed_on(self) -> int | None:
        """The day from which its value moves with rates: 0 for the deal, None for never."""
        return 0

    @property
    def gross(self) -> float:
        """Its share of the gross cash notional."""
        return abs(self.notional)

    @property
    def borrowed(self) -> float:
        """The notional that a funding spread is paid on."""
        return max(-self.notional, 0.0)

    def grown_to(self, day: int, year_days: int) -> float:
        """Its notional, with interest at its own rate up to a day."""
        return self.notional * (1 + self.rate * max(day - self.start, 0) / year_days)

    def stop_borrowing(self, day: int) -> None:  # noqa: B027
        """Notes that a delivery has closed it, if it is a short sale."""

    def _worth(self, rate: float, rates: DealingRates) -> float:
        """Today's value of a rate on its notional, over the days left."""
        valuation, days = rates.valuation, self.end - max(self.start, rates.spot)
        return (
            abs(self.notional) * rate * days / valuation.year_days * valuation.discount(rates.day, self.end)
        )

    def _reversal_cost(self, rates: DealingRates) -> float:
        """The costs of the opposite deposit."""
        rates.rate(self.end)  # a mark may be carried or extrapolated, but a deal may not
        charge = rates.deposit_charge(self.notional < 0, self.end - max(self.start, rates.spot))
        return self._worth(charge.total, rates)

    def _opening(self, amount: float) -> Payment:
        return Payment(self, self.start, -amount, -amount, None, 0.0, True)


class DepositLeg(CashLeg):
    __slots__ = ()
    kind, account, interest_account = "deposit", "deposits", "deposit_interest"

    def payments(self, year_days: int) -> list[Payment]:
        due = self.notional * (1 + self.rate * (self.end - self.start) / year_days)
        return [self._opening(self.notional), Payment(self, self.end, due, self.notional)]

    def exit_cost(self, rates: DealingRates) -> float:
        return self._reversal_cost(rates)


@dataclass(slots=True, eq=False)
class FixingLeg(CashLeg):
    """A deposit or loan to be dealt at a contract's final fixing."""

    kind, account, interest_account = "fixing_deposit", "deposits", "deposit_interest"

    contract: Contract
    at_bid: bool = False
    """Whether it lends at that day's quoted bid."""

    def payments(self, year_days: int) -> list[Payment]:
        due = self.notional * (1 + self.rate * (self.end - self.start) / year_days)
        interest = FixingInterest(self.contract, self.at_bid)
        return [
            self._opening(self.notional),
            Payment(self, self.end, due, self.notional, interest, self.notional),
        ]

    def exit_cost(self, rates: DealingRates) -> float:
        if rates.day >= self.contract.last_day:
            return self._reversal_cost(rates)
        rates.rate(self.end)  # its mark is the forward, which must be today's
        spread = rates.valuation.quoted_spread(self.contract, rates.day) if self.at_bid else 0.0
        return -self._worth(abs(self.rate) + spread, rates)

    @property
    def fixed_on(self) -> int:
        return self.contract.last_day

    @property
    def gross(self) -> float:
        return 0.0  # it takes the place of a leg that matures as it starts


class RollLeg(CashLeg):
    """Cash lent or borrowed afresh each night, interest and all."""

    __slots__ = ()
    kind, account, interest_account = "overnight_roll", "rolls", "roll_interest"

    def payments(self, year_days: int) -> list[Payment]:
        grown = Growth(self.rate, self.start, self.end)
        return [
            self._opening(self.notional),
            Payment(self, self.end, 0.0, self.notional, grown, self.notional),
        ]

    def exit_cost(self, rates: DealingRates) -> float:
        """A roll pays its costs night by night, so ending it saves all that its mark holds for later ones."""
        valuation, first_saved = rates.valuation, max(self.start, rates.spot)
        as_dealt, cut_short = (Growth(self.rate, self.start, end) for end in (self.end, first_saved))
        return self.notional * (as_dealt.value(valuation, rates.day) - cut_short.value(valuation, rates.day))

    @property
    def fixed_on(self) -> None:
        return None


class SwapLeg(CashLeg):
    """An overnight index swap, settled net at its end."""

    __slots__ = ()
    kind, account, interest_account = "swap", "swaps", "swaps"

    def payments(self, year_days: int) -> list[Payment]:
        fixed = self.notional * (1 + self.rate * (self.end - self.start) / year_days)
        return [Payment(self, self.end, fixed, 0.0, Growth(None, self.start, self.end), -self.notional)]

    def exit_cost(self, rates: DealingRates) -> float:
        return self._worth(rates.mid_charge(self.end).total, rates)

    @property
    def borrowed(self) -> float:
        return 0.0


@dataclass(slots=True, eq=False)
class BillLeg(CashLeg):
    """`notional` is the face, and `rate` the discount rate."""

    kind, account, interest_account = "bill", "bills", "bill_borrowing"

    borrow_rate: float = 0.0
    """The cost of borrowing it, on the proceeds of a short sale."""
    borrowed_until: int = 0

    def payments(self, year_days: int) -> list[Payment]:
        cost = self.notional * bill_price(self.rate, self.end - self.start)
        payments = [self._opening(cost), Payment(self, self.end, self.notional, self.notional)]
        if fee := self._borrowing_fee(self.start):
            payments.append(Payment(self, self.borrowed_until, -fee, 0.0))
        return payments

    @property
    def fixed_on(self) -> int:
        return self.start

    def exit_cost(self, rates: DealingRates) -> float:
        spread = abs(self.notional) * rates.mid_charge(self.end).total * (self.end - rates.day) / 360
        return spread - self._borrowing_fee(rates.day) * rates.valuation.discount(
            rates.day, self.borrowed_until
        )

    def stop_borrowing(self, day: int) -> None:
        self.borrowed_until = day

    def _borrowing_fee(self, since: int) -> float:
        proceeds = self.borrowed * bill_price(self.rate, self.end - self.start)
        return float(proceeds * self.borrow_rate * max(self.borrowed_until - since, 0) / 360)


@dataclass(slots=True, eq=False)
class FutureLeg:
    contract: Contract
    contracts: int
    """Positive for long."""
    price: float
    deliverable: int = 0
    """The maturity of the bill to be delivered; 0 if the contract settles in cash."""
    hedged: float = 0.0
    """The share of its risk that the cash legs of the same trade offset, from 0 to 1."""
    held: int = field(default=0, init=False)
    """The contracts not yet closed."""
    exits: list[tuple[int, int]] = field(default_factory=list, init=False)
    """The day of each closing deal or final settlement, with the contracts closed, signed as held."""
    margin: float = field(default=0.0, init=False)
    """Its sales less its purchases: all its variation margin, once it is closed."""

    def delivered(self, final_price: float, face: float) -> list[CashLeg]:
        """What the contracts still held turn into at expiry."""
        if not self.deliverable:
            return []
        rate = 1 - final_price / 100
        return [BillLeg(self.held * face, self.contract.start, self.deliverable, rate, is_delivered=True)]
