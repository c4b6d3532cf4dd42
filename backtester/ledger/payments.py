"""Every payment of one strategy's cash legs, as the rows of one table of arrays."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from backtester.conventions.days import Ints
from backtester.conventions.grouping import places_by_key
from backtester.ledger.booked_legs import CashLeg, Payment
from backtester.ledger.booked_trades import BookedTrade, Sheet, SheetRow
from backtester.ledger.claims import Certain, Claim
from backtester.marketdata.valuation import Valuation

Rows: TypeAlias = NDArray[np.void]

COLUMNS = np.dtype(
    [
        ("step", np.int64),  # the ledger's count of its acts, which orders a day's entries in the journal
        ("booked_on", np.int32),
        ("trade", np.int32),
        ("leg", np.int32),  # its place among the trade's cash legs, whose terms follow
        ("kind", np.int32),
        ("notional", np.float64),
        ("rate", np.float64),
        ("leg_start", np.int32),
        ("leg_end", np.int32),
        ("due", np.int32),
        ("ends_on", np.int32),  # when it is paid, or was cancelled
        ("fixed", np.float64),
        ("principal", np.float64),
        ("certain", np.int32),  # the claim that discounts `fixed`
        ("claim", np.int32),
        ("units", np.float64),
        ("start", np.int32),
        ("is_opening", np.bool_),
        ("is_cancelled", np.bool_),
        ("is_paid", np.bool_),
        ("cents", np.int64),  # what it came to, once it is paid
    ]
)
_NEVER = 10**6
_FEWEST_FOR_ARRAYS = 20
"""Fewer trades of one sheet than this are quicker to write out one by one."""


class PaymentTable(NamedTuple):
    """Rows of `COLUMNS`, with what their `kind`, `certain` and `claim` are the places of."""

    rows: Rows
    kinds: list[type[CashLeg]]
    claims: list[Claim]

    def by_claim(self, numbers: Ints) -> Iterator[tuple[Claim, Ints]]:
        """Each claim among some numbers, with the places at which it stands."""
        for places in places_by_key(numbers):
            yield self.claims[numbers[places[0]]], places


class Payments:
    """A ledger's payments. Nothing is worked out until the ledger asks what has been paid."""

    def __init__(self, valuation: Valuation) -> None:
        self._valuation = valuation
        self._kinds: dict[type[CashLeg], int] = {}
        self._claims: dict[Claim, int] = {}
        self._from_sheets: dict[BookedTrade, int] = {}
        self._written: list[tuple[Any, ...]] = []
        self._cancelled: dict[tuple[int, int, int], int] = {}
        """These three wait to be filed: trades with their steps; single rows; and by trade, leg and due day,
        the day on which a payment was cancelled."""
        self._recent: Rows = np.zeros(0, COLUMNS)
        self._past: list[Rows] = []
        self._next_pay_day = _NEVER

    def book(self, trade: BookedTrade, step: int) -> None:
        """Takes in all the payments of a new trade."""
        if isinstance(trade.cash, SheetRow):
            self._from_sheets[trade] = step
        else:
            self.add(trade, trade.payments, trade.entry_day, step)

    def add(self, trade: BookedTrade, payments: Iterable[Payment], day: int, step: int) -> None:
        """Takes in some of a trade's payments. One that is due by `day` is paid then."""
        places = {leg: place for place, leg in enumerate(trade.legs)}
        for each in payments:
            paid_on = day if each.day <= day else each.paid_on(self._valuation)
            claim = self._number(each.claim) if each.claim else 0
            self._written.append((step, day, trade.id, places[each.leg], *self._terms(each, paid_on, claim)))

    def write_out(self, trade: BookedTrade) -> None:
        """Notes a trade's payments as it was dealt. This must come before any change to them."""
        if trade in self._from_sheets:
            self.add(trade, trade.payments, trade.entry_day, self._from_sheets.pop(trade))

    def cancel(self, trade: BookedTrade, payments: Iterable[Payment], day: int) -> None:
        """Takes out some of a trade's payments to come."""
        self.write_out(trade)
        places = {leg: place for place, leg in enumerate(trade.legs)}
        self._cancelled.update({(trade.id, places[each.leg], each.day): day for each in payments})

    @property
    def claims(self) -> Iterable[Claim]:
        """Those met so far. A sheet's trades may have more."""
        return self._claims

    def may_be_due(self, day: int) -> bool:
        return bool(self._from_sheets or self._written) or self._next_pay_day <= day

    def pay(self, day: int, last_settled: int) -> Rows:
        """Works out those that have fallen due by `day`, and gives them in the order of their payment."""
        table = self.recent()
        rows = table.rows
        places = np.flatnonzero((rows["ends_on"] <= day) & ~rows["is_paid"] & ~rows["is_cancelled"])
        places = places[np.lexsort((rows["step"][places], rows["ends_on"][places]))]
        due = rows.take(places)
        amounts, floating = due["fixed"].copy(), np.flatnonzero(due["units"])
        for claim, own in table.by_claim(due["claim"][floating]):
            each = due.take(floating[own])
            amounts[floating[own]] += each["units"] * claim.payoff(
                self._valuation, each["start"], each["due"]
            )
        rows["cents"][places] = due["cents"] = np.rint(amounts * 100)
        rows["is_paid"][places] = True
        self._next_pay_day = rows["ends_on"][rows["ends_on"] > day].min(initial=_NEVER)
        if (is_past := rows["ends_on"] <= last_settled).any():
            self._past.append(rows if is_past.all() else rows.compress(is_past))
            self._recent = rows.compress(~is_past)
        return due

    def recent(self) -> PaymentTable:
        """Those to come, and any that have ended since the last settlement."""
        if self._from_sheets or self._written:
            in_arrays = list(self._expanded())
            self._recent = _joined([self._recent, *in_arrays, np.array(self._written, COLUMNS)])
            self._from_sheets, self._written, self._next_pay_day = {}, [], 0
        if self._cancelled:
            rows = self._recent
            places = np.flatnonzero(np.isin(rows["trade"], [trade for trade, _, _ in self._cancelled]))
            for place, (trade, leg, due, ends_on) in zip(
                places, rows[["trade", "leg", "due", "ends_on"]][places].tolist(), strict=True
            ):
                if (day := self._cancelled.get((trade, leg, due), ends_on)) < ends_on:
                    rows["ends_on"][place], rows["is_cancelled"][place] = day, True
            self._cancelled = {}
        return PaymentTable(self._recent, list(self._kinds), list(self._claims))

    def whole(self) -> PaymentTable:
        """A copy of them all."""
        table = self.recent()
        rows = _joined([*self._past, table.rows])
        self._past = [rows[: len(rows) - len(table.rows)]]  # these never change, so one copy serves
        return table._replace(rows=rows)

    def _expanded(self) -> Iterator[Rows]:
        """The payments of the trades that are rows of a sheet, made for many trades at a time."""
        groups: defaultdict[tuple[Sheet, int], list[int]] = defaultdict(list)
        is_few = len(self._from_sheets) < _FEWEST_FOR_ARRAYS
        for trade, step in self._from_sheets.items():
            if isinstance(cash := trade.cash, SheetRow) and not is_few:
                groups[cash.sheet, cash.side] += step, trade.entry_day, trade.id, cash.row, cash.contracts
            else:
                self.add(trade, trade.payments, trade.entry_day, step)
        for (sheet, side), flat in groups.items():
            steps, days, trades, sheet_rows, contracts = (
                np.fromiter(flat, np.int64, len(flat)).reshape(-1, 5).T
            )
            places = np.zeros(len(steps), int)
            for leg in sheet.legs(sheet_rows, side, contracts):
                pay_days, is_dealt = np.asarray(self._valuation.paid_on[leg.terms.entry]), leg.notional != 0
                for each in leg.payments():
                    paid_on = np.where(each.day <= days, days, pay_days[each.day])
                    claims = self._numbers(each.claim) if each.claim else 0
                    rows, cells = np.empty(len(steps), COLUMNS), self._terms(each, paid_on, claims)
                    for name, column in zip(
                        COLUMNS.names or (), (steps, days, trades, places, *cells), strict=True
                    ):
                        rows[name] = column
                    is_kept = is_dealt & ((each.fixed != 0) | (each.units != 0))
                    yield rows if np.all(is_kept) else rows.compress(np.asarray(is_kept))
                places = places + is_dealt

    def _terms(self, payment: Payment, paid_on: Any, claim: Any) -> tuple[Any, ...]:
        """The cells of `COLUMNS` from `kind` on."""
        leg = payment.leg
        kind, certain = self._kinds.setdefault(type(leg), len(self._kinds)), Certain(leg.terms.discounted_on)
        of_leg = kind, leg.notional, leg.rate, leg.start, leg.end
        fixed = payment.fixed, payment.principal, self._number(certain)
        floating = claim, payment.units, payment.start
        return *of_leg, payment.day, paid_on, *fixed, *floating, payment.is_opening, False, False, 0

    def _number(self, claim: Claim) -> int:
        return self._claims.setdefault(claim, len(self._claims))

    def _numbers(self, claims: Any) -> list[int]:
        """Of a claim whose terms may be arrays."""
        terms = (each.ravel().tolist() for each in np.broadcast_arrays(*claims))
        return list(map(cache(lambda *each: self._number(claims._make(each))), *terms))


def _joined(parts: list[Rows]) -> Rows:
    """As plain bytes, since numpy would join them one column at a time."""
    return np.concatenate([each.view(f"V{COLUMNS.itemsize}") for each in parts]).view(COLUMNS)
