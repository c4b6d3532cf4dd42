"""The tables of what the audit found and of what the desk could not do, with their codes in words."""

import pandas as pd

from backtester.analysis.breakdowns import days_by_finding, suspect_quotes
from backtester.analysis.run_record import RunRecord
from backtester.exhibits.tables import Table, table_of
from backtester.wording.labels import FINDING_KINDS, in_words, source_in_words
from backtester.wording.setting_labels import setting_value

_HEADINGS = {"kind": "finding", "field": "price", "old": "was", "new": "became"}


def audit_tables(run: RunRecord) -> dict[str, Table]:
    """Each table by the name that the template knows it by."""
    findings = _in_words(run.findings)
    findings = findings.assign(kind=[FINDING_KINDS.get(kind) or in_words(kind) for kind in findings["kind"]])
    actions = [setting_value(("risk", "on_breach"), action) for action in run.breaches["action"]]
    return {
        "findings": table_of(days_by_finding(findings).iloc[::-1].rename(columns=_HEADINGS)),
        "suspect": table_of(suspect_quotes(findings).rename(columns=_HEADINGS)),
        "changes": table_of(_in_words(run.changes).rename(columns=_HEADINGS)),
        "refusals": table_of(run.refusals),
        "breaches": table_of(run.breaches.assign(action=actions)),
    }


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    markets = table["market"] if "market" in table else [""] * len(table)
    sources = pd.Series(list(map(source_in_words, table["source"], markets)), table.index, object)
    return table.assign(source=sources).drop(columns="market", errors="ignore")
