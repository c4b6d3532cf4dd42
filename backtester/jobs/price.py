"""The pricing sheets as tables: every day's band, and one day's contracts in full."""

from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from backtester.assembly.cautions import pricing_cautions
from backtester.assembly.contexts import context_between
from backtester.assembly.dataset import Dataset
from backtester.authoring.basis import basis_columns
from backtester.carry.sheet import LONG, MID, SHORT, CarrySheet, Financing
from backtester.carry.sheets import SHEET_KINDS
from backtester.config.model import Config
from backtester.conventions.contracts import Contract
from backtester.conventions.days import span, to_date, to_dates, to_day
from backtester.conventions.errors import BacktesterError
from backtester.conventions.tenors import Tenor, in_years
from backtester.engine.context import RunContext
from backtester.jobs.arguments import ConfigSource, one_of, open_document
from backtester.marketdata.cash_curves import NO_ROW

_LEG_COLUMNS = ["contract", "financing", "kind", "start", "end", "size", "rate_pct"]
_DETAIL_COLUMNS = ["last_day", "start", "end", "near_days", "near_rate", "far_rate", "not_priced"]


def bases_table(context: RunContext, financing: Financing) -> pd.DataFrame:
    """The fields of `Basis`, with a row for each contract priced on each day of the context's period."""
    sheet = context.sheets[financing]
    table = pd.DataFrame(basis_columns(sheet, financing) | {"date": to_dates(sheet.rows.day)})
    return table[sheet.rows.day <= context.last_signal_day]


class PricingDay:
    """One day's quotes, priced as a strategy would see them. The config's period does not bound it."""

    def __init__(self, config: Config, dataset: Dataset, name: str, when: date | None) -> None:
        """With no date, it takes the newest day that has both futures prices and cash quotes."""
        valuation = dataset.valuation(config)
        futures, cash, _ = valuation.data.of(dataset.markets[name].original.market)
        if not len(cash.days) or not len(futures.days):
            lacks = "futures" if len(cash.days) else "curve"
            raise BacktesterError(
                f"market {name} has no {lacks}, and a pricing sheet sets futures against a curve"
            )
        priced_days = futures.quotes(valuation.price_field).day
        both = priced_days[cash.dealing_row(priced_days) != NO_ROW]
        if when is None and not len(both):
            raise BacktesterError(
                f"no day has both a futures {valuation.price_field} and cash quotes; the futures run "
                f"{span(priced_days)}, and the cash quotes {span(cash.days)}"
            )
        self.date = when or to_date(both.max())
        self._day = to_day(self.date)
        if self._day not in priced_days:
            raise BacktesterError(
                f"no futures {valuation.price_field} on {when}; they run {span(priced_days)}"
            )
        if self._day not in both:
            raise BacktesterError(
                f"no cash quotes to deal on {when}; they run {span(cash.days)}, on business days"
            )
        self._context = context_between(config, dataset, name, self._day, self._day)
        self.spot = to_date(cash.index.spot(self._day))
        self.warnings = pricing_cautions(config, dataset, self._context)

    @property
    def financings(self) -> list[Financing]:
        """Those that the market has, and that the data can price."""
        has_overnight = len(self._context.quotes.fixings.days) > 0
        return [
            each for each in SHEET_KINDS[self._context.market.settlement] if each == "term" or has_overnight
        ]

    def contracts(self, financing: Financing) -> pd.DataFrame:
        """A row for each contract quoted that day. One that cannot be priced says why under `not_priced`."""
        context, sheet = self._context, self._context.sheets[financing]
        bases, rows = bases_table(context, financing), []
        for name, price in context.quotes.futures.prices_by_day(context.valuation.price_field)[
            self._day
        ].items():
            contract = context.quotes.futures.contracts[name]
            known: dict[Any, Any] = {
                "date": self.date,
                "contract": name,
                "financing": financing,
                "price": price,
            }
            known |= {"futures_rate": round(100 - price, 10), "days_to_expiry": contract.last_day - self._day}
            known |= {"last_day": to_date(contract.last_day), "start": to_date(contract.start)}
            if (row := sheet.row(self._day, name)) is None:
                rows.append(known | {"not_priced": self._why_not(contract, financing)})
            else:
                rows.append(known | bases.loc[row].to_dict() | _hedge_terms(sheet, row) | {"not_priced": ""})
        table = pd.DataFrame(rows, columns=[*bases.columns, *_DETAIL_COLUMNS])
        dates = dict.fromkeys(("date", "last_day", "start", "end"), "M8[ns]")
        return table.astype(dates | dict.fromkeys(("days_to_expiry", "period_days", "near_days"), "Int64"))

    def legs(self, financing: Financing) -> pd.DataFrame:
        """For each priced contract, one future and its hedge, on the side of the band's nearer edge."""
        sheet, rows = self._context.sheets[financing], []
        for basis in self._context.bases(self._context.name).on(self._day, financing):
            row, side = sheet.row(self._day, basis.contract), LONG if basis.side == "long" else SHORT
            assert row is not None
            legs = [
                _LegRow("future", self.date, to_date(sheet.contract(row).last_day), side, basis.futures_rate)
            ]
            legs += [
                _LegRow(leg.kind, to_date(leg.start), to_date(leg.end), leg.notional, 100 * leg.rate)
                for leg in sheet.legs(row, side, 1)
            ]
            rows += [(basis.contract, financing, *leg) for leg in legs]
        types = {"start": "M8[ns]", "end": "M8[ns]", "size": "float", "rate_pct": "float"}
        return pd.DataFrame(rows, columns=_LEG_COLUMNS).astype(types)

    def _why_not(self, contract: Contract, financing: Financing) -> str:
        context = self._context
        if contract.is_void:
            return "it expires after its rate ceased, and never settled to it"
        if not context.timing.knows_cash_on(self._day):
            return context.timing.why_no_cash
        if contract.last_day <= self._day or contract.end <= to_day(self.spot):
            return "it expires before cash dealt today could hedge it"
        if night := context.quotes.futures.settlement.missing_night(contract, self._day):
            return f"it settles to the fixing of {to_date(night)}, which the data lacks"
        start, end = to_date(contract.start), to_date(contract.end)
        months = context.quotes.history.horizon_months
        if context.market.index.curve == "swap" and end > to_date(
            context.market.index.value_days.add(to_day(self.spot), Tenor(months, "M"))
        ):
            return f"it ends on {end}, beyond the horizon of {in_years(f'{months}M')}"
        if context.market.index.curve == "swap" and pd.isna(context.quotes.fixings.fresh[self._day]):
            return "the data lacks the latest overnight fixing"
        if financing == "overnight":
            cause = f"the day's data does not give both a current overnight rate and a rate for {end}"
        else:
            cause = f"the day's data does not give rates for both {start} and {end}"
        if context.convexity.model != "none" and context.convexity.volatility_pct is None:
            cause += ", or has too few days before it to estimate the volatility"
        return cause


