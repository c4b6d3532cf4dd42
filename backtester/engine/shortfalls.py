"""What the data must hold before open trades are taken a day further.

Nothing is paid or settled on a rate or a price that stands in for a missing one. The strategy stops instead,
with its trades open at their last marks.
"""

from bisect import bisect_left
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.days import MONTH_OF, Bools, Ints, to_date
from backtester.ledger.claims import OvernightGrowth, TermRate
from backtester.ledger.ledger import Ledger
from backtester.ledger.positions import Position
from backtester.marketdata.fixings import FRESH_DAYS, Fixings
from backtester.marketdata.valuation import Valuation

_LONGEST_HOLE_DAYS = 31
"""Margin that waits this long for a price loses half a percent of itself in interest, at 6%."""
_DAYS_TO_ASK_ON = WeakKeyDictionary[Valuation, Bools]()


def shortfall(ledger: Ledger, day: int, bare_until: int) -> str | None:
    """Why the ledger cannot be taken from its own day to `day`, as a clause; None if it can."""
    return next(_lacking_prices(ledger, day, bare_until), None) or next(_lacking_fixings(ledger, day), None)


def whole_until(valuation: Valuation, first_day: int) -> int:
    """A day up to which the fixings are whole from `first_day` on, and every market has prices."""
    data = valuation.data
    nights = (each.next_missing[first_day] for each in data.rates.fixings.values() if len(each.days))
    return int(min([*nights, *(each.last_priced_day for each in data.futures.values())]))


def days_to_ask_on(valuation: Valuation) -> Bools:
    """By day, whether something may be lacking, though it is not after `whole_until`."""
    if valuation not in _DAYS_TO_ASK_ON:
        _DAYS_TO_ASK_ON[valuation] = np.bincount(_days_to_ask_on(valuation), minlength=len(MONTH_OF)) > 0
    return _DAYS_TO_ASK_ON[valuation]


def _days_to_ask_on(valuation: Valuation) -> Ints:
    limits, clock = [], valuation.data.clock
    for contract in filter(valuation.closes_by_day, valuation.data.contracts.values()):
        days = np.array([*valuation.closes_by_day(contract), contract.settles_on])
        limits += (days[:-1][np.diff(days) > _LONGEST_HOLE_DAYS] + _LONGEST_HOLE_DAYS).tolist()
    for cash in (each for each in valuation.rates.curves.values() if each.has_term_fixing):
        since = clock[clock >= cash.days.min(initial=clock[-1])]
        limits += (since[cash.resets.is_missing[since]] - 1).tolist()
    return np.array(
        [*valuation.expiry_days, *clock.take(clock.searchsorted(limits, "right"), mode="clip")], int
    )


def _lacking_prices(ledger: Ledger, day: int, bare_until: int) -> Iterator[str]:
    """A hedged future makes the same whatever its prices were, but for the interest on its margin."""
    valuation, earns_interest = ledger.valuation, ledger.valuation.cash_rate.pays_interest
    for position in ledger.held:
        name = position.contract.name
        contract, futures = position.contract, valuation.data.futures[position.contract.entry]
        still_trades = day <= contract.final_day and day < valuation.expiry_day(contract)
        if still_trades and futures.last_priced_day < day and (earns_interest or _is_bare(position)):
            yield f"{futures.file} has no price after {to_date(futures.last_priced_day)}"
        if (
            earns_interest
            and (since := _long_unpriced_since(valuation, contract, day))
            and _is_bare(position)
        ):
            yield f"the prices of {name} in {futures.file} break off on {to_date(since)}"
        if ledger.day <= bare_until < day and _is_bare(position):
            yield f"the period's last day has no quote at which to close its trade in {name}"
        if contract.becomes and day == valuation.expiry_day(contract) and not valuation.successor(contract):
            yield from _lacked_by_conversion(valuation, contract)


def _long_unpriced_since(valuation: Valuation, contract: Contract, day: int) -> int | None:
    """Its last priced day, if that is too long ago to tell what its margin has earned by `day`."""
    days = list(valuation.closes_by_day(contract))
    last = days[bisect_left(days, day) - 1]
    if day == valuation.expiry_day(contract) and contract.final_day - days[-1] > FRESH_DAYS:
        return last
    return last if day - last > _LONGEST_HOLE_DAYS else None


def _is_bare(position: Position) -> bool:
    return any(trade.has_bare_futures for trade in position.legs.values())


def _lacked_by_conversion(valuation: Valuation, contract: Contract) -> Iterator[str]:
    """A run that has no market for what it becomes has asked for it to be closed."""
    assert contract.market.conversion is not None
    for futures in valuation.data.futures.values():
        if futures.market.symbol == contract.market.conversion.into_symbol and futures.listed:
            yield (
                f"{contract.name} becomes {contract.becomes} on {to_date(contract.final_day)}, and "
                f"{futures.file} has no price for that in the week before"
            )


def _lacking_fixings(ledger: Ledger, day: int) -> Iterator[str]:
    valuation, data = ledger.valuation, ledger.valuation.data
    if (night := valuation.cash_rate.next_unpaid[ledger.day]) < day:
        yield _lacks(valuation.cash_rate, night)
    for name in sorted(ledger.entries):
        if len((fixings := data.rates.fixings[name]).days) and not fixings.covers(ledger.day, day):
            yield from _lacked_by_floating_legs(ledger, name, day)
        cash = data.rates.curves[name]
        if (
            ledger.has_resets
            and cash.has_term_fixing
            and cash.resets.is_missing[ledger.day + 1 : day + 1].any()
        ):
            yield from _lacked_by_resets(ledger, day)
    for position in ledger.held if day in valuation.expiry_days else ():
        contract = position.contract
        if valuation.expiry_day(contract) == day and (
            lacked := data.settlement(contract).missing_night(contract)
        ):
            yield _lacks(data.rates.fixings[contract.entry], lacked)


def _lacked_by_floating_legs(ledger: Ledger, name: str, day: int) -> Iterator[str]:
    fixings = ledger.valuation.rates.fixings[name]
    for claim, payments in ledger.floating():
        if isinstance(claim, OvernightGrowth) and claim.projected_on == name:
            nights = fixings.next_missing[payments["start"]]
            yield from (_lacks(fixings, night) for night in nights[nights < payments["due"].clip(max=day)])


def _lacked_by_resets(ledger: Ledger, day: int) -> Iterator[str]:
    for claim, payments in (each for each in ledger.floating() if isinstance(each[0], TermRate)):
        resets = ledger.valuation.rates[claim.projected_on].cash.resets
        lacked = resets.fixed_on[payments["start"][~claim.is_fixed(ledger.valuation, payments["start"], 0)]]
        for fixing_day in lacked[lacked <= day]:
            what = f"{resets.tenor} {'fixing' if np.isnan(resets.offer[fixing_day]) else 'bid'}"
            yield f"the {what} of {to_date(fixing_day)} is missing from {resets.file}"


def _lacks(fixings: Fixings, night: int) -> str:
    lack = f"{fixings.file} has no overnight rate for {to_date(night)}"
    is_a_hole = fixings.days[0] < night < fixings.days[-1]
    return f"{lack} (if none was fixed, list that day in `market.holidays`)" if is_a_hole else lack
