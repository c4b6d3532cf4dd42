"""The config's `positions`, set against its markets: each desk's trades, or why a row cannot be booked."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from backtester.authoring.legs import MOST_CONTRACTS
from backtester.authoring.orders import LONGEST_NAME, Given, GivenLeg
from backtester.conventions.contracts import Contract, contract_month
from backtester.conventions.days import to_date, to_day
from backtester.conventions.errors import BacktesterError, SeveralErrors, suggest
from backtester.conventions.indices import RateIndex
from backtester.conventions.tenors import Tenor
from backtester.engine.given import GIVEN_KINDS, booked_leg
from backtester.history.gathering.positions import HeldRow
from backtester.history.readers.contract_names import is_own, parse_contract
from backtester.marketdata.cash_curves import CashCurves
from backtester.marketdata.dealing_rates import RefusedError, live_contract
from backtester.marketdata.marking_curves import NEAR_ENOUGH_DAYS
from backtester.marketdata.valuation import Valuation

OWN_DESK = "positions"
"""The name of the desk that holds the rows with no `strategy`, unless the config has just one."""
_FURTHEST_POINTS = 2
"""A fill that is further than this from its day's market is a slip of the hand, or in other units."""


def given_trades(
    rows: Sequence[HeldRow], valuation: Valuation, strategies: Sequence[str]
) -> dict[str, list[Given]]:
    """By desk, in order of day. Rows with one name and date make one trade. Raises all faults at once."""
    groups = defaultdict(list)
    for number, row in enumerate(rows):
        desk = row.strategy or (strategies[0] if len(strategies) == 1 else OWN_DESK)
        groups[desk, to_day(row.date), row.name or number].append(row)
    trades, faults = defaultdict(list), []
    for (desk, day, _), own in groups.items():
        legs: list[GivenLeg] = []
        for row in sorted(own, key=lambda each: each.kind != "future"):
            try:
                if strategies and desk not in (*strategies, OWN_DESK):
                    raise RefusedError(f"the config has no strategy {desk!r}. {suggest(desk, strategies)}")
                if max(len(row.name), len(desk)) > LONGEST_NAME:
                    raise RefusedError(f"a name may have up to {LONGEST_NAME} characters")
                if not 0 <= np.nan_to_num(row.fee) < 1e12:
                    raise RefusedError(
                        f"a fee of {row.fee:g} cannot be right; give what was paid, with no sign"
                    )
                leg = _future(row, valuation) if row.kind == "future" else _cash(row, valuation, legs)
                booked_leg(leg, valuation)
                legs.append(leg)
            except RefusedError as error:
                faults.append(BacktesterError(f"{row.place}: {error}"))
        fee = float(np.nansum([row.fee for row in own]))
        if fee and all(row.kind != "future" for row in own):
            faults.append(BacktesterError(f"{own[0].place}: a fee is only for futures; put it in the rate"))
        trades[desk].append(Given(day, tuple(legs), own[0].name, fee))
    if faults:
        raise SeveralErrors(faults)
    return {desk: sorted(own, key=lambda each: each.day) for desk, own in trades.items()}


def _future(row: HeldRow, valuation: Valuation) -> GivenLeg:
    contract, day = _contract(row, valuation), to_day(row.date)
    if (close := valuation.closes.get(day, {}).get(contract.name)) is None:
        days = valuation.closes_by_day(contract)
        known = f"; its prices run from {to_date(min(days))} to {to_date(max(days))}" if days else ""
        raise RefusedError(
            f"the data has no close for {contract.name} on {row.date}, to pay its margin at{known}"
        )
    if row.size % 1 or abs(row.size) > MOST_CONTRACTS:
        raise RefusedError(f"{row.size:g} is not a whole number of contracts")
    if not abs(row.price - close) <= _FURTHEST_POINTS:
        what = "it needs a price" if math.isnan(row.price) else f"the price {row.price:g} cannot be right"
        raise RefusedError(f"{what}: {contract.name} closed at {close:g} that day")
    return GivenLeg("future", contract.entry, contract.name, row.size, row.price, 0, 0)


