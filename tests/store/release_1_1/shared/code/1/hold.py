from backtester import Strategy


class Hold(Strategy):
    def on_quote(self, market, book):
        if not book.trades():
            yield book.buy("EDZ1997")
