"""What the data must hold before open trades are taken a day further.

Nothing is paid or settled on a rate or a price that stands in for a missing one. The strategy stops instead,
with its trades open at their last marks.
"""

from collections.abc import Iterator

from backtester.conventions.days import to_date
from backtester.ledger.claims import OvernightGrowth
from backtester.ledger.ledger import Ledger
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.valuation import Valuation


def shortfall(ledger: Ledger, day: int, bare_until: int) -> str | None:
    """Why the ledger cannot be taken from its own day to `day`, as a clause; None if it can."""
    return next(_lacking_prices(ledger, day, bare_until), None) or next(_lacking_fixings(ledger, day), None)


def whole_until(valuation: Valuation, first_day: int) -> int:
    """A day up to which nothing is lacking from `first_day` on, unless it is what a contract settles to."""
    data = valuation.data
    nights = (each.next_missing[first_day] for each in data.fixings.values() if len(each.days))
    return int(min([*nights, *(each.last_priced_day for each in data.futures.values())]))


def _lacking_prices(ledger: Ledger, day: int, bare_until: int) -> Iterator[str]:
    """A hedged future makes the same whatever its prices were, but for the interest on its margin."""
    valuation = ledger.valuation
    for position in ledger.positions.values():
        contract, futures = position.contract, valuation.data.futures[position.contract.market.name]
        has_ended = futures.last_priced_day < day <= contract.final_day and day < valuation.expiry_day(
            contract
        )
        if not has_ended and day <= bare_until:
            continue
        is_bare = any(trade.has_bare_futures for trade in position.legs.values())
        if has_ended and (is_bare or valuation.cash_rate.pays_interest):
            yield f"{futures.file} has no price after {to_date(futures.last_priced_day)}"
        elif is_bare:
            yield f"the period's last day has no quote at which to close its trade in {contract.name}"


def _lacking_fixings(ledger: Ledger, day: int) -> Iterator[str]:
    valuation, data = ledger.valuation, ledger.valuation.data
    if (night := valuation.cash_rate.next_unpaid[ledger.day]) < day:
        yield _lacks(valuation.cash_rate, night)
    for fixings in (data.fixings[name] for name in sorted(ledger.indices)):
        if len(fixings.days) and not fixings.covers(ledger.day, day):
            yield from _lacked_by_floating_legs(ledger, fixings, day)
    for position in ledger.positions.values() if day in valuation.expiry_days else ():
        contract = position.contract
        if valuation.expiry_day(contract) == day and (lacked := position.settlement.missing_night(contract)):
            yield _lacks(data.fixings[contract.market.index.name], lacked)


def _lacked_by_floating_legs(ledger: Ledger, fixings: Fixings, day: int) -> Iterator[str]:
    for claim in (payment.claim for trade in ledger.open_trades.values() for payment in trade.unpaid):
        if not isinstance(claim, OvernightGrowth) or claim.index_name != fixings.index.name:
            continue
        if (night := fixings.next_missing[claim.start]) < min(day, claim.pay_day):
            yield _lacks(fixings, night)


def _lacks(fixings: Fixings, night: int) -> str:
    lack = f"{fixings.file} has no overnight rate for {to_date(night)}"
    is_a_hole = fixings.days[0] < night < fixings.days[-1]
    return f"{lack} (if none was fixed, list that day in `market.holidays`)" if is_a_hole else lack
