"""Capital and limits."""

from typing import Literal

from pydantic import Field

from backtester.conventions.settings import Settings
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.ledger import Ledger
from backtester.marketdata.dealing_rates import RefusedError


class Risk(Settings):
    """The capital and the limits that each strategy has for itself."""

    capital: float | None = Field(None, ge=0, le=1e13)
    """Starting cash. With it, cash must cover the margin; without it, cash may go negative."""
    margin_per_contract: float = Field(0, ge=0, le=1e9)
    """On the net position in each contract."""
    max_gross_notional: float | None = Field(None, gt=0)
    """An order that would take the cash legs' gross notional past this is refused."""
    on_breach: Literal["refuse", "unwind"] = "refuse"
    """While cash is below the margin, new trades are refused; with unwind, open ones are also closed."""

    def margin(self, ledger: Ledger) -> float:
        """The cash that the futures held require."""
        return self.margin_per_contract * ledger.margined_contracts

    def check(self, ledger: Ledger, trade: BookedTrade, closing: int = 0) -> None:
        """Raises `RefusedError` past a limit. The same order first deals `closing` of the first future."""
        gross = ledger.gross_notional + sum(leg.gross for leg in trade.legs)
        if self.max_gross_notional is not None and gross > self.max_gross_notional:
            raise RefusedError(
                f"gross notional would be {gross:,.0f}, past the limit of {self.max_gross_notional:,.0f}"
            )
        if self.capital is not None:
            held = {name: position.contracts for name, position in ledger.positions.items()}
            for leg in trade.futures:
                held[leg.contract.name] = held.get(leg.contract.name, 0) + leg.contracts + closing
            margin = self.margin_per_contract * sum(map(abs, held.values()))
            if (cash := ledger.journal.cash_cents / 100 - trade.fee) < margin:
                raise RefusedError(f"cash of {cash:,.2f} would not cover margin of {margin:,.2f}")