def _contract(row: HeldRow, valuation: Valuation) -> Contract:
    """A short year is that of the next such contract to expire."""
    found = []
    for futures in (each for name, each in valuation.data.futures.items() if row.market in ("", name)):
        label = parse_contract(row.contract, futures.market)
        if label and not label.rank and is_own(label, futures.market):
            months = {each: contract_month(each.name) for each in futures.listed}
            alike = [
                c
                for c, (year, month) in months.items()
                if month == label.month and str(year).endswith(label.year)
            ]
            found += [each for each in alike if each.final_day >= to_day(row.date)][:1] or alike[-1:]
    if len(found) > 1:
        raise RefusedError(
            f"{row.contract} could be {' or '.join(each.name for each in found)}; write it in full"
        )
    return live_contract(valuation, found[0].name if found else row.contract, to_day(row.date))


def _cash(row: HeldRow, valuation: Valuation, others: Iterable[GivenLeg]) -> GivenLeg:
    """`others` are the legs of its trade so far, whose market it shares if it could be in several."""
    if row.kind not in GIVEN_KINDS:
        raise RefusedError(f"the kind {row.kind!r} is unknown. {suggest(row.kind, ['future', *GIVEN_KINDS])}")
    name, day = _market(row, valuation, {leg.market for leg in others}), to_day(row.date)
    terms = valuation.rates.swap_terms.get(name) if row.kind == "swap" else None
    cash = valuation.rates[terms.projected_on if terms else name].cash
    row_then = cash.marking_row(day)
    if cash.days[row_then] > day or day > cash.days[-1] or not valuation.data.open_days[name][day]:
        raise RefusedError(f"market {name} has no cash quotes on {row.date}, to value it at")
    spot = int(cash.index.spot(day))
    start = _day(row.start, spot, cash.index) if row.start else spot
    if start < day:
        raise RefusedError(
            "it starts before its date; give the day on which it was dealt, and data from then"
        )
    if not row.end or (end := _day(row.end, start, cash.index)) <= start:
        raise RefusedError("it needs an `end` after its start")
    if (
        end > (reach := cash.last_maturity[row_then]) + NEAR_ENOUGH_DAYS
        and not cash.interpolation.extrapolate
    ):
        raise RefusedError(
            f"it ends on {to_date(end)}, but that day's curve reaches {to_date(reach)}; see `horizon`"
        )
    is_roll = row.kind == "overnight_roll"
    rate = 0.0 if is_roll and math.isnan(row.rate) else row.rate
    quoted = 0.0 if is_roll else _mean_rate_pct(cash, day, start, end)
    if not abs(rate - quoted) <= _FURTHEST_POINTS or abs(row.size) > 1e14:
        what = "it needs a rate" if math.isnan(rate) else f"{rate:g}% on {row.size:,.0f} cannot be right"
        why = f"the market's was about {quoted:.2f}% that day"
        raise RefusedError(f"{what}: {'a roll takes a spread over the overnight rate' if is_roll else why}")
    return GivenLeg(row.kind, name, "", row.size, rate / 100, start, end)


def _market(row: HeldRow, valuation: Valuation, beside: set[str]) -> str:
    able = [
        name
        for name, cash in valuation.rates.curves.items()
        if len(cash.days)
        and (row.kind in (cash.deals, "overnight_roll") or (row.kind == "swap" and cash.swaps))
    ]
    chosen = (
        [each for each in able if each == row.market]
        if row.market
        else [each for each in able if each in beside] or able
    )
    if len(chosen) != 1:
        advice = (
            f"name one of {', '.join(able)} in a column `market`"
            if able
            else f"that needs a `curve` of {row.kind}s"
        )
        raise RefusedError(
            f"{'several markets have' if chosen else 'no such market has'} quotes for a {row.kind}; {advice}"
        )
    return chosen[0]


def _mean_rate_pct(cash: CashCurves, day: int, start: int, end: int) -> float:
    rows, spot = np.full(2, cash.marking_row(day)), cash.index.spot(day)
    near, far = cash.discount(rows, np.maximum([start - spot, end - spot], 1))
    return float(100 * np.log(near / far) * cash.index.year_days / max(end - max(start, spot + 1), 1))


def _day(when: date | str, start: int, index: RateIndex) -> int:
    try:
        return to_day(when) if isinstance(when, date) else int(index.tenor_end(start, Tenor.parse(when)))
    except (ValueError, IndexError):
        raise RefusedError(f"{when!r} is not a date or a tenor; write it as 2024-06-19 or 3M") from None
