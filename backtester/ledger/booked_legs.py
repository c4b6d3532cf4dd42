"""Legs as they were dealt. To the ledger a cash leg is a list of payments, and it never asks a leg's kind.

A pricing sheet makes the like legs of many trades as one, whose terms are arrays. So `payments` and `gross`
are written to serve numbers and arrays alike.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.indices import RateIndex
from backtester.ledger.claims import Claim, FixingInterest, OvernightGrowth
from backtester.marketdata.charges import BORROW, LEND, Charge
from backtester.marketdata.dealing_rates import DealingRates
from backtester.marketdata.rates import CashTerms
from backtester.marketdata.valuation import Valuation
from backtester.pricing.bills import bill_price
from backtester.pricing.forwards import growth

NO_CHARGE = Charge(0.0, 0.0)


@dataclass(slots=True, eq=False)
class Payment:
    """Money due to us on a day: `fixed`, plus `units` of a claim. A negative amount is due from us."""

    leg: "CashLeg"
    day: int
    fixed: float
    principal: float
    """The part that is not interest."""
    claim: Claim | None = None
    units: float = 0.0
    start: int = 0
    """Of the claim."""
    is_opening: bool = False
    """Whether it is the payment that starts its leg."""

    def paid_on(self, valuation: Valuation) -> int:
        """The day of its market's clock on which it is paid."""
        return valuation.paid_on[self.leg.terms.entry][self.day]

    def amount(self, valuation: Valuation) -> float:
        """What is paid, once any claim has been fixed."""
        floating = 0.0 if self.claim is None else self.claim.payoff(valuation, self.start, self.day)
        return self.fixed + self.units * float(floating)

    def value(self, valuation: Valuation, day: int) -> float:
        """Its worth on an earlier day."""
        floating = 0.0 if self.claim is None else self.claim.value(valuation, day, self.start, self.day)
        discount = valuation.rates[self.leg.terms.discounted_on].discount(day, self.day)
        return float(self.fixed * discount + self.units * floating)


@dataclass(slots=True, eq=False)
class CashLeg(ABC):
    """A deposit, roll, swap or bill in a trade. A sheet or the dealer makes it, and the ledger pays it."""

    kind: ClassVar[str]
    """Its name in `legs.csv`."""
    account: ClassVar[str]
    interest_account: ClassVar[str]
    """The journal's accounts for its principal and for the rest."""

    terms: CashTerms
    notional: float
    """Positive to lend, to hold a bill, or to receive a swap's fixed rate."""
    start: int
    end: int
    rate: float
    """A decimal, after costs. For a floating leg, its spread to the rate that it floats on."""
    charge: Charge[float] = field(default=NO_CHARGE, kw_only=True)
    """The costs in `rate`, where the order was priced leg by leg."""
    is_delivered: bool = field(default=False, kw_only=True)
    """Whether a future turned into it at expiry, so that no order dealt it."""
    paid_to_exit: float = field(default=0.0, init=False)
    """What `exit_cost` came to, if the leg was unwound."""

    @abstractmethod
    def payments(self) -> list[Payment]:
        """All that it pays or costs, if it is held to its end."""

    @abstractmethod
    def exit_cost(self, rates: DealingRates) -> float:
        """What ending it today costs beyond its mark; negative where costs are saved."""

    def principal_in(self, closing: float, unpaid: list[Payment], rates: DealingRates) -> float:
        """How much is not interest, of the money that takes the place of its unpaid payments today."""
        return sum(each.principal for each in unpaid)

    @property
    def index(self) -> RateIndex:
        return self.terms.index

    @property
    def fixed_on(self) -> int | None:
        """The day from which its value moves with rates: 0 for the deal, None for never."""
        return 0

    @property
    def years(self) -> float:
        """Those over which its rate is paid."""
        return (self.end - self.start) / self.index.year_days

    @property
    def gross(self) -> float:
        """Its share of the gross cash notional."""
        return abs(self.notional)

    @property
    def borrowed(self) -> float:
        """The notional that a funding spread is paid on."""
        return (abs(self.notional) - self.notional) / 2

    def grown_to(self, day: int) -> float:
        """Its notional, with interest at its own rate up to a day."""
        return float(self._with_interest(self.start, max(day, self.start)))

    def stop_borrowing(self, day: int) -> None:  # noqa: B027
        """Notes that a delivery has closed it, if it is a short sale."""

    def _worth(self, rate: float, rates: DealingRates) -> float:
        """Today's value of a rate on its notional, over the days left."""
        interest = abs(self.notional) * rate * self._days_left(rates) / self.index.year_days
        return float(interest * rates.discounting.discount(rates.day, self.end))

    def _reversal_cost(self, rates: DealingRates) -> float:
        """The costs of the opposite deposit."""
        rates.rate(self.end)  # a mark may be carried or extrapolated, but a deal may not
        charge = rates.deposit_charge(self._closing_side, self._days_left(rates))
        return self._worth(charge.total, rates)

    @property
    def _closing_side(self) -> int:
        return LEND if self.notional < 0 else BORROW

    def _days_left(self, rates: DealingRates) -> int:
        return self.end - max(self.start, rates.spot)

    def _opening(self, amount: float) -> Payment:
        return Payment(self, self.start, -amount, -amount, is_opening=True)

    def _with_interest(self, start: int, end: int) -> Any:
        return self.notional * growth(self.rate, end - start, self.index.year_days)

    def _overnight(self, spread: float | None) -> OvernightGrowth:
        return OvernightGrowth(self.terms.projected_on, self.terms.discounted_on, spread)


