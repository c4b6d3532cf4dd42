"""Why a market's quotes give no price for a contract's hedge."""

import numpy as np

from backtester.conventions.contracts import Contract
from backtester.conventions.notices import Notice, notice
from backtester.conventions.tenors import Tenor
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.policy import NEVER
from backtester.marketdata.timing import Timing


def why_not_priced(quotes: MarketQuotes, timing: Timing, contract: Contract, day: int) -> Notice | str | None:
    """What stands in the way of hedging one contract on a day, other than a lack of rates for its dates."""
    index, spot = timing.index, int(timing.index.spot(day))
    if contract.is_void:
        return notice("never_settled")
    if not timing.knows_cash_on(day):
        return timing.why_no_cash
    if contract.last_day <= day or contract.end <= spot:
        return notice("expires_too_soon")
    if night := quotes.futures.settlement.missing_night(contract, day):
        return notice("settles_to_missing", night=night)
    if index.curve != "swap":
        return None
    months = quotes.history.horizon_months
    if contract.end > index.value_days.add(spot, Tenor(months, "M")):
        return notice("beyond_horizon", end=contract.end, horizon=f"{months}M")
    return notice("no_latest_fixing") if np.isnan(quotes.fixings.fresh[day]) else None


def why_none_priced(
    name: str, quotes: MarketQuotes, timing: Timing, days: list[int], *, is_rolled: bool, has_convexity: bool
) -> Notice | None:
    """What stands in the way of every contract of market `name` on these days, if any one thing does."""
    futures, cash, fixings = quotes
    if not len(cash.days) or not len(futures.days):
        return notice("market_lacks", market=name, lacks="futures" if len(cash.days) else "curve")
    if not timing.knows_cash_on(days[0]):
        return notice("use_closes", why=timing.why_no_cash)
    if is_rolled and np.isnan(fixings.fresh[np.array(days)]).all():
        return notice("needs_fixings")
    if is_rolled and (cash.nights_to_spot(np.array(days)).change_day < NEVER).all():
        return notice("fixings_obsolete")
    return notice("no_matching_bills") if not (cash.interpolates or has_convexity) else None


def why_no_strips(name: str, quotes: MarketQuotes, timing: Timing, day: int) -> Notice | None:
    """The same for its quoted tenors' strips."""
    if quotes.cash.deals == "bill":
        return notice("bills_have_no_strips")
    if quotes.cash.swaps and not timing.knows_swaps:
        return notice("use_closes", why="swap quotes are not known until the close")
    if quotes.cash.swaps and not quotes.cash.swaps.is_usable.any():
        return notice("swaps_out_of_reach")
    return why_none_priced(name, quotes, timing, [day], is_rolled=False, has_convexity=True)
