"""A trade of several legs, described as the one spread that it is."""

import math
from collections import Counter

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.costs import BP
from backtester.ledger.booked_trades import BookedTrade

_STEEPEST_RATIO = 3.5
"""A double butterfly is 1:3:3:1. A leg that is smaller still is an odd lot, and not the spread's unit."""
_MOST_LEFT_OVER = 0.25
"""Two sides offset each other if they differ by less than this share of the larger."""
_MOST_ON_OTHER_DAYS = 0.3
"""A strip may have this share of its risk on days that the other side does not cover, as stub months do."""


def structure(trade: BookedTrade) -> str:
    """The futures of a trade that has several, as in SR3H2024 +1, SR3M2024 -2, SR3U2024 +1; else empty."""
    if len(trade.futures) < 2 or len(legs := trade.dealt_futures) < 2:
        return ""
    return ", ".join(f"{leg.contract.name} {leg.contracts:+d}" for leg in legs)


def bp_value(trade: BookedTrade) -> float:
    """The money in one basis point of a trade's own price; NaN if it has no futures.

    That of futures on one side is their sum, as for a pack. That of a calendar spread or a butterfly is its
    smallest leg's. That of any other spread is the sum of the legs that are long or short as its first is.
    """
    if len(trade.futures) == 1:
        return abs(trade.futures[0].contracts) * trade.futures[0].contract.market.bp_value
    values = {contract: size * contract.market.bp_value for contract, size in _net(trade).items() if size}
    if not values:
        return math.nan
    first = next(iter(values.values()))
    same_side = [abs(value) for value in values.values() if value * first > 0]
    smallest, largest = (pick(map(abs, values.values())) for pick in (min, max))
    is_between_months = len(same_side) < len(values) and len({each.entry for each in values}) == 1
    return smallest if is_between_months and largest <= _STEEPEST_RATIO * smallest else sum(same_side)


def offsets_itself(trade: BookedTrade) -> bool:
    """Whether its long legs and its short ones have about the same risk, if all rates move together."""
    risks = [leg.contracts * leg.contract.market.bp_value for leg in trade.dealt_futures]
    for leg in trade.legs:
        if leg.fixed_on is not None and leg.fixed_on <= trade.entry_day:
            risks.append(leg.notional * (leg.end - leg.start) / leg.index.year_days * BP)
    return bool(risks) and abs(sum(risks)) < _MOST_LEFT_OVER * (sum(map(abs, risks)) + abs(sum(risks))) / 2


def is_strip(trade: BookedTrade) -> bool:
    """Whether it made a promise, and is futures alone that settle to the same fixings over the same days."""
    net = {contract: size for contract, size in _net(trade).items() if size}
    if trade.promised is None or trade.legs or not net:
        return False
    names = {contract.name for contract in net}
    if len({contract.market.index.name for contract in net if contract.becomes not in names}) > 1:
        return False
    first = min(contract.start for contract in net)
    by_day = np.zeros(max(contract.end for contract in net) - first)
    for contract, size in net.items():
        by_day[contract.start - first : contract.end - first] += (
            size * contract.market.bp_value / (contract.end - contract.start)
        )
    gross = sum(abs(size) * contract.market.bp_value for contract, size in net.items())
    return bool(np.abs(by_day).sum() <= _MOST_ON_OTHER_DAYS * gross)


def _net(trade: BookedTrade) -> Counter[Contract]:
    net: Counter[Contract] = Counter()
    for leg in trade.dealt_futures:
        net[leg.contract] += leg.contracts
    return net
