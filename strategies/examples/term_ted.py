"""An example: a package across two markets, one of which has a curve and no futures."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean

from backtester import Bill, Book, Deposit, Future, Market, Order, Package, Strategy


class TermTed(Strategy):
    """Trade the term TED spread: the yield of a Eurodollar strip less that of a bill with the same end.

    When it is below its recent mean, buy the bill, borrow to the first future's start and sell the strip.
    When it is above, do the reverse. Banks' credit can worsen or improve without limit, so this is a bet.
    """

    bills: str = "bills"
    """The entry of `markets` that has the bills."""
    face: float = 25_000_000
    quarters: int = 2
    window: int = 60
    entry_bp: float = 15
    """From the mean of `window` days. It closes at that mean, or five weeks before an expiry."""

    def on_start(self) -> None:
        self._past_bp: deque[float] = deque(maxlen=self.window)

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        strip = {name: market.contract(name) for name in list(market.prices())[: self.quarters]}
        joins_up = all(
            abs((later.start - earlier.end).days) <= 10 for earlier, later in pairwise(strip.values())
        )
        if len(strip) < self.quarters or not joins_up or (min(strip.values()).start - market.spot).days > 100:
            return
        first, last = min(strip.values()), max(strip.values())
        bills = market.of(self.bills)
        stub_pct, discount_pct = market.rate(first.start), bills.rate(last.end)
        if stub_pct is None or discount_pct is None:
            return
        grown = 1 + stub_pct / 100 * (first.start - market.spot).days / 360
        for name, dates in strip.items():
            grown *= 1 + (1 - market.prices()[name] / 100) * (dates.end - dates.start).days / 360
        strip_days = (first.start - market.spot).days + sum(
            (each.end - each.start).days for each in strip.values()
        )
        bill_days = (last.end - bills.spot).days
        bill_price = 1 - discount_pct / 100 * bill_days / 360
        ted_bp = 1e4 * 360 * ((grown - 1) / strip_days - (1 / bill_price - 1) / bill_days)
        book.record("Term TED spread (bp)", ted_bp)
        self._past_bp.append(ted_bp)
        away_bp, is_late = ted_bp - fmean(self._past_bp), (first.last_day - market.date).days < 35
        for trade in book.trades():
            if is_late or (away_bp >= 0 if trade.side == "short" else away_bp <= 0):
                yield book.unwind(trade)
        if (
            not (book.open_contracts or is_late)
            and len(self._past_bp) == self.window
            and abs(away_bp) >= self.entry_bp
        ):
            face = self.face if away_bp < 0 else -self.face
            futures = [Future(name, -round(face / 1_000_000)) for name in strip]
            cash = Bill(face, last.end).on(self.bills), Deposit(-face * bill_price, first.start)
            yield Package(*futures, *cash, name="term TED")
