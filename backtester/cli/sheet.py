"""One day's pricing sheet."""

from datetime import date

from backtester.authoring.basis import Basis
from backtester.carry.sheet import LONG, SHORT, CarrySheet
from backtester.carry.sheets import SHEET_KINDS
from backtester.cli.terminal import say, say_if_simulated, table
from backtester.config.document import Document
from backtester.conventions.contracts import Contract
from backtester.conventions.days import FIRST_DATE, LAST_DATE, span, to_date, to_day
from backtester.conventions.errors import BacktesterError
from backtester.engine.context import RunContext
from backtester.jobs.dataset import Dataset
from backtester.marketdata.cash_curves import NO_ROW
from backtester.report.render import number


def show(document: Document, when: str) -> None:
    try:
        if not FIRST_DATE <= (given := date.fromisoformat(when)) <= LAST_DATE:
            raise ValueError
    except ValueError:
        raise BacktesterError(f"--date {when}: write a date from 1901 to 2099, as 1987-10-20") from None
    dataset, day = Dataset.of(document), to_day(given)
    valuation = dataset.valuation(document.config)
    market, context = valuation.data, dataset.context_between(document.config, day, day)
    if day not in valuation.dealing_prices:
        raise BacktesterError(
            f"no futures {valuation.price_field} on {given}; they run "
            + span(context.quotes.futures.quotes(valuation.price_field).day)
        )
    if context.quotes.cash.dealing_row(day) == NO_ROW:
        raise BacktesterError(
            f"no cash quotes to deal on {given}; they run {span(context.quotes.cash.days)}, on business days"
        )
    say_if_simulated(dataset.is_simulated)
    say(
        f"{context.market.name}, {given} at the {valuation.price_field}. "
        f"Spot is {to_date(context.market.index.spot(day))}."
    )
    say(f"Rates are in percent, and money in {context.market.index.currency} for one contract.")
    for financing in SHEET_KINDS[context.market.settlement]:
        if financing == "term" or len(context.quotes.fixings.days):
            sheet = context.sheets[financing]
            for name in valuation.dealing_prices[day]:
                if (row := sheet.row(day, name)) is not None:
                    _priced(
                        sheet, row, next(b for b in context.bases.on(day, financing) if b.contract == name)
                    )
                elif financing == "term":
                    say(f"\n{name}: not priced, as {_why_not(context, market.contracts[name], day)}")
    findings = dataset.audit.findings
    for finding in findings[findings["suspect"] & (findings["date"] == str(given))].itertuples():
        say(f"\nSuspect: {finding.source} {finding.series}: {finding.detail}")


def _priced(sheet: CarrySheet, row: int, basis: Basis) -> None:
    contract, mid, side = sheet.contract(row), sheet.hedges[0], LONG if basis.side == "long" else SHORT
    spot, end = sheet.rows.spot[row], sheet.rows.end[row]
    outside = (
        f"{basis.side}, {basis.excess_bp:.2f} bp outside the band"
        if basis.excess_bp > 0
        else "inside the band"
    )
    say(f"\n{basis.contract} at {basis.price:g}, {basis.financing} financing: {outside}")
    say(
        f"  last day {to_date(contract.last_day)}; V1 {to_date(contract.start)}, V2 {to_date(end)}; "
        f"T1 {contract.start - spot}, T2 {basis.period_days} days"
    )
    say(f"  R1 {number(100 * mid.near_rate[row], 6)}, R2 {number(100 * mid.far_rate[row], 6)}")
    say(
        f"  future {basis.futures_rate:.6f}, forward {basis.forward_rate:.6f}, band {basis.lower:.6f} to "
        f"{basis.upper:.6f}"
    )
    if basis.excess_bp > 0:
        say(f"  promised {basis.promised:,.2f}")
    else:
        say(f"  going {basis.side} would lock in {basis.promised:,.2f}")
    legs = [
        [leg.kind, to_date(leg.start), to_date(leg.end), number(leg.notional), f"{100 * leg.rate:.6f}"]
        for leg in sheet.legs(row, side, 1)
    ]
    future = ["future", basis.date, to_date(contract.last_day), side, f"{basis.futures_rate:.6f}"]
    table([["leg", "start", "end", "long or lent", "rate or spread"], future, *legs], left=3)


def _why_not(context: RunContext, contract: Contract, day: int) -> str:
    if contract.is_void:
        return "it expires after its rate ceased, and never settled to it"
    if not context.timing.knows_todays_cash:
        return context.timing.why_no_cash
    if contract.last_day <= day or contract.end <= context.market.index.spot(day):
        return "it expires before cash dealt today could hedge it"
    return (
        f"the day's data does not give rates for both {to_date(contract.start)} and {to_date(contract.end)}"
    )
