"""One strategy's cash: each day's net amount, and the interest that the balance earns overnight."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from backtester.conventions.days import Ints
from backtester.marketdata.valuation import Valuation


class Cash:
    """A balance in integer cents. Its interest is worked out only as far as somebody asks."""

    def __init__(self, valuation: Valuation, days: Sequence[int], first_day: int, capital_cents: int) -> None:
        """`days` are the ledger's, and grow as it runs."""
        self._growth, self._days = valuation.cash_growth, days
        self.net_cents = defaultdict[int, int](int)
        """By day, what fees, margin and payments add to it."""
        self.interest_cents: dict[int, int] = {}
        """What each morning's interest adds, for the days that have any."""
        self._accrued, self._day, self._opening_cents, self._owed_cents = 0, first_day, capital_cents, 0.0

    def balance_cents(self) -> int:
        """On the latest day, with interest up to its morning. The earlier days' amounts must be complete."""
        growth, net, last = self._growth, self.net_cents, self._day
        balance, owed = self._opening_cents, self._owed_cents
        for day in self._days[self._accrued :]:
            if last in net and day != last:
                balance += net[last]
            if (grown := growth[day] / growth[last]) != 1 and balance:
                owed += balance * (grown - 1)  # parts of a cent are carried, so that none is lost
                cents = self.interest_cents[day] = round(owed)
                owed, balance = owed - cents, balance + cents
            last = day
        self._accrued, self._day, self._opening_cents, self._owed_cents = len(self._days), last, balance, owed
        return balance + net.get(last, 0)


def interest_on(
    valuation: Valuation, days: Ints, net_cents: Ints, first_day: int, capital_cents: int
) -> Ints:
    """What each morning's interest adds to an account that has these net amounts on these days."""
    cash = Cash(valuation, days.tolist(), first_day, capital_cents)
    if valuation.cash_rate.pays_interest:
        cash.net_cents.update(zip(days.tolist(), net_cents.tolist(), strict=True))
        cash.balance_cents()
    return on_days(days, cash.interest_cents)


def on_days(days: Ints, cents: Mapping[int, int]) -> Ints:
    by_day = np.zeros(days.max(initial=0) + 1, np.int64)
    by_day[np.fromiter(cents, np.int64, len(cents))] = np.fromiter(cents.values(), np.int64, len(cents))
    return by_day[days]
