"""The gap of a future that is hedged with other futures, split into causes.

No curve stands behind such a gap, so it is followed through the trade's own prices: what its legs gain from
one day to another is the part of the gap that has closed. A false promise never closes, and so is never
lasting.
"""

import numpy as np

from backtester.analysis.causes import CAUSES
from backtester.analysis.causes.measures import STANDING_QUOTES
from backtester.conventions.days import Floats
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.trade_values import gain_between
from backtester.marketdata.valuation import Valuation


def split_strip(
    valuation: Valuation, trade: BookedTrade, signal_day: int, gap: float, is_suspect: bool
) -> tuple[Floats, bool]:
    """`gap`, the trade's promise before costs on the day of its signal, in money for each of `CAUSES`.

    With it comes whether the futures were priced together for weeks, and once after the signal.
    """
    if gain_between(valuation, trade, signal_day, signal_day) is None:
        signal_day = trade.entry_day

    def gaps_towards(step: int) -> list[float]:
        days = range(signal_day + step, signal_day + step * STANDING_QUOTES, step)
        gains = (gain_between(valuation, trade, signal_day, day) for day in days)
        return [gap - gain for gain in gains if gain is not None][: STANDING_QUOTES // 2]

    earlier, later = gaps_towards(-1), gaps_towards(1)
    around = [*earlier, gap, *later]
    basis = float(np.clip(np.median(around), min(gap, 0), max(gap, 0)))
    lasting = later[0] - basis if later else 0.0
    rest = (
        {"bad_quote": gap - basis} if is_suspect else {"lasting": lasting, "one_day": gap - basis - lasting}
    )
    parts = np.array([{"basis": basis, **rest}.get(cause, 0.0) for cause in CAUSES])
    return parts, is_suspect or (bool(later) and len(around) > STANDING_QUOTES // 2)
