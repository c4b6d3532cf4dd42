"""Each quoted swap or deposit beside the futures that cover it, on every day, before any cost."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from backtester.conventions.days import Bools, Floats, Ints
from backtester.conventions.tenors import OVERNIGHT, Tenor, in_years, is_long
from backtester.conventions.term_swaps import fixed_years, reset_days
from backtester.marketdata.cash_curves import NO_ROW, CashCurves
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.futures_curves import Chain, OvernightFutures, TermFutures
from backtester.marketdata.listed_futures import ListedFutures
from backtester.marketdata.market_data import MarketQuotes
from backtester.marketdata.rates import Rates
from backtester.marketdata.tenor_curves import pay_days_of
from backtester.marketdata.term_swap_curves import discounts_by_row
from backtester.marketdata.timing import Timing
from backtester.pricing.term_swaps import floating_value, log_linear

StripKind: TypeAlias = Literal["overnight_swap", "term_swap", "deposit"]


@dataclass(frozen=True)
class TenorRates:
    """One tenor, with a row for each day. Rates are decimals, and money is for one unit of notional."""

    row: Ints
    """The day's, in the chain."""
    dates: Ints
    """By row: spot, and the end of each period."""
    quoted: Floats
    strip: Floats
    """The same rate on the futures' curve."""
    locked: Floats
    """That which the futures can lock in. For a term fixing it differs, as `TermFutures.resets` says."""
    doubt: Floats
    """One standard deviation of the strip's rate, from where its dates fall between the futures'."""
    years: Floats
    """Over which the quoted rate is paid."""
    annuity: Floats
    """Today's value of one unit of that rate."""
    forwards: Floats
    """By row and period, the rate that the futures give it."""
    cash_exposure: Floats
    """By row and period, today's value of one unit of that rate."""
    exposure: Floats
    """The same by row and contract of the chain."""
    needs: Bools
    """By row and contract, whether there is no strip without its price."""

    def where(self, keep: Any) -> "TenorRates":
        return replace(self, **{each.name: getattr(self, each.name)[keep] for each in fields(self)})


class StripRates:
    """One market's tenors. They are its `data.swaps` if it has any, and otherwise those of its curve."""

    def __init__(self, quotes: MarketQuotes, rates: Rates, timing: Timing, dead: Flagged) -> None:
        futures, cash, _ = quotes
        self.curves: CashCurves = cash.swaps or cash
        self.kind: StripKind = "term_swap" if cash.swaps else "deposit"
        self.chain: Chain | None = None
        self.tenors: dict[str, TenorRates] = {}
        """By label, shortest first, on the days that have a strip."""
        self.lacking: dict[str, tuple[Ints, Any]] = {}
        """By label, the days on which it is quoted and has none, each with a contract that has no price."""
        days = futures.priced_days(timing.price)
        is_known = timing.knows_cash_on(days) & (timing.knows_swaps or not cash.swaps)
        days = days[(self.curves.dealing_row(days) != NO_ROW) & is_known]
        if not len(days) or cash.deals == "bill":
            return
        if futures.settlement.is_on_fixings:
            self.kind = "overnight_swap"
            found = self._against_overnight_swaps(OvernightFutures(quotes, timing, dead, days))
        else:
            found = self._against_resets(TermFutures(quotes, timing, days), futures, rates)
        for label, each in found:
            assert self.chain is not None
            is_lacking = each.needs & np.isnan(self.chain.rates[each.row])
            rows = np.flatnonzero(is_lacking.any(axis=1))
            names = self.chain.names[each.row[rows], is_lacking[rows].argmax(axis=1)]
            self.lacking[label] = days[each.row[rows]], names
            self.tenors[label] = each.where(~is_lacking.any(axis=1) & ~np.isnan(each.strip + each.locked))

    def _quoted(self, days: Ints) -> Iterator[tuple[str, Ints, Floats]]:
        """Each tenor, with the places of the days on which it is quoted, and those quotes."""
        assert self.curves.table is not None
        table = self.curves.table.iloc[self.curves.dealing_row(days)].drop(columns=OVERNIGHT, errors="ignore")
        for label, column in table.items():
            if len(rows := np.flatnonzero(column.notna())):
                yield str(label), rows, column.to_numpy()[rows] / 100

    def _against_overnight_swaps(self, curve: OvernightFutures) -> Iterator[tuple[str, TenorRates]]:
        index, self.chain = self.curves.index, curve.chain
        for label, rows, quoted in self._quoted(curve.chain.days):
            spot = index.spot(curve.chain.days[rows])
            dates = np.column_stack([spot, pay_days_of(index, label, spot)])
            found = _on_overnight_rates(curve, rows, dates, np.diff(dates) / index.year_days)
            yield in_years(label) if is_long(label) else label, replace(found, quoted=quoted)

    def _against_resets(
        self, curve: TermFutures, futures: ListedFutures, rates: Rates
    ) -> Iterator[tuple[str, TenorRates]]:
        """Only a tenor of several whole periods has a strip."""
        index, term, self.chain = self.curves.index, futures.market.period_months, curve.chain
        for label, rows, quoted in self._quoted(curve.chain.days):
            months, unit = Tenor.parse(label)
            if unit != "M" or months % term or months == term:
                continue
            if terms := rates.swap_terms.get(futures.entry):
                dates = reset_days(index, curve.spot, months, term)
                discounts = discounts_by_row(rates[terms.discounted_on], curve.chain.days, dates[:, 1:])
                found = _on_resets(curve, dates, (discounts, fixed_years(index, dates, term)))
            else:
                tenors = (Tenor(each, "M") for each in range(term, months + 1, term))
                dates = np.column_stack([curve.spot, *(index.tenor_end(curve.spot, each) for each in tenors)])
                found = _on_resets(curve, dates, None)
            yield in_years(label) if terms else label, replace(found.where(rows), quoted=quoted)


