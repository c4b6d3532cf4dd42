"""The legs of a `Package`, as a strategy asks for them. Each is priced when the order is dealt."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from math import isfinite

from backtester.conventions.days import LAST_DATE, to_date, to_day
from backtester.conventions.tenors import Tenor
from backtester.engine.orders import whole_contracts
from backtester.ledger.booked_legs import BillLeg, CashLeg, DepositLeg, FixingLeg, FutureLeg, RollLeg, SwapLeg
from backtester.marketdata.dealing_rates import Charge, DealingRates, RefusedError


class Leg(ABC):
    @abstractmethod
    def deal(self, rates: DealingRates) -> FutureLeg | CashLeg:
        """Raises `RefusedError` if it cannot be priced."""

    @property
    def futures(self) -> list[tuple[str, int]]:
        return []


@dataclass(frozen=True)
class Future(Leg):
    contract: str
    contracts: int
    """Positive to buy, negative to sell."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "contracts", whole_contracts(self.contracts))

    def deal(self, rates: DealingRates) -> FutureLeg:
        return future_leg(rates, self.contract, self.contracts)

    @property
    def futures(self) -> list[tuple[str, int]]:
        return [(self.contract, self.contracts)]


def future_leg(rates: DealingRates, name: str, contracts: int) -> FutureLeg:
    contract = rates.contract(name)
    return FutureLeg(contract, contracts, rates.price(name), contract.deliverable)


@dataclass(frozen=True)
class _Cash(Leg):
    amount: float

    def __post_init__(self) -> None:
        if not (isfinite(self.amount) and 0.01 <= abs(self.amount) <= 1e14):
            raise ValueError(f"amount must be money, positive or negative, not {self.amount!r}")
        object.__setattr__(self, "amount", float(self.amount))

    @property
    def _sign(self) -> int:
        return 1 if self.amount > 0 else -1

    def _needs(self, rates: DealingRates, *settlements: str) -> None:
        if (spec := rates.valuation.data.spec).settlement not in settlements:
            raise RefusedError(f"market {spec.name} has no quotes for a {type(self).__name__}")


def _date_or_tenor(text: str) -> date | str:
    with suppress(ValueError):
        Tenor.parse(text)
        return text
    try:
        return datetime.fromisoformat(text).date()
    except ValueError:
        raise ValueError(f"{text!r} is not a tenor or a date; write it as 1W, 3M or 2001-06-04") from None


@dataclass(frozen=True)
class _Term(_Cash):
    end: date | str
    """A date, which may be ISO text, or a tenor from spot such as "3M"."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.end, date):
            object.__setattr__(self, "end", _date_or_tenor(str(self.end)))

    def _end(self, rates: DealingRates) -> int:
        if isinstance(self.end, date):
            end = to_day(self.end)
        else:
            tenor = Tenor.parse(self.end)
            too_long = tenor.nominal_days > 3660
            end = 10**6 if too_long else int(rates.valuation.data.spec.value_days.add(rates.spot, tenor))
        if not rates.spot < end <= to_day(LAST_DATE):
            raise RefusedError(f"a leg that starts on {to_date(rates.spot)} cannot end at {self.end}")
        return end


class Deposit(_Term):
    """Lends `amount` from spot to `end` at the curve's rate, after costs. A negative amount borrows."""

    def deal(self, rates: DealingRates) -> CashLeg:
        self._needs(rates, "term_fixing")
        end = self._end(rates)
        charge = rates.deposit_charge(self.amount > 0, end - rates.spot)
        return DepositLeg(
            self.amount, rates.spot, end, rates.rate(end) - self._sign * charge.total, charge=charge
        )


class OvernightRoll(_Term):
    """Lends `amount` night by night from spot to `end`, at the rates that come. A negative amount borrows."""

    def deal(self, rates: DealingRates) -> CashLeg:
        charge = rates.overnight_charge(self.amount > 0)
        return RollLeg(self.amount, rates.spot, self._end(rates), -self._sign * charge.total, charge=charge)


class Swap(_Term):
    """An overnight index swap from spot to `end`. A positive `amount` receives the fixed rate."""

    def deal(self, rates: DealingRates) -> CashLeg:
        self._needs(rates, "compounded", "mean")
        end = self._end(rates)
        charge = rates.mid_charge(end)
        return SwapLeg(
            self.amount, rates.spot, end, rates.rate(end) - self._sign * charge.total, charge=charge
        )


class Bill(_Term):
    """Buys `amount` of face of the bill that matures at `end`. A negative amount sells it short."""

    def deal(self, rates: DealingRates) -> CashLeg:
        self._needs(rates, "delivery")
        end = self._end(rates)
        charge = rates.mid_charge(end)
        rate = rates.rate(end) - self._sign * charge.total
        return BillLeg(self.amount, rates.spot, end, rate, rates.costs.bill_borrow, end, charge=charge)


@dataclass(frozen=True)
class FixingDeposit(_Cash):
    """Lends `amount` over a contract's deposit period, at its final fixing. A negative amount borrows."""

    contract: str

    def deal(self, rates: DealingRates) -> CashLeg:
        self._needs(rates, "term_fixing")
        contract = rates.contract(self.contract)
        charge = rates.deposit_charge(self.amount > 0, contract.end - contract.start)
        at_bid = self.amount > 0 and rates.valuation.data.cash.bids is not None
        rate = -self._sign * (Charge(0, charge.commission) if at_bid else charge).total
        return FixingLeg(self.amount, contract.start, contract.end, rate, contract, at_bid, charge=charge)
