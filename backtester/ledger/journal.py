"""The double-entry journal, in integer cents."""

CASH = "cash"
NO_TRADE = 0


class Journal:
    """One strategy's entries, as columns. Each entry moves money between cash and one other account."""

    __slots__ = ("accounts", "cash_cents", "cents", "days", "trades")

    def __init__(self) -> None:
        self.days: list[int] = []
        self.accounts: list[str] = []
        """The account on the other side from cash."""
        self.cents: list[int] = []
        """What cash gained."""
        self.trades: list[int] = []
        """The trade's id, or `NO_TRADE` for an entry that is not one trade's."""
        self.cash_cents = 0
        """The balance of cash."""

    def post(self, day: int, account: str, cents: int, trade: int = NO_TRADE) -> None:
        """Adds `cents` to cash, from `account`. An entry of nothing is left out."""
        if cents:
            self.days.append(day)
            self.accounts.append(account)
            self.cents.append(cents)
            self.trades.append(trade)
            self.cash_cents += cents
