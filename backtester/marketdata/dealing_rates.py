"""The prices and cash rates that can be dealt on one day, with what each deal costs."""

from functools import cached_property

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.costs import Costs, DailyCosts
from backtester.conventions.days import Floats, Ints, to_date
from backtester.conventions.indices import CurveKind
from backtester.marketdata.cash_curves import NO_ROW
from backtester.marketdata.charges import Charge, Charges
from backtester.marketdata.rates import CashTerms
from backtester.marketdata.timing import Moment
from backtester.marketdata.valuation import Valuation
from backtester.pricing.forwards import growth
from backtester.pricing.term_swaps import floating_value


class RefusedError(Exception):
    """An order cannot be dealt. The message is its recorded reason."""


class NoQuoteError(RefusedError):
    """An order cannot be dealt today, though it might be on a later day."""


class LapsedError(RefusedError):
    """An order's chance has passed, so one that was waiting lapses."""


def live_contract(valuation: Valuation, name: str, day: int) -> Contract:
    """A contract of any market. Raises `RefusedError` unless it can still be traded."""
    if (contract := valuation.data.contracts.get(name)) is None:
        raise RefusedError(f"the data has no contract {name}")
    if not contract.trades_on(day):
        if contract.becomes:
            raise RefusedError(f"{name} became {contract.becomes} on {to_date(contract.final_day)}")
        raise RefusedError(f"{name} expired on {to_date(contract.last_day)}")
    if contract.is_void and not contract.becomes:
        raise RefusedError(f"{name} never settled to its rate, which ceased first")
    return contract


def quoted_future(valuation: Valuation, name: str, day: int) -> tuple[Contract, float]:
    """A live contract, with its open or close, whichever the run deals at. Else raises `RefusedError`."""
    try:
        contract, price = valuation.data.contracts[name], valuation.dealing_prices[day][name]
    except KeyError:
        live_contract(valuation, name, day)
        raise NoQuoteError(f"{name} has no {valuation.price_field} on {to_date(day)}") from None
    if day >= contract.last_day or contract.is_void:
        live_contract(valuation, name, day)
    return contract, price


