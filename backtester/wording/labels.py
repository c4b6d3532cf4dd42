"""The words that a page shows for the keys and codes in a run's files."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from backtester.conventions.counts import counted
from backtester.wording.phrases import capitalised, listed

MARKETS = {
    "eurodollar": "Eurodollar",
    "euribor": "Euribor",
    "tbill": "Treasury bill",
    "tbf3": "13-week Treasury bill",
    "sofr_3m": "three-month SOFR",
    "sofr_1m": "one-month SOFR",
    "fed_funds": "fed funds",
    "sonia_3m": "three-month SONIA",
    "estr_3m": "three-month €STR",
}
"""A market of the user's own keeps the name that they gave it."""
FINDING_KINDS = {
    "spike": "One-day spike",
    "curve_jump": "Jump in a forward",
    "misrolled": "Neighbouring contract's price",
    "open_out_of_range": "Open outside the day's range",
    "last_price_off_fixing": "Last price far from the final settlement",
    "crossed_bid": "Bid above its offer",
    "kink": "Kink in the curve",
    "stale": "Unchanged for days",
    "missing_day": "Business day with no row",
    "holiday_row": "Row on a holiday",
    "after_expiry": "Price after expiry",
    "lone_move": "Large move in one series alone",
}
_PHRASES = {
    "curve": "Cash curve",
    "curve_bid": "Cash bids",
    "overnight": "Overnight rate",
    "auctions": "Bill auctions",
    "sha256": "SHA-256",
    "bucket": "Months to expiry",
    "suspect_quote": "Suspect quotes",
    "across_year_end": "Across a year end",
    "wide_tenor_gap": "Distant tenors",
    "persistent_gap": "Lasted for weeks",
    "extrapolated": "Beyond the curve",
    "dealable_pnl": "Could have been dealt",
    "unrealised": "Open trades, at their marks",
    "train_start": "Chosen on data from",
    "test_start": "Traded from",
    "test_end": "Traded to",
    "t": "t statistic",
    "negative_pct": "Days below the forward (%)",
    "positive_pct": "Days above zero (%)",
    "short_months": "Shorter tenor (months)",
    "mad": "Scaled median deviation",
    "lang_rasche": "Lang and Rasche",
    "add_on": "Add-on",
    "no_arbitrage": "Arbitrage-free",
}
"""The names that do not read as words."""
_WORDS = {
    "t newey west": "Newey-West t",
    "newey west error": "Newey-West standard error",
    "newey west": "Newey-West",
    "t paired": "paired t",
    "mean abs": "mean size",
    "std( abs)?": "deviation",
    "r2": "R squared",
    "pnl": "P&L",
    "pct": "%",
    "sharpe": "Sharpe ratio",
    "dv01": "DV01",
    "min": "minimum",
    "max": "maximum",
}
"""Patterns within any other name, in the order that they are replaced."""


def in_words(key: object) -> str:
    """A column's name or a code as a phrase with a capital. Text that is not such a key stays as it is."""
    text = str(key)
    if text in _PHRASES or not re.fullmatch(r"[a-z0-9_ :%-]+", text):
        return _PHRASES.get(text, text)
    words = re.sub(r"(?<=\w)_(bp|pct)$", r" (\1)", text).replace("_", " ")
    for plain, proper in _WORDS.items():
        words = re.sub(rf"\b{plain}\b", proper, words)
    return capitalised(words)


def source_in_words(key: str, market: str = "") -> str:
    """A key under `data`, with the name of its market if the run has several."""
    return f"{in_words(key)} ({market})" if market else in_words(key)


def codes_in_words(table: pd.DataFrame) -> pd.DataFrame:
    """A table of the audit's or of inputs, with each `source` in words, and any `kind` as a `finding`."""
    codes = table.reindex(columns=["source", "market", "kind"]).astype(object).fillna("")
    sources = list(map(source_in_words, codes["source"], codes["market"]))
    findings = [FINDING_KINDS.get(kind, kind) for kind in codes["kind"]]
    return table.assign(source=sources, finding=findings).drop(columns="market", errors="ignore")


def outcome_in_words(test: Mapping[str, Any]) -> str:
    """What one of the ladder's tests did."""
    if test["outcome"] == "made":
        return f"dropped {counted(test['dropped'], 'trade')}" if test["dropped"] else "dropped none"
    return {"already_made": "made by the run"}.get(test["outcome"], test["outcome"].replace("_", " "))


def markets_in_words(names: Iterable[str]) -> str:
    """Some markets' futures, with each built-in name spelled out."""
    return capitalised(re.sub(r"\w+", lambda word: MARKETS.get(word[0], word[0]), f"{listed(names)} futures"))
