"""Replicating one market's contracts with those of another."""

from contextlib import suppress
from typing import NamedTuple

from backtester.conventions.contracts import Contract, contract_month
from backtester.conventions.days import to_day
from backtester.conventions.errors import BacktesterError
from backtester.marketdata.valuation import Valuation
from backtester.pricing.ois import compounded_from_mean

_LEAST_OVERLAP = 0.8
"""Contracts of one length replicate each other if they have this share of their days in common."""


class StripQuote(NamedTuple):
    """The strip that replicates one contract, on one day."""

    rate_pct: float
    """As the contract's own rate is quoted."""
    weights: dict[Contract, float]
    """Each one's share of the contract's days."""
    is_locked: bool
    """Whether both sides settle to the same fixings."""


class Strips:
    """The strips of `against` that replicate the contracts of `front`. A view makes one for each pair."""

    def __init__(self, valuation: Valuation, front_entry: str, against_entry: str) -> None:
        front, against = (valuation.data.futures[name].market for name in (front_entry, against_entry))
        if front_entry == against_entry:
            raise BacktesterError(f"a spread needs two markets, and both of these are {front.name}")
        if against.period_months > front.period_months:
            raise BacktesterError(
                f"{against.name} contracts are longer than those of {front.name}, so no strip of them "
                "replicates one. Swap the two markets"
            )
        self._valuation, self._front, self._against = valuation, front, against
        self._listed = valuation.data.futures[against_entry].listed
        self._weights: dict[Contract, dict[Contract, float]] = {}

    def quote(self, contract: Contract, day: int) -> StripQuote | None:
        """None if a contract of the strip has no price that day, and has not settled."""
        if contract not in self._weights:
            self._weights[contract] = self._weights_for(contract)
        weights, rate_pct = self._weights[contract], 0.0
        for each, weight in weights.items():
            if (price := self._price(each, day)) is None:
                return None
            rate_pct += weight * (100 - price)
        if not weights:
            return None
        first = next(iter(weights))
        if (added := _conversion_pct(contract, first, day)) is not None:
            return StripQuote(rate_pct + added, weights, is_locked=True)
        year_days = self._front.index.year_days
        if self._against.settlement == "mean" and self._front.settlement != "mean":
            rate_pct = 100 * compounded_from_mean(rate_pct / 100, contract.end - contract.start, year_days)
        return StripQuote(rate_pct, weights, self._front.index.name == self._against.index.name)

    def _weights_for(self, contract: Contract) -> dict[Contract, float]:
        """Empty if the data lacks a contract that the strip needs."""
        length, listed = contract.end - contract.start, self._listed
        inside = {each: min(each.end, contract.end) - max(each.start, contract.start) for each in listed}
        if self._against.period_months == self._front.period_months:
            month = contract_month(contract.name)
            twins = (each for each in listed if contract_month(each.name) == month)
            return {each: 1.0 for each in twins if inside[each] >= _LEAST_OVERLAP * length}
        step = self._against.period_months
        strip = [each for each in listed if inside[each] > 0 and contract_month(each.name).month % step == 0]
        is_whole = sum(inside[each] for each in strip) == length
        return {each: inside[each] / length for each in strip} if is_whole else {}

    def _price(self, contract: Contract, day: int) -> float | None:
        """The day's price; or the final one, once the last fixing behind it is surely out."""
        if day > contract.market.index.fixing_days.following[contract.settles_on] and not contract.is_void:
            with suppress(BacktesterError):
                return self._valuation.final_price(contract)
        return self._valuation.dealing_prices.get(day, {}).get(contract.name)


def _conversion_pct(contract: Contract, twin: Contract, day: int) -> float | None:
    """What the contract's rate should exceed its twin's by, once it is known that one becomes the other."""
    for old, new, sign in ((contract, twin, 1), (twin, contract, -1)):
        terms = old.market.conversion
        if terms and old.becomes == new.name and day > to_day(terms.announced):
            return sign * terms.price_added
    return None
