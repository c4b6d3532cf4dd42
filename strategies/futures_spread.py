"""One market's future against the strip of another that replicates it."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from backtester import BacktesterError, Book, Market, Order, Refusal, Spread, Strategy, Trade


class FuturesSpread(Strategy):
    """Trade a contract against the strip that replicates it, at equal basis-point value.

    When its rate is above the strip's, it buys the contract and sells the strip. When below, the reverse. It
    holds one trade a contract, and needs only futures and fixings. With an exit or a stop, what is left of a
    trade is closed once its own contract has settled or been converted.
    """

    front: str
    """The entry of `markets` whose contracts are replicated."""
    against: str
    """The entry whose contracts make the strips."""
    fair_bp: float = 0
    """The gap that you think normal. The next three are distances from it, up or down."""
    entry_bp: Annotated[float, Field(gt=0)] = 3
    """Opens a trade in a contract whose gap is this far away."""
    exit_bp: float | None = 0.5
    """Closes once the gap has come back to this. With null, a trade is held to its end."""
    stop_bp: float | None = None
    """Closes once the gap has widened to this, and waits for it to come back inside `entry_bp`."""
    contracts: Annotated[int, Field(ge=1, le=10**6)] = 10
    """The size, in contracts of `front`."""
    dv01: Annotated[float | None, Field(gt=0)] = None
    """The money in one basis point of each side, in place of `contracts`."""
    min_days: Annotated[int, Field(ge=0)] = 0
    """The fewest days until the contract's period starts, at entry."""
    max_days: Annotated[int | None, Field(ge=0)] = None
    """The most."""
    locked_only: bool = False
    """Enters only where both sides settle to the same fixings, and the gap is beyond its `risk_bp`."""

    def markets_needed(self) -> list[str]:
        return [self.front, self.against]

    def on_start(self) -> None:
        levels = [level for level in (self.exit_bp, self.entry_bp, self.stop_bp) if level is not None]
        if levels != sorted(set(levels)):
            raise BacktesterError("exit_bp must be less than entry_bp, and stop_bp more")
        self._stopped: set[str] = set()
        self._gone: set[str] = set()
        self._waiting: dict[str, Trade | None] = {}
        """By contract, an order that has not been dealt: the trade that it closes, or None for an entry."""

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        front, held = market.of(self.front), {trade.contract: trade for trade in book.trades()}
        for name in sorted((self._gone & held.keys()) - self._waiting.keys()):
            self._waiting[name] = held[name]
            yield book.unwind(held[name])
        for spread in front.spreads(self.against):
            name, trade, away_bp = spread.contract, held.get(spread.contract), spread.gap_bp - self.fair_bp
            if abs(away_bp) < self.entry_bp:
                self._stopped.discard(name)
            if name in self._waiting and self._waiting[name] == trade:
                continue
            self._waiting.pop(name, None)
            if trade and self._should_close(name, away_bp if trade.side == "long" else -away_bp):
                self._waiting[name] = trade
                yield book.unwind(trade)
            elif not trade and self._should_open(spread, abs(away_bp)):
                self._waiting[name] = None
                size = self.contracts if self.dv01 is None else max(front.contracts_for(name, self.dv01), 1)
                yield spread.package(
                    size, "long" if away_bp > 0 else "short", f"{self.front} against {self.against}"
                )

    def on_fill(self, trade: Trade) -> None:
        self._waiting.pop(trade.contract, None)

    def on_expiry(self, contract: str, price: float) -> None:
        """A contract that has settled or been converted has no gap to watch, so its strip is closed."""
        if (self.exit_bp, self.stop_bp) != (None, None):
            self._gone.add(contract)

    def on_refusal(self, refusal: Refusal) -> None:
        self._waiting.pop(refusal.contract, None)

    def _should_open(self, spread: Spread, distance_bp: float) -> bool:
        return (
            self.entry_bp <= distance_bp
            and (self.stop_bp is None or distance_bp < self.stop_bp)
            and spread.contract not in self._stopped
            and spread.can_deal
            and (spread.is_locked or not self.locked_only)
            and self.min_days <= spread.days_to_start
            and (self.max_days is None or spread.days_to_start <= self.max_days)
        )

    def _should_close(self, contract: str, distance_bp: float) -> bool:
        """`distance_bp` is positive on the side where the trade was entered."""
        if self.stop_bp is not None and distance_bp >= self.stop_bp:
            self._stopped.add(contract)
            return True
        return self.exit_bp is not None and distance_bp <= self.exit_bp
