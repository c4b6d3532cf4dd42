"""The trades of the config's `positions`, booked at their own prices and rates, with no costs added."""

from backtester.authoring.orders import Given, GivenLeg
from backtester.engine.leg_pricing import term_swap_days
from backtester.ledger.booked_legs import BillLeg, CashLeg, DepositLeg, FutureLeg, RollLeg, SwapLeg
from backtester.ledger.booked_trades import BookedTrade
from backtester.ledger.reset_legs import TermSwapLeg
from backtester.marketdata.valuation import Valuation

GIVEN_KINDS = ("deposit", "overnight_roll", "swap", "bill")


def booked_trade(given: Given, valuation: Valuation) -> BookedTrade:
    legs = [booked_leg(leg, valuation) for leg in given.legs]
    futures, cash = (
        [leg for leg in legs if isinstance(leg, FutureLeg)],
        [leg for leg in legs if isinstance(leg, CashLeg)],
    )
    trade = BookedTrade(given.day, futures, cash, given.fee, None, given.name)
    trade.is_given = True
    return trade


def booked_leg(leg: GivenLeg, valuation: Valuation) -> FutureLeg | CashLeg:
    """Raises `RefusedError` for a swap on a term fixing that is not of whole periods."""
    kind, market, name, size, rate, start, end = leg
    terms = valuation.rates.terms[market]
    if kind == "future":
        contract = valuation.data.contracts[name]
        return FutureLeg(contract, int(size), leg.price_or_rate, contract.deliverable)
    if kind == "swap" and (swap_terms := valuation.rates.swap_terms.get(market)):
        days, years = term_swap_days(
            terms.index, valuation.data.futures[market].history.term_months, start, end
        )
        return TermSwapLeg(swap_terms, size, int(days[0]), int(days[-1]), rate, days, years)
    if kind == "swap":
        return SwapLeg(terms, size, start, end, rate, tuple(terms.index.swap_pay_days(start, end)[:-1]))
    if kind == "bill":
        return BillLeg(terms, size, start, end, rate, 0.0, end)
    return (DepositLeg if kind == "deposit" else RollLeg)(terms, size, start, end, rate)
