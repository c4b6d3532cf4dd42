"""The double-entry journal, in integer cents, written out from the books once a run has ended."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from backtester.conventions.days import Ints
from backtester.ledger.books import Books

CASH = "cash"
NO_TRADE = 0
_CAPITAL_STEP, _INTEREST_STEP = -2, -1
"""These come before all else on their day."""


class Journal(NamedTuple):
    """One strategy's entries in order, as columns. Each moves money between cash and one other account."""

    days: Ints
    accounts: Ints
    """The number of the account on the other side from cash."""
    cents: Ints
    """What cash gained. An entry of nothing is left out."""
    trades: Ints
    """The trade's id, or `NO_TRADE` for an entry that is not one trade's."""


def journal_of(books: Books, number_of: Callable[[str], int]) -> Journal:
    """`number_of` gives the number that is to stand for each account's name."""
    parts = [np.broadcast_arrays(*each) for each in _entries(books, number_of)]
    days, steps, accounts, cents, trades = (
        np.concatenate(column, axis=None) for column in zip(*parts, strict=True)
    )
    order = np.lexsort((steps, days))
    order = order[cents[order] != 0]
    return Journal(days[order], accounts[order], cents[order], trades[order])


def _entries(books: Books, number_of: Callable[[str], int]) -> Iterator[tuple[Any, ...]]:
    """Runs of entries: their days, the steps that order a day's, and their accounts, cents and trades."""
    yield books.first_day, _CAPITAL_STEP, number_of("capital"), books.capital_cents, NO_TRADE
    yield books.days, _INTEREST_STEP, number_of("cash_interest"), books.interest_cents, NO_TRADE
    for log in books.futures:
        trades = np.array([trade.id for trade in log.cells("trade")])
        yield log.column("day"), log.column("step"), number_of("fees"), -log.column("fee_cents"), trades
        days, steps, cents = np.array(log.margin, np.int64).reshape(-1, 3).T
        yield days, steps, number_of(f"margin:{log.contract.name}"), cents, NO_TRADE
    # A payment is two entries, side by side: its principal, and the rest.
    paid = books.payments.rows.compress(books.payments.rows["is_paid"])[:, None]
    kinds = books.payments.kinds
    accounts = np.array([(number_of(each.account), number_of(each.interest_account)) for each in kinds], int)
    principal_cents = np.rint(paid["principal"] * 100).astype(np.int64)
    cents = np.hstack([principal_cents, paid["cents"] - principal_cents])
    yield paid["ends_on"], paid["step"], accounts.reshape(-1, 2)[paid["kind"].ravel()], cents, paid["trade"]
