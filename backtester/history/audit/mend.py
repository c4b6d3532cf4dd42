"""Dropping or repairing suspect quotes, with a record of each."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.conventions.days import to_date
from backtester.history.audit.findings import Finding
from backtester.marketdata.tables import PRICE_FIELDS, History

_COLUMNS = ["date", "source", "series", "field", "old", "new"]


class Mended(NamedTuple):
    """A history with its suspect quotes treated, and a row for each value that was changed."""

    history: History
    changes: pd.DataFrame


class _Cell(NamedTuple):
    """Where a finding's quote is in its table, by position, and what `changes` calls its field."""

    row: Any
    column: Any
    field: str


def mend(history: History, findings: list[Finding], repair: bool) -> Mended:
    """A repair takes out the error where the finding has measured it; any other suspect quote is dropped."""
    attributes = {"futures": "futures", "curve_bid": "curve_bid", history.cash_key: "curve"}
    if history.bills is not None:
        attributes["bills"] = "bills"
    tables = {name: getattr(history, name).copy() for name in {attributes[each.source] for each in findings}}
    final = _final_fixings(history) if findings else set()
    changes = []
    for finding in findings:
        is_settling_tenor = (finding.source, finding.series) == ("curve", f"{history.market.period_months}M")
        if is_settling_tenor and finding.day in final:
            continue
        table, when = tables[attributes[finding.source]], pd.Timestamp(to_date(finding.day))
        for row, column, field in _cells(table, when, finding):
            if not np.isnan(old := table.iat[row, column]):
                table.iat[row, column] = new = round(old - finding.error, 8) if repair else np.nan
                changes.append((when, finding.source, finding.series, field, old, new))
    for name, table in tables.items():
        quotes = {"futures": list(PRICE_FIELDS), "bills": ["bid"]}.get(name)
        kept = table.dropna(subset=quotes, how="all")
        tables[name] = kept.reset_index(drop=True) if quotes else kept
    record = pd.DataFrame(sorted(changes), columns=_COLUMNS).astype({"date": "M8[ns]"})
    return Mended(replace(history, **tables), record)


def _final_fixings(history: History) -> set[int]:
    """The days on which a term fixing settles a contract. That fixing is never treated."""
    market, contracts = history.market, history.contracts.values()
    if market.index.curve == "deposit":
        return {contract.last_day for contract in contracts}
    return set()


def _cells(table: pd.DataFrame, when: pd.Timestamp, finding: Finding) -> list[_Cell]:
    if "date" not in table:
        return [_Cell(table.index.get_loc(when), table.columns.get_loc(finding.series), "rate")]
    first, end = table["date"].searchsorted(when), table["date"].searchsorted(when, side="right")
    if "maturity" in table:
        match, fields = table["maturity"].iloc[first:end] == finding.series, ["bid", "ask"]
    else:
        match = table["contract"].iloc[first:end] == finding.series
        fields = list(PRICE_FIELDS) if finding.kind == "misrolled" else [finding.field]
    return [_Cell(first + match.argmax(), table.columns.get_loc(field), field) for field in fields]