class DepositLeg(CashLeg):
    """Cash lent or borrowed at a fixed rate, and repaid with simple interest."""

    __slots__ = ()
    kind, account, interest_account = "deposit", "deposits", "deposit_interest"

    def payments(self) -> list[Payment]:
        repayment = Payment(self, self.end, self._with_interest(self.start, self.end), self.notional)
        return [self._opening(self.notional), repayment]

    def exit_cost(self, rates: DealingRates) -> float:
        return self._reversal_cost(rates)


@dataclass(slots=True, eq=False)
class FixingLeg(CashLeg):
    """A deposit or loan to be dealt at a contract's final fixing."""

    kind, account, interest_account = "fixing_deposit", "deposits", "deposit_interest"

    contract: Contract
    at_bid: bool = False
    """Whether it lends at that day's quoted bid."""
    new_money: float = 0.0
    """The part of its size that does not take the place of a leg of its trade which has matured."""

    def payments(self) -> list[Payment]:
        interest = FixingInterest(
            self.terms.projected_on, self.terms.discounted_on, self.contract, self.at_bid
        )
        fixed = self._with_interest(self.start, self.end)
        repayment = Payment(self, self.end, fixed, self.notional, interest, self.notional, self.start)
        return [self._opening(self.notional), repayment]

    def exit_cost(self, rates: DealingRates) -> float:
        """Before the fixing nothing has been dealt, so its costs are saved."""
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
        return self.new_money


class RollLeg(CashLeg):
    """Cash lent or borrowed afresh each night, interest and all."""

    __slots__ = ()
    kind, account, interest_account = "overnight_roll", "rolls", "roll_interest"

    def payments(self) -> list[Payment]:
        repayment = Payment(
            self, self.end, 0.0, self.notional, self._overnight(self.rate), self.notional, self.start
        )
        return [self._opening(self.notional), repayment]

    def exit_cost(self, rates: DealingRates) -> float:
        """A roll pays its costs night by night, so ending it saves all that its mark holds for later ones."""
        as_dealt, cut_short = (
            self._overnight(self.rate).value(rates.valuation, rates.day, self.start, end)
            for end in (self.end, max(self.start, rates.spot))
        )
        return float(self.notional * (as_dealt - cut_short))

    @property
    def fixed_on(self) -> None:
        return None


@dataclass(slots=True, eq=False)
class SwapLeg(CashLeg):
    """An overnight index swap. Each period is settled net at its end."""

    kind, account, interest_account = "swap", "swaps", "swaps"

    earlier_pay_days: tuple[int, ...] = ()
    """The ends of all its periods but the last. A swap of up to a year has none."""

    def payments(self) -> list[Payment]:
        return [
            Payment(
                self, end, self._with_interest(start, end), 0.0, self._overnight(None), -self.notional, start
            )
            for start, end in self._periods()
        ]

    def exit_cost(self, rates: DealingRates) -> float:
        charge, cost = rates.swap_or_bill_charge(self._closing_side, self.end).total, 0.0
        for start, end in self._periods():
            if (days_left := end - max(start, rates.spot)) > 0:
                interest = abs(self.notional) * charge * days_left / self.index.year_days
                cost += interest * rates.discounting.discount(rates.day, end)
        return cost

    def grown_to(self, day: int) -> float:
        """Its interest is paid out at the end of each period, and so starts again from the notional."""
        since = max([self.start, *(each for each in self.earlier_pay_days if each <= day)])
        return float(self._with_interest(since, max(day, since)))

    def _periods(self) -> Iterable[tuple[int, int]]:
        return pairwise((self.start, *self.earlier_pay_days, self.end))

    @property
    def borrowed(self) -> float:
        return 0.0


