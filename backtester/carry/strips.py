"""Replicating one market's contracts with those of another."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from backtester.conventions.contracts import Contract, contract_month, contract_name
from backtester.conventions.days import Floats, Ints, to_day
from backtester.conventions.errors import BacktesterError
from backtester.marketdata.valuation import Valuation
from backtester.pricing.ois import compounded_from_mean

RISK_SD = 2
"""A stated risk is so many standard deviations."""
_LEAST_OVERLAP = 0.8
"""Contracts of one length replicate each other if they have this share of their days in common."""


class StripQuote(NamedTuple):
    """The strip that replicates one contract, on one day."""

    rate_pct: float
    """As the contract's own rate is quoted."""
    weights: dict[Contract, float]
    """How that rate moves with each one's."""
    can_deal: bool
    is_on_its_fixings: bool
    """Whether both sides settle to the same fixings."""
    risk_pct: float = 0.0
    """By how much the strip may miss the contract, as it has only part of its first and last months."""


def whole_contracts_of(sizes: Floats) -> Ints:
    """Rounds the sizes so that their sum is kept. The largest remainders go up."""
    whole = np.floor(sizes).astype(np.int64)
    whole[np.argsort(whole - sizes, kind="stable")[: round(sizes.sum()) - whole.sum()]] += 1
    return whole


class Strips:
    """The strips of `against` that replicate the contracts of `front`. A view makes one for each pair."""

    def __init__(self, valuation: Valuation, front_entry: str, against_entry: str, volatility: float) -> None:
        """`volatility` is that at which the risk is stated."""
        front, against = (valuation.data.futures[name].market for name in (front_entry, against_entry))
        if front_entry == against_entry:
            raise BacktesterError(f"a spread needs two markets, and both of these are {front.name}")
        if against.period_months > front.period_months:
            raise BacktesterError(
                f"{against.name} contracts are longer than those of {front.name}, so no strip of them "
                "replicates one. Swap the two markets"
            )
        self._valuation, self._volatility, self._rates = valuation, volatility, None
        self._against, self._is_one_rate = (
            valuation.data.futures[against_entry],
            front.index.name == against.index.name,
        )
        if against.period_months < front.period_months:
            if not self._against.settlement.is_on_fixings:
                raise BacktesterError(f"a strip of {against.name} needs futures on an overnight rate")
            self._rates = valuation.spread_rates(front_entry, against_entry)

    def quote(self, contract: Contract, day: int) -> StripQuote | None:
        """None if a contract of the strip has no price that day, and has not settled."""
        if (rates := self._rates) is None:
            return self._of_its_twin(contract, day)
        if (row := rates.rows.get((day, contract.name))) is None:
            return None
        used, listed = np.flatnonzero(rates.weights[row]), self._against.listed
        pairs = zip(rates.contracts[row, used].tolist(), rates.weights[row, used].tolist(), strict=True)
        weights = {listed[number]: weight for number, weight in pairs}
        can_deal = bool(rates.is_whole[row]) and all(each.trades_on(day) for each in (contract, *weights))
        risk = RISK_SD * math.hypot(rates.doubt[row], self._volatility * rates.mismatch[row])
        return StripQuote(
            round(100 * rates.rate.item(row), 10), weights, can_deal, self._is_one_rate, 100 * risk
        )

    def _of_its_twin(self, contract: Contract, day: int) -> StripQuote | None:
        """That is the same month's contract of a market whose periods are as long."""
        twin = self._against.contracts.get(
            contract_name(self._against.market, *contract_month(contract.name))
        )
        if twin is None or (price := self._price(twin, day)) is None:
            return None
        days = contract.end - contract.start
        if min(twin.end, contract.end) - max(twin.start, contract.start) < _LEAST_OVERLAP * days:
            return None
        rate_pct, can_deal = 100 - price, contract.trades_on(day) and twin.trades_on(day)
        if (added := _conversion_pct(contract, twin, day)) is not None:
            return StripQuote(rate_pct + added, {twin: 1.0}, can_deal, is_on_its_fixings=True)
        if twin.market.settlement == "mean" and contract.market.settlement != "mean":
            rate_pct = 100 * compounded_from_mean(rate_pct / 100, days, contract.market.index.year_days)
        return StripQuote(rate_pct, {twin: 1.0}, can_deal, self._is_one_rate)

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
