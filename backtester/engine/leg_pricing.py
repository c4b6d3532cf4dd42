"""Turning each leg that a strategy asks for into a leg that the ledger can book, at the day's rates."""

from datetime import date
from functools import singledispatch

from backtester.authoring import legs
from backtester.conventions.days import FIRST_DATE, LAST_DATE, Floats, Ints, to_date, to_day
from backtester.conventions.indices import RateIndex
from backtester.conventions.tenors import Tenor
from backtester.conventions.term_swaps import fixed_years, reset_days
from backtester.ledger.booked_legs import BillLeg, CashLeg, DepositLeg, FixingLeg, FutureLeg, RollLeg, SwapLeg
from backtester.ledger.reset_legs import ResetLeg, TermSwapLeg
from backtester.marketdata.charges import BORROW, LEND
from backtester.marketdata.dealing_rates import DealingRates, RefusedError, live_contract, quoted_future
from backtester.marketdata.rates import CashTerms

_LONGEST_TENOR_DAYS = 50 * 360
"""The calendars' tables reach no further past the last date."""
_END_OF_MONTH_DAYS = 5
"""A deposit from a month's end runs to a month's end, which may be so far from a swap's date."""


@singledispatch
def price_leg(leg: legs.Leg, rates: DealingRates) -> FutureLeg | CashLeg:
    """The leg as it would be booked, after costs. Raises `RefusedError` if it cannot be dealt."""
    raise TypeError(f"{leg!r} is not a leg that can be dealt")


@price_leg.register
def _future(leg: legs.Future, rates: DealingRates) -> FutureLeg:
    contract, price = quoted_future(rates.valuation, leg.contract, rates.day)
    return FutureLeg(contract, leg.contracts, price, contract.deliverable)


@price_leg.register
def _deposit(leg: legs.Deposit, rates: DealingRates) -> CashLeg:
    rates.require_quotes("deposit", type(leg).__name__)
    end, side = _end(leg, rates), _side(leg)
    charge = rates.deposit_charge(side, end - rates.spot)
    rate = charge.applied(rates.rate(end), side)
    return DepositLeg(rates.terms, leg.amount, rates.spot, end, rate, charge=charge)


@price_leg.register
def _roll(leg: legs.OvernightRoll, rates: DealingRates) -> CashLeg:
    charge = rates.overnight_charge(side := _side(leg))
    spread = charge.as_spread(side)
    return RollLeg(rates.terms, leg.amount, rates.spot, _end(leg, rates), spread, charge=charge)


@price_leg.register
def _swap(leg: legs.Swap, rates: DealingRates) -> CashLeg:
    if not rates.swap_terms:
        rates.require_quotes("swap", type(leg).__name__)
    start, end = rates.spot if leg.start is None else _day_of(leg.start, leg, rates), _end(leg, rates)
    if start is None or not rates.spot <= start < end:
        raise RefusedError(
            f"a swap cannot start at {leg.start}: spot is {to_date(rates.spot)}, and it ends on "
            f"{to_date(end)}"
        )
    if terms := rates.swap_terms:
        return _term_swap(leg, rates, terms, start, end)
    charge = rates.swap_or_bill_charge(_side(leg), end)
    rate, pay_days = (
        charge.applied(rates.par_rate(start, end), _side(leg)),
        rates.index.swap_pay_days(start, end),
    )
    return SwapLeg(rates.terms, leg.amount, start, end, rate, tuple(pay_days[:-1]), charge=charge)


def term_swap_days(index: RateIndex, term: int, start: int, end: int) -> tuple[Ints, Floats]:
    """A swap's `reset_days` and `fixed_years`. An end a few days from a whole period's stands for that."""
    days = reset_days(index, start, term * max(round((end - start) / 30.44 / term), 1), term)
    if abs(days[-1] - end) > _END_OF_MONTH_DAYS:
        raise RefusedError(
            f"a swap against the {term}M fixing runs for whole periods, so one from {to_date(start)} can end "
            f"on {to_date(days[-1])}, and not on {to_date(end)}"
        )
    return days, fixed_years(index, days, term)


