"""Netting the payments to come, so that marking them costs the same for any number of trades."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from backtester.conventions.days import Floats, Ints
from backtester.ledger.claims import Claim
from backtester.ledger.payments import PaymentTable
from backtester.marketdata.valuation import Valuation

_DAY_BITS = 20
"""Enough for any day, so that a claim's number and its two dates fit in one integer."""


class Holdings(NamedTuple):
    """The net units held of one claim, as columns. There is an item for each day and pair of dates."""

    place: Ints
    """The day's, among those that were asked for."""
    start: Ints
    end: Ints
    units: Floats


def netted(valuation: Valuation, table: PaymentTable, days: Ints) -> dict[Claim, Holdings]:
    """What was still to be paid at the end of each of some days, which are in order."""
    if not len(rows := table.rows):
        return {}
    floating = rows.compress(rows["units"] != 0)
    pooled_units = floating["units"].copy()
    for claim, own in table.by_claim(floating["claim"]):
        pooled_units[own] *= claim.units_of_pool(valuation, floating["start"][own])
    started_on = np.clip(floating["start"], floating["booked_on"], floating["ends_on"])
    # A payment is up to three spells: its fixed part, its claim until that starts, and the pool from then.
    spells = [
        (_key(rows["certain"], 0, rows["due"]), rows["fixed"], rows["booked_on"], rows["ends_on"]),
        (
            _key(floating["claim"], floating["start"], floating["due"]),
            floating["units"],
            floating["booked_on"],
            started_on,
        ),
        (_key(floating["claim"], 0, floating["due"]), pooled_units, started_on, floating["ends_on"]),
    ]
    keys, units, since, until = (np.concatenate(column) for column in zip(*spells, strict=True))
    return dict(
        _running_totals(table, keys, units, np.searchsorted(days, since), np.searchsorted(days, until))
    )


def _key(claims: Ints, starts: Ints | int, ends: Ints) -> Ints:
    return np.asarray((((claims.astype(np.int64) << _DAY_BITS) + starts) << _DAY_BITS) + ends)


def _running_totals(
    table: PaymentTable, keys: Ints, units: Floats, first: Ints, last: Ints
) -> Iterator[tuple[Claim, Holdings]]:
    """Each key and place at which any spell is held, with the units that are then held in all.

    A spell is held from its `first` place up to, not including, its `last`.
    """
    is_held = first < last
    units, first, last = units[is_held], first[is_held], last[is_held]
    keys, group = np.unique(keys[is_held], return_inverse=True)
    low, high = np.full(len(keys), np.iinfo(np.int64).max), np.zeros(len(keys), np.int64)
    np.minimum.at(low, group, first)
    np.maximum.at(high, group, last)
    # The keys' spans are laid end to end, each with one more cell, on which its total is back at nothing.
    lengths = high - low + 1
    offsets, cells = np.cumsum(lengths) - lengths - low, int(lengths.sum())

    def totals(amounts: Floats) -> Floats:
        running = np.bincount(offsets[group] + first, amounts, cells)
        running -= np.bincount(offsets[group] + last, amounts, cells)
        np.cumsum(running, out=running)
        running -= np.repeat(np.append(0.0, running[offsets + high])[:-1], lengths)  # earlier keys' dust
        return np.asarray(running)

    if not cells:
        return
    held = np.flatnonzero(totals(np.ones(len(units))))
    units, bounds = totals(units)[held], np.searchsorted(held, np.append(offsets + low, cells))
    for claim, own in table.by_claim(keys >> 2 * _DAY_BITS):  # whose keys stand together, as they are sorted
        span, counts = slice(bounds[own[0]], bounds[own[-1] + 1]), bounds[own + 1] - bounds[own]
        starts, ends = ((each % 2**_DAY_BITS).repeat(counts) for each in (keys[own] >> _DAY_BITS, keys[own]))
        yield claim, Holdings(held[span] - offsets[own].repeat(counts), starts, ends, units[span])