def _on_overnight_rates(curve: OvernightFutures, rows: Ints, dates: Ints, years: Floats) -> TenorRates:
    """An overnight index swap, with its periods' `years`. No quote is filled in."""
    grown = [curve.growth(rows, dates[:, 0], end) for end in dates.T[1:]]
    discounts = np.exp(-np.column_stack([0 * rows, *(each.log for each in grown)]))
    annuity = (years * discounts[:, 1:]).sum(axis=1)
    strip = ((1 - discounts[:, -1]) / annuity).round(13)
    # The swap is a bond at par, each of whose payments loses as the log growth to its date rises.
    payments = strip[:, None] * years * discounts[:, 1:]
    payments[:, -1] += discounts[:, -1]
    by_payment = [value[:, None] * each.per_period for value, each in zip(payments.T, grown, strict=True)]
    return TenorRates(
        row=rows,
        dates=dates,
        quoted=np.full(len(dates), np.nan),
        strip=strip,
        locked=strip,
        doubt=(np.sqrt(grown[-1].variance) * discounts[:, -1] / annuity).round(13),
        years=years.sum(axis=1),
        annuity=annuity,
        forwards=(discounts[:, :-1] / discounts[:, 1:] - 1) / years,
        cash_exposure=years * discounts[:, :-1],
        exposure=np.sum(by_payment, axis=0),
        needs=curve.needed(rows, dates[:, 0], dates[:, -1]),
    )


def _on_resets(curve: TermFutures, dates: Ints, swap: tuple[Floats, Floats] | None) -> TenorRates:
    """A deposit on every day; or a `swap`, from its discounts and fixed years. No quote is filled in."""
    (forwards, shares), periods = curve.resets(dates[:, :-1]), np.diff(dates) / curve.year_days
    growths = (
        log_linear(curve.knots, dates[:, 1:] - dates[:, :1]),
        np.log1p(forwards * periods).cumsum(axis=1),
    )
    if swap:
        discounts, years = swap
        cash, annuity = periods * discounts, (years * discounts).sum(axis=1)
        strip, locked = (floating_value(each, discounts) / annuity for each in growths)
    else:
        years, cash = periods, periods / (1 + forwards * periods)
        strip, locked = (np.expm1(each[:, -1]) / years.sum(axis=1) for each in growths)
        annuity = years.sum(axis=1) / np.exp(growths[1][:, -1])
    is_reached = np.column_stack([0 * curve.spot, curve.chain.ends[:, :-1]]) < dates[:, -1:]
    return TenorRates(
        row=np.arange(len(dates)),
        dates=dates,
        quoted=np.full(len(dates), np.nan),
        strip=strip.round(13),
        locked=locked.round(13),
        doubt=np.abs(strip - locked).round(13),
        years=years.sum(axis=1),
        annuity=annuity,
        forwards=forwards,
        cash_exposure=cash,
        exposure=(cash[:, :, None] * shares).sum(axis=1),
        needs=shares.any(axis=1) | is_reached,
    )