def _term_swap(leg: legs.Swap, rates: DealingRates, terms: CashTerms, start: int, end: int) -> CashLeg:
    (days, years), charge = (
        term_swap_days(rates.index, rates.term_months, start, end),
        rates.term_swap_charge(),
    )
    rate = charge.applied(rates.term_swap_rate(days, years), _side(leg))
    return TermSwapLeg(terms, leg.amount, int(days[0]), int(days[-1]), rate, days, years, charge=charge)


@price_leg.register
def _reset_deposit(leg: legs.ResetDeposit, rates: DealingRates) -> CashLeg:
    start, end, side = to_day(leg.start), to_day(leg.end), _side(leg)
    expected, (spread, at_bid) = (
        rates.deposit_charge(side, end - start),
        rates.fixing_spread(side, end - start),
    )
    fixing_day = rates.valuation.rates[rates.terms.projected_on].cash.resets.fixed_on.item(start)
    return ResetLeg(rates.terms, leg.amount, start, end, spread, fixing_day, at_bid, charge=expected)


@price_leg.register
def _bill(leg: legs.Bill, rates: DealingRates) -> CashLeg:
    rates.require_quotes("bill", type(leg).__name__)
    charge = rates.swap_or_bill_charge(_side(leg), end := _end(leg, rates))
    rate = charge.applied(rates.rate(end), _side(leg))
    start = rates.settlement_day(end)
    return BillLeg(rates.terms, leg.amount, start, end, rate, rates.bill_borrow_rate, end, charge=charge)


@price_leg.register
def _fixing_deposit(leg: legs.FixingDeposit, rates: DealingRates) -> CashLeg:
    rates.require_quotes("deposit", type(leg).__name__)
    contract, side = live_contract(rates.valuation, leg.contract, rates.day), _side(leg)
    if contract.is_void:
        raise RefusedError(f"{contract.name} never settled to its rate, which ceased first")
    start, end = contract.start, contract.end
    expected = rates.deposit_charge(side, end - start)
    spread, at_bid = rates.fixing_spread(side, end - start)
    return FixingLeg(rates.terms, leg.amount, start, end, spread, contract, at_bid, charge=expected)


def _side(leg: legs.CashAmount) -> int:
    return LEND if leg.amount > 0 else BORROW


def _day_of(when: date | str, leg: legs.Leg, rates: DealingRates) -> int | None:
    """The business day that a date or a tenor from spot stands for; None if that is too far to count."""
    if isinstance(when, date):
        return _rolled(to_day(when), leg, rates) if FIRST_DATE.year <= when.year <= LAST_DATE.year else None
    tenor = Tenor.parse(when)
    return (
        int(rates.index.tenor_end(rates.spot, tenor)) if tenor.nominal_days <= _LONGEST_TENOR_DAYS else None
    )


def _rolled(day: int, leg: legs.Leg, rates: DealingRates) -> int:
    """Cash can be repaid only on a business day, and earns interest until then.

    A swap is modified following, unless it is cut to a contract's period, which no holiday moves.
    """
    calendar = rates.index.value_days
    if calendar.is_open[day] or not isinstance(leg, legs.Swap):
        return int(calendar.following[day])
    contracts = rates.valuation.data.contracts.values()
    is_a_contracts = any(day in (each.start, each.end) for each in contracts)
    return day if is_a_contracts else int(calendar.modified_following(day))


def _end(leg: legs.SpotStarting, rates: DealingRates) -> int:
    end = _day_of(leg.end, leg, rates)
    if end is None or not rates.spot < end <= to_day(LAST_DATE):
        raise RefusedError(f"a leg that starts on {to_date(rates.spot)} cannot end at {leg.end}")
    return end
