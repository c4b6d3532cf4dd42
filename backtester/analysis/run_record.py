"""A finished run as plain tables: what the analysis makes, the store saves and the report reads."""

from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

FORMAT = 1
"""Of the run folder. It rises only with a change that an older release could misread."""
FIGURES = ("trades", "promised", "realised", "unrealised", "cash_interest", "rounding", "pnl", "trading_pnl")
HEADLINE_FIRST = ("trading_pnl", *FIGURES[:-1])
"""The same figures in the order that they are shown. `FIGURES` is the order that they are stored in."""
BUCKETS = {"0-3": 90, "3-6": 181, "6-9": 280, "9+": 10**6}
"""Months to expiry, and the most days in each. Nine months from spot can be 280 days."""


def main_figures_of(strategy: dict[str, Any]) -> dict[str, Any]:
    """`FIGURES` from one strategy's summary. An older folder lacks `trading_pnl`, which follows from two."""
    return {key: strategy.get(key) for key in FIGURES} | {
        "trading_pnl": strategy.get("trading_pnl", round(strategy["pnl"] - strategy["cash_interest"], 2))
    }


@dataclass(frozen=True, repr=False, eq=False)
class RunRecord:
    """The run folder in memory: `summary.json`, `manifest.json` and a DataFrame for each CSV file."""

    summary: dict[str, Any]
    manifest: dict[str, Any]
    signals: pd.DataFrame
    trades: pd.DataFrame
    legs: pd.DataFrame
    refusals: pd.DataFrame
    journal: pd.DataFrame
    equity: pd.DataFrame
    breaches: pd.DataFrame
    records: pd.DataFrame
    findings: pd.DataFrame
    changes: pd.DataFrame

    @property
    def totals(self) -> pd.DataFrame:
        """The summary's main figures, a row a strategy."""
        rows = {name: main_figures_of(each) for name, each in self.summary["strategies"].items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")

    @property
    def annualised(self) -> pd.DataFrame:
        """The mean annualised profit a contract, by strategy, contract and months to expiry.

        Each contract's rows are followed, at the end, by those of `all`.
        """
        trades = self.trades[self.trades["bucket"] != ""]
        trades = trades.iloc[
            (trades["entry_date"] + pd.to_timedelta(trades["days_to_expiry"], "D")).argsort(kind="stable")
        ]
        both = pd.concat([trades, trades.assign(contract="all")])
        means = [
            "promised_annualised",
            "realised_annualised",
            "promised_annualised_held",
            "realised_annualised_held",
        ]
        groups = both.groupby(["strategy", "contract", "bucket"], sort=False, observed=True)
        return (
            groups.agg(trades=("trade", "size"), **{name: (name, "mean") for name in means})
            .round(2)
            .reset_index()
        )


TABLES = tuple(each.name for each in fields(RunRecord))[2:]


def combine(first: RunRecord, second: RunRecord) -> RunRecord:
    """Two runs with different strategies, as one. The second's trades and entries are numbered on."""
    offsets = {"trade": len(first.trades), "entry": len(first.journal) // 2}
    tables = {}
    for name in TABLES:
        later = getattr(second, name)
        later = later.assign(**{key: later[key] + offset for key, offset in offsets.items() if key in later})
        parts = [part for part in (getattr(first, name), later) if len(part)] or [later]
        tables[name] = pd.concat(parts, ignore_index=True)
    summary = first.summary | {
        "strategies": first.summary["strategies"] | second.summary["strategies"],
        "warnings": list(dict.fromkeys(first.summary["warnings"] + second.summary["warnings"])),
    }
    return RunRecord(summary, first.manifest | {"also": second.manifest}, **tables)
