"""One strategy's cash: each day's net amount, and the interest that the balance earns overnight."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

from backtester.marketdata.valuation import Valuation

NO_TRADE = 0
Posting: TypeAlias = tuple[int, int, str, int, int]
"""A day, a step that orders that day's postings, an account, what cash gains from it, and a trade."""


class Cash:
    """A balance in integer cents. Its interest is worked out only as far as somebody asks."""

    def __init__(self, valuation: Valuation, first_day: int, capital_cents: int) -> None:
        self._growth = valuation.cash_growth
        self.postings: list[Posting] = []
        """Fees and margin. The payments of cash legs have a table of their own."""
        self.net_cents: defaultdict[int, int] = defaultdict(int)
        """What all of them add to the balance on each day."""
        self.interest_cents: list[int] = []
        self.opening_cents: list[int] = []
        """For each day that has been accrued: the last night's interest, and the balance with that added."""
        self._day, self._balance_cents, self._owed_cents = first_day, capital_cents, 0.0

    def post(self, day: int, step: int, account: str, cents: int, trade: int = NO_TRADE) -> None:
        """Adds `cents` to cash, from `account`."""
        self.postings.append((day, step, account, cents, trade))
        self.net_cents[day] += cents

    def accrue(self, days: Sequence[int]) -> None:
        """Pays interest up to the last of the ledger's days. All earlier days must be fully posted."""
        growth, net, last = self._growth, self.net_cents, self._day
        balance, owed = self._balance_cents, self._owed_cents
        for day in days[len(self.interest_cents) :]:
            cents = 0
            if day != last and last in net:
                balance += net[last]
            if (grown := growth[day] / growth[last]) != 1 and balance:
                owed += balance * (grown - 1)  # parts of a cent are carried, so that none is lost
                cents = round(owed)
                owed, balance = owed - cents, balance + cents
            self.interest_cents.append(cents)
            self.opening_cents.append(balance)
            last = day
        self._day, self._balance_cents, self._owed_cents = last, balance, owed

    @property
    def balance_cents(self) -> int:
        """With all that has been posted on the last day accrued."""
        return self._balance_cents + self.net_cents.get(self._day, 0)
