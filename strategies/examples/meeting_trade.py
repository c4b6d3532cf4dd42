"""An example: a bet on one policy meeting, in a swap that is sized by DV01."""

from collections.abc import Iterator

from backtester import Book, Market, Order, Package, Strategy


class MeetingTrade(Strategy):
    """Bet that the next meeting does less than is priced, in a swap from that meeting to the one after."""

    least_step_bp: float = 10
    days_before: int = 10
    dv01: float = 1000

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        ahead = [each for each in market.policy_path() if each.effective > market.spot]
        if len(ahead) < 2 or book.trades(name=str(ahead[0].date)):
            return
        meeting, following = ahead[:2]
        is_near = (meeting.date - market.date).days <= self.days_before
        if is_near and abs(meeting.step_bp) >= self.least_step_bp:
            gain_if_rates_rise = -self.dv01 if meeting.step_bp > 0 else self.dv01
            if swap := market.swap_for(gain_if_rates_rise, following.effective, meeting.effective):
                yield Package(swap, name=str(meeting.date))
