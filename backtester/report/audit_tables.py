"""The tables of what the audit found and of what the desk could not do, with their codes in words."""

import pandas as pd

from backtester.analysis.run_record import RunRecord
from backtester.exhibits.tables import Table, table_of
from backtester.wording.labels import FINDING_KINDS, in_words, source_in_words
from backtester.wording.setting_labels import setting_value

_SUSPECT_COLUMNS = ["date", "source", "finding", "series", "detail"]
"""Series share a row only if the audit said the very same of each."""


def audit_tables(run: RunRecord) -> dict[str, Table]:
    """Each table by the name that the template knows it by."""
    findings = _in_words(run.findings)
    findings = findings.assign(kind=[FINDING_KINDS.get(kind) or in_words(kind) for kind in findings["kind"]])
    findings = findings.rename(columns={"kind": "finding"})
    counts = findings.groupby(["suspect", "source", "finding"]).agg(
        days=("date", "nunique"), first=("date", "min"), last=("date", "max")
    )
    suspect = findings[findings["suspect"].astype(bool)].groupby(
        ["date", "source", "finding", "detail"], sort=False, dropna=False
    )
    actions = [setting_value(("risk", "on_breach"), action) for action in run.breaches["action"]]
    changes = {"field": "price", "old": "was", "new": "became"}
    return {
        "findings": table_of(counts.reset_index().iloc[::-1]),
        "suspect": table_of(
            suspect["series"].agg(" ".join).reset_index().sort_values("date", kind="stable")[_SUSPECT_COLUMNS]
        ),
        "changes": table_of(_in_words(run.changes).rename(columns=changes)),
        "refusals": table_of(run.refusals),
        "breaches": table_of(run.breaches.assign(action=actions)),
    }


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    markets = table["market"] if "market" in table else [""] * len(table)
    sources = pd.Series(list(map(source_in_words, table["source"], markets)), table.index, object)
    return table.assign(source=sources).drop(columns="market", errors="ignore")