class DealingRates:
    """One market's cash rates on one day, as an order meets it. Whatever cannot be dealt raises
    `RefusedError`.

    The dealer makes one a day to price the legs of packages and unwinds. A `side` is `LEND` or `BORROW`.
    """

    def __init__(self, valuation: Valuation, entry: str, costs: Costs, day: int) -> None:
        self.valuation, self.day, self._costs = valuation, day, costs
        self.terms = terms = valuation.rates.terms[entry]
        self.index, self.discounting = terms.index, valuation.rates[terms.discounted_on]
        self.spot: int = valuation.rates[entry].spot.item(day)
        self._futures, self._cash, self._fixings = valuation.data.of(entry)
        self._timing = valuation.timing[entry]

    def require_quotes(self, kind: CurveKind, leg_name: str) -> None:
        """Refuses a leg that is dealt on another kind of quote than this market has."""
        if kind != self._cash.deals:
            raise RefusedError(f"market {self._futures.market.name} has no quotes for a {leg_name}")

    def rate(self, end: int) -> float:
        """The curve's rate from spot to `end`, before costs."""
        rate = self._cash.dealing_rate(self._row, np.array([end - self.spot])).item()
        if np.isnan(rate):
            raise NoQuoteError(f"there is no cash quote for {to_date(end)} on {to_date(self.day)}")
        return float(rate)

    def par_rate(self, start: int, end: int) -> float:
        """The fixed rate, before costs, at which a swap from `start` to `end` is worth nothing."""
        pay_days = self.index.swap_pay_days(start, end)
        if start == self.spot and len(pay_days) == 1:
            return self.rate(end)
        days, year_days = np.array([start, *pay_days]), self.index.year_days
        rates = np.array([self.rate(day) if day > self.spot else 0.0 for day in days.tolist()])
        discounts = 1 / growth(rates, days - self.spot, year_days)
        return float((discounts[0] - discounts[-1]) / (np.diff(days) / year_days * discounts[1:]).sum())

    @property
    def swap_terms(self) -> CashTerms | None:
        """Of its swaps against a term fixing, if it has any."""
        return self.valuation.rates.swap_terms.get(self.terms.entry)

    @property
    def term_months(self) -> int:
        return self._futures.history.term_months

    def term_swap_rate(self, days: Ints, years: Floats) -> float:
        """The par rate, before costs, of such a swap with these `reset_days` and `fixed_years`."""
        self.require_swaps_to(days[-1])
        rates, today = self.valuation.rates, np.full(len(days), self.day)
        terms = rates.swap_terms[self.terms.entry]
        log_growth = -np.log(rates[terms.projected_on].discount(today, days))
        discounts = rates[terms.discounted_on].discount(today[1:], days[1:])
        return float(floating_value(log_growth[1:] - log_growth[0], discounts) / (years @ discounts))

    def require_swaps_to(self, end: int) -> None:
        """Refuses a deal in such a swap, unless the day's own quotes reach its end."""
        if not self._timing.knows_swaps:
            raise RefusedError("this market's swap quotes are not known until the close")
        swaps = self._cash.swaps
        if not swaps or (row := swaps.dealing_row(self.day)) == NO_ROW or swaps.last_maturity[row] < end:
            raise NoQuoteError(f"there is no swap quote for {to_date(end)} on {to_date(self.day)}")

    def term_swap_charge(self) -> Charge[float]:
        return _single(Charges(self._cash, np.array([NO_ROW]), self._todays_costs).term_swap())

    def deposit_charge(self, side: int, days: int) -> Charge[float]:
        charge = _single(self._charges.deposit(side, np.array([days])))
        if np.isnan(charge.spread):
            raise NoQuoteError(f"there is no bid for {days} days on {to_date(self.day)}")
        return charge

    def fixing_spread(self, side: int, days: int) -> tuple[float, bool]:
        """What is added to a later fixing, and whether the bid that is then quoted takes off more."""
        charge = _single(self._charges.at_fixing(side, np.array([days])))
        return charge.as_spread(side), self._charges.lends_at_bid(side)

    def overnight_charge(self, side: int) -> Charge[float]:
        """A roll needs the latest fixing, but no curve that day."""
        self._require_a_curve()
        if self._timing.now(self.day) < Moment.MORNING:
            raise RefusedError("the last overnight rate is published after the open")
        if np.isnan(self._fixings.fresh[self.day]):
            raise NoQuoteError(f"the latest overnight rate is missing on {to_date(self.day)}")
        return _single(Charges(self._cash, np.array([NO_ROW]), self._todays_costs).overnight(side))

    def swap_or_bill_charge(self, side: int, end: int) -> Charge[float]:
        """For a swap or a bill that ends on `end`."""
        self.rate(end)  # a mark may be carried or extrapolated, but a deal may not
        return _single(self._charges.swap_or_bill(side, np.array([end - self.spot])))

    def settlement_day(self, maturity: int) -> int:
        """Of a deal in a bill."""
        return int(self._cash.settlement_day(self._row, maturity).item())

    @property
    def bill_borrow_rate(self) -> float:
        """The yearly cost of borrowing a bill, as a decimal."""
        return float(self._todays_costs.bill_borrow.item())

    def _require_a_curve(self) -> None:
        if not len(self._cash.days):
            raise RefusedError(
                f"market {self._futures.market.name} has no curve on which to deal or mark cash"
            )

    @cached_property
    def _todays_costs(self) -> DailyCosts:
        return self._costs.on(np.array([self.day]))

    @cached_property
    def _charges(self) -> Charges:
        return Charges(self._cash, self._row, self._todays_costs)

    @cached_property
    def _row(self) -> Ints:
        self._require_a_curve()
        if not self._timing.knows_cash_on(self.day):
            raise RefusedError(self._timing.why_no_cash)
        rows: Ints = self._cash.dealing_row(np.array([self.day]))
        if rows[0] == NO_ROW:
            raise NoQuoteError(f"there are no cash quotes on {to_date(self.day)}")
        return rows


def _single(charge: Charge[Floats]) -> Charge[float]:
    return Charge(float(charge.spread.item()), float(charge.commission.item()))