class _LegRow(NamedTuple):
    """One leg of the trade for one contract."""

    kind: str
    start: date
    end: date
    size: float
    """Contracts for the future, and money for a cash leg. Positive is long or lent."""
    rate_pct: float
    """For a floating leg, its spread."""


def _hedge_terms(sheet: CarrySheet, row: int) -> dict[str, Any]:
    """The hedge's far date, the days from spot to its near date, and the curve's own rate to each."""
    curve = sheet.hedges[MID]
    return {
        "end": to_date(sheet.rows.end[row]),
        "near_days": sheet.contract(row).start - sheet.rows.spot[row],
        "near_rate": 100 * curve.near_rate[row],
        "far_rate": 100 * curve.far_rate[row],
    }


class DaySheet(NamedTuple):
    """All that `backtester price` says of one day, with every financing that the market has."""

    market: str
    currency: str
    simulated: bool
    spot: date
    date: date
    price: str
    """Which futures price it is at: the open or the close."""
    contracts: pd.DataFrame
    legs: pd.DataFrame
    suspects: pd.DataFrame
    """The audit's findings against that day's quotes."""
    warnings: list[str]


def price_day(source: ConfigSource, when: date | None, market: str | None = None) -> DaySheet:
    """Reads the config's data, and prices one day of one market: by default, the newest and the first."""
    document = open_document(source)
    config = document.config
    with document.naming_places():
        dataset = Dataset.of(config, document.data_folder)
    name = config.first_market.name if market is None else one_of(market, dataset.markets, "--market")
    day, findings = PricingDay(config, dataset, name, when), dataset.markets[name].audit.findings
    return DaySheet(
        config.by_market[name].spec.name,
        config.currency,
        dataset.is_simulated,
        day.spot,
        day.date,
        config.price,
        pd.concat(map(day.contracts, day.financings), ignore_index=True),
        pd.concat(map(day.legs, day.financings), ignore_index=True),
        findings[findings["suspect"] & (findings["date"] == str(day.date))],
        day.warnings,
    )
