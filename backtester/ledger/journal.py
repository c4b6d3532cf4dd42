"""The double-entry journal, in integer cents, written out from the books once a run has ended."""

from typing import Any, NamedTuple

import numpy as np

from backtester.conventions.days import Ints
from backtester.ledger.books import Books
from backtester.ledger.cash import NO_TRADE

CASH = "cash"
_CAPITAL_STEP, _INTEREST_STEP = -2, -1
"""These come before all else on their day."""


class Journal(NamedTuple):
    """One strategy's entries in order, as columns. Each moves money between cash and one other account."""

    days: Ints
    accounts: Any
    """The account on the other side from cash."""
    cents: Ints
    """What cash gained. An entry of nothing is left out."""
    trades: Ints
    """The trade's id, or `NO_TRADE` for an entry that is not one trade's."""


def journal_of(books: Books) -> Journal:
    paid, kinds = books.payments.rows[books.payments.rows["is_paid"]], books.payments.kinds
    # A payment is two entries: its principal, and the rest.
    principal_cents = np.rint(paid["principal"] * 100).astype(np.int64)
    cents = np.column_stack([principal_cents, paid["cents"] - principal_cents]).ravel()
    accounts = np.array([(each.account, each.interest_account) for each in kinds], object)[
        paid["kind"]
    ].ravel()
    days, steps, trades = (paid[name].repeat(2) for name in ("ends_on", "step", "trade"))
    capital = books.first_day, _CAPITAL_STEP, "capital", books.capital_cents, NO_TRADE
    parts = [
        (days, steps, accounts, cents, trades),
        np.broadcast_arrays(
            books.days, _INTEREST_STEP, np.array("cash_interest", object), books.interest_cents, NO_TRADE
        ),
        np.array([capital, *books.postings], object).T,
    ]
    days, steps, accounts, cents, trades = (np.concatenate(column) for column in zip(*parts, strict=True))
    days, steps, cents, trades = (column.astype(np.int64) for column in (days, steps, cents, trades))
    order = np.lexsort((steps, days))
    order = order[cents[order] != 0]
    return Journal(days[order], accounts[order], cents[order], trades[order])
