"""An example: a named spread, sized by DV01, with a stop-loss."""

from collections.abc import Iterator

from backtester import Book, Future, Market, Order, Package, Strategy


class Butterfly(Strategy):
    """Sell the body and buy the wings when the body is dear, or the reverse. Close on a profit or a loss."""

    entry_bp: float = 5
    wing_dv01: float = 250
    take_profit: float = 750
    stop_loss: float = 1500

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        held, contracts = book.trades(name="fly"), list(market.prices().items())[1:4]
        for trade in held:
            if not -self.stop_loss < book.value(trade) < self.take_profit:
                yield book.unwind(trade)
        if not book.open_contracts and not held and len(contracts) == 3:
            (near, near_price), (body, body_price), (far, far_price) = contracts
            fly_bp = 100 * (near_price - 2 * body_price + far_price)
            wing = market.contracts_for(near, self.wing_dv01) * (1 if fly_bp < 0 else -1)
            if wing and abs(fly_bp) >= self.entry_bp:
                yield Package(Future(near, wing), Future(body, -2 * wing), Future(far, wing), name="fly")
