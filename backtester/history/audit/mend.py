"""Dropping or repairing suspect quotes, with a record of each."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.days import to_date
from backtester.history.audit.findings import Finding
from backtester.marketdata.tables import PRICE_FIELDS, History

_COLUMNS = ["date", "source", "series", "field", "old", "new"]


def mend(history: History, findings: list[Finding], repair: bool) -> tuple[History, pd.DataFrame]:
    """The treated history, and a row for each value that was changed.

    A repair takes out the error where the finding has measured it; any other suspect quote is dropped.
    """
    attributes = {"bills": "curve"} if history.bills is None else {}  # bills by tenor are kept as a curve
    tables: dict[str, Any] = {}
    is_fixed_by_curve = bool(findings) and history.market.index.curve == "deposit"
    last_days = {each.last_day for each in history.contracts.values()} if is_fixed_by_curve else set()
    changes, settling = [], ("curve", f"{history.market.period_months}M")
    for finding in findings:
        if (name := attributes.get(finding.source, finding.source)) not in tables:
            tables[name] = getattr(history, name).copy()
        if (finding.source, finding.series) == settling and finding.day in last_days:
            continue  # a fixing that settles a contract is never treated
        table, when = tables[name], pd.Timestamp(to_date(finding.day))
        row, fields = _place(table, when, finding)
        for field, column in fields.items():
            if not np.isnan(old := table.at[row, column]):
                table.at[row, column] = new = round(old - finding.error, 8) if repair else np.nan
                changes.append((when, finding.source, finding.series, field, old, new))
    for name, table in tables.items():
        quotes = {"futures": list(PRICE_FIELDS), "bills": ["bid"]}.get(name)
        tables[name] = table.dropna(subset=quotes, how="all", ignore_index=bool(quotes))
    record = pd.DataFrame(sorted(changes), columns=_COLUMNS).astype({"date": "M8[ns]"})
    return replace(history, **tables), record


def _place(table: pd.DataFrame, when: pd.Timestamp, finding: Finding) -> tuple[Any, dict[str, str]]:
    """The row of a finding's quote, and its columns by what `changes` calls them."""
    if "date" not in table:
        return when, {"rate": finding.series}
    key = "maturity" if "maturity" in table else "contract"
    day = table[key].iloc[table["date"].searchsorted(when) : table["date"].searchsorted(when, side="right")]
    prices = list(PRICE_FIELDS) if finding.kind == "misrolled" else [finding.field]
    fields = ["bid", "ask"] if key == "maturity" else prices
    return (day == finding.series).idxmax(), {field: field for field in fields}
