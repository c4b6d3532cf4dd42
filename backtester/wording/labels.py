"""The words that a page shows for the keys and codes in a run's files."""

import re
from collections.abc import Iterable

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
SOURCES = {
    "curve": "Cash curve",
    "curve_bid": "Cash bids",
    "overnight": "Overnight rate",
    "auctions": "Bill auctions",
}
"""The keys under `data` that do not read as words."""
_COLUMNS = {
    "sharpe": "Sharpe ratio",
    "in_sample_sharpe": "Sharpe ratio in sample",
    "out_of_sample_sharpe": "Sharpe ratio out of sample",
    "in_sample_pnl_per_year": "P&L a year in sample",
    "out_of_sample_pnl_per_year": "P&L a year out of sample",
    "out_of_sample_pnl": "P&L out of sample",
    "train_start": "Chosen on data from",
    "test_start": "Traded from",
    "test_end": "Traded to",
    "unrealised": "Open trades, at their marks",
    "T": "t statistic",
    "Bucket": "Months to expiry",
}
_WORDS = {
    "newey west": "(Newey-West)",
    "pnl": "P&L",
    "pct": "%",
    "std": "deviation",
    "dv01": "DV01",
    "min": "minimum",
    "max": "maximum",
}


def in_words(key: object) -> str:
    """A column's name or a code as a phrase with a capital. Text that is not such a key stays as it is."""
    text = str(key)
    if text in _COLUMNS:
        return _COLUMNS[text]
    if not re.fullmatch(r"[a-z0-9_ -]+", text):
        return text
    words = re.sub(r"(?<=\w)_(bp|pct)$", r" (\1)", text).replace("_", " ")
    for plain, proper in _WORDS.items():
        words = re.sub(rf"\b{plain}\b", proper, words)
    return capitalised(words)


def source_in_words(key: str, market: str = "") -> str:
    """A key under `data`, with the name of its market if the run has several."""
    source = SOURCES.get(key) or in_words(key)
    return f"{source} ({market})" if market else source


def markets_in_words(markets: Iterable[str]) -> str:
    """The futures behind some strategies, from the `market` of each one's summary."""
    names = (MARKETS.get(name, name) for each in markets for name in each.split(" and "))
    return capitalised(f"{listed(names)} futures")