@dataclass(slots=True, eq=False)
class BillLeg(CashLeg):
    """A bill that is held or sold short. `notional` is its face, and `rate` its discount rate."""

    kind, account, interest_account = "bill", "bills", "bill_borrowing"

    borrow_rate: float = 0.0
    """The cost of borrowing it, on the proceeds of a short sale."""
    borrowed_until: int = 0

    def payments(self) -> list[Payment]:
        cost = self.notional * bill_price(self.rate, self.end - self.start)
        payments = [self._opening(cost), Payment(self, self.end, self.notional, self.notional)]
        if np.count_nonzero(fee := self._borrowing_fee(self.borrowed_until - self.start)):
            payments.append(Payment(self, self.borrowed_until, -fee, 0.0))
        return payments

    @property
    def fixed_on(self) -> int:
        return self.start if self.is_delivered else 0

    def exit_cost(self, rates: DealingRates) -> float:
        charge = rates.swap_or_bill_charge(self._closing_side, self.end).total * self._days_left(rates) / 360
        spread = abs(self.notional) * charge * rates.discounting.discount(rates.day, rates.spot)
        return float(spread - self._fee_saved(rates))

    def principal_in(self, closing: float, unpaid: list[Payment], rates: DealingRates) -> float:
        """A bill is dealt at its price, so all but the fee for the days on which it was borrowed."""
        whole_fee = sum(each.value(rates.valuation, rates.day) for each in unpaid if not each.principal)
        return closing - whole_fee - self._fee_saved(rates)

    def _fee_saved(self, rates: DealingRates) -> float:
        """Today's worth of the fee for the days after spot."""
        fee = self._borrowing_fee(max(self.borrowed_until - max(self.start, rates.spot), 0))
        return float(fee * rates.discounting.discount(rates.day, self.borrowed_until))

    def stop_borrowing(self, day: int) -> None:
        self.borrowed_until = day

    def _borrowing_fee(self, days: int) -> Any:
        proceeds = self.borrowed * bill_price(self.rate, self.end - self.start)
        return proceeds * self.borrow_rate * days / 360


class Exit(NamedTuple):
    """A closing deal in a future, or its final settlement."""

    day: int
    contracts: int
    """Signed as they were held."""
    price: float
    spread_paid: float
    """What it cost to cross to the bid or the ask."""
    is_netted: bool
    """Whether a conversion cancelled it against an opposite leg, at no market's price."""


_EXIT_WIDTH = len(Exit._fields)


@dataclass(slots=True, eq=False)
class FutureLeg:
    """The futures of one trade in one contract. The ledger pays their margin through a netted `Position`."""

    contract: Contract
    contracts: int
    """As dealt; positive for long."""
    price: float
    deliverable: int = 0
    """The maturity of a bill that is dealt at the final price, by delivery or at the auction; else 0."""
    hedged: float = 0.0
    """The share of its risk that the cash legs of the same trade offset, from 0 to 1."""
    curve: str = ""
    """The name of the curve of that trade's cash legs at fixed rates, beside which it is marked; if any."""
    converted_from: Contract | None = None
    """The contract of the same trade that the exchange turned into this one, so that no order dealt it."""
    held: int = field(default=0, init=False)
    """The contracts not yet closed."""
    exit_cells: tuple[Any, ...] = field(default=(), init=False)
    """The fields of each `Exit` in turn, so that closing makes no object."""

    @property
    def exits(self) -> list[Exit]:
        cells = self.exit_cells
        return [Exit(*cells[first : first + _EXIT_WIDTH]) for first in range(0, len(cells), _EXIT_WIDTH)]

    @property
    def margin(self) -> float:
        """Its sales less its purchases: all its variation margin, once it is closed."""
        point_value = self.contract.point_value
        margin, cells = -self.contracts * point_value * self.price, self.exit_cells
        for first in range(0, len(cells), _EXIT_WIDTH):
            _, contracts, price, _, _ = cells[first : first + _EXIT_WIDTH]
            margin += contracts * point_value * price
        return float(margin)

    def held_on(self, day: int) -> int:
        """The contracts that were not yet closed at the end of a day."""
        return self.contracts - sum(each.contracts for each in self.exits if each.day <= day)

    def delivered_bill(self, terms: CashTerms, final_price: float) -> BillLeg:
        """What the contracts still held turn into at expiry, if they have a `deliverable`."""
        face, rate = self.held * self.contract.market.bill_face, 1 - final_price / 100
        return BillLeg(terms, face, self.contract.start, self.deliverable, rate, is_delivered=True)
