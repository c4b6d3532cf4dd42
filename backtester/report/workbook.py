"""A run as the sheets of a workbook."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from backtester.analysis.run_record import HEADLINE_FIRST, PORTFOLIO, TABLES, RunRecord
from backtester.conventions.errors import Key
from backtester.wording.assumptions import settings
from backtester.wording.phrases import NOT_TESTED


def run_sheets(run: RunRecord) -> dict[str, pd.DataFrame]:
    """The tables by sheet name, starting with the summary."""
    by_strategy = {name: dict(_summary_rows(run, each)) for name, each in run.summary["strategies"].items()}
    if PORTFOLIO in run.summary:
        by_strategy[PORTFOLIO] = {
            key: value for pair in run.summary[PORTFOLIO].items() for key, value in _flattened(*pair)
        }
    bias = [
        {"market": name, **row}
        for name, rows in run.summary.get("convexity_bias", {}).items()
        for row in rows
    ]
    occasional = {"spreads": run.spreads, "convexity_bias": pd.DataFrame(bias)}
    figures = list(dict.fromkeys(key for rows in by_strategy.values() for key in rows))
    summary = [[figure, *(rows.get(figure) for rows in by_strategy.values())] for figure in figures]
    assumptions = [_setting_row(*pair) for pair in settings(run.manifest)]
    return {
        "summary": pd.DataFrame(summary, columns=["figure", *by_strategy], dtype=object),
        "warnings": pd.DataFrame({"warning": run.summary["warnings"]}, dtype=object),
        "annualised": run.annualised,
        **{name: table for name, table in occasional.items() if len(table)},
        **{name: getattr(run, name) for name in TABLES},
        "settings": pd.DataFrame(assumptions, columns=["setting", "value"], dtype=object),
    }


def _setting_row(key: Key, value: Any) -> tuple[str, str]:
    """As `--set` takes it, with a strategy's parameter straight after its name."""
    if key[0] == "strategies" and key[2] == "params":
        key = (key[1], *key[3:])
    return ".".join(map(str, key)), value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _summary_rows(run: RunRecord, strategy: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """One strategy's part of `summary.json`, by dotted key."""
    yield "simulated", run.summary["simulated"]
    yield from ((key, NOT_TESTED if strategy[key] is None else strategy[key]) for key in HEADLINE_FIRST)
    yield "verdict", " ".join(strategy["verdict"])
    for key, value in strategy.items():
        if key not in ("verdict", *HEADLINE_FIRST):
            yield from _flattened(key, value)


def _flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        names = ("low", "high") if key.endswith("interval") else range(1, len(value) + 1)
        value = dict(zip(names, value, strict=True))
    if isinstance(value, dict):
        for inner, each in value.items():
            yield from _flattened(f"{key}.{inner}", each)
    else:
        yield key, date.fromisoformat(value) if key.rpartition(".")[2] in ("start", "end") else value
