"""Which contract a cell, a heading or a file's name speaks of."""

import re
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from backtester.conventions.contracts import MONTH_CODES
from backtester.conventions.markets import MARKETS, FuturesMarket
from backtester.history.readers.dates import MONTH, MONTH_NAMES, without_dates
from backtester.history.readers.names import are_alike, names_own_rate, other_rate, parse_tenor
from backtester.history.readers.numbers import text_of

_VENDORS_SYMBOLS = {
    "sofr_3m": ("SRA", "SQ"),
    "sofr_1m": ("S1R", "SL"),
    "euribor": ("IM",),
    "sonia_3m": ("SFI", "SON3"),
}
"""Refinitiv's, Barchart's and Bloomberg's, beside each market's own aliases."""
_WRAPPING = re.compile(
    r"(?: COMB| ELEC| PIT)? ?COMDTY$|^[/@]|!$|\.(?:CBT|CME|ICE)$|^(?:CME|CBOT|ICE\w{0,3})(?:_DL)?[:_/]|=F$"
)


class ContractLabel(NamedTuple):
    """A rank, or a month with its year as written."""

    root: str = ""
    rank: int = 0
    month: int = 0
    year: str = ""

    def differs_from(self, other: "ContractLabel") -> bool:
        """Whether both are of a month, and not of the same one. A year may have one, two or four digits."""
        digits = min(len(self.year), len(other.year))
        return digits > 0 and (self.month, self.year[-digits:]) != (other.month, other.year[-digits:])


def symbols(market: FuturesMarket) -> set[str]:
    vendors = (
        _VENDORS_SYMBOLS.get(name, ()) for name, each in MARKETS.items() if each.symbol == market.symbol
    )
    return {market.symbol, *(alias.upper() for alias in market.aliases), *next(vendors, ())}


def market_of(root: str) -> str | None:
    """The built-in market that has this symbol."""
    return next((name for name, market in MARKETS.items() if root in symbols(market)), None)


@cache
def _root_patterns(market: FuturesMarket) -> tuple[str, str]:
    """Of the market's own symbols, and of every market's."""
    own, every = symbols(market), symbols(market).union(*map(symbols, MARKETS.values()))
    return "|".join(map(re.escape, sorted(own))), "|".join(map(re.escape, sorted(every)))


def parse_contract(label: Any, market: FuturesMarket) -> ContractLabel | None:
    """From a cell or a heading. The root may be another market's. A date is not a contract."""
    text = _WRAPPING.sub("", text_of(label)[:80].upper()).strip().replace("JLY", "JUL")
    text = re.sub(r"(\d)\^(\d)$", r"\2\1", text)  # Refinitiv adds the decade once a contract has expired
    own, roots = _root_patterns(market)
    if text in symbols(market):
        return None
    # The market's own symbols come first: ER31 is Euribor's 31st contract, or the first of ER3.
    for known in (own, roots):
        if m := re.fullmatch(rf"({known})[ _]?C?([1-9]\d?)", text):
            return ContractLabel(m[1], rank=int(m[2]))
    root = rf"(?:({roots})[ _:-]?)?"
    if m := re.fullmatch(rf"{root}{MONTH}[ '/-]{{0,2}}((?:19|20|21)\d\d|\d\d)", text, re.IGNORECASE):
        return ContractLabel(m[1] or "", month=MONTH_NAMES.index(m[2].lower()) + 1, year=m[3])
    if m := re.fullmatch(rf"{root}((?:19|20)\d\d)[-/]?(0[1-9]|1[0-2])(?:00)?", text):
        return ContractLabel(m[1] or "", month=int(m[3]), year=m[2])
    if m := re.fullmatch(rf"([A-Z][A-Z0-9]{{0,5}}?)??[ _]?([{MONTH_CODES}]) ?((?:19|20)\d\d|\d\d?)", text):
        return ContractLabel(m[1] or "", month=MONTH_CODES.index(m[2]) + 1, year=m[3])
    return _described(text, market)


def _described(text: str, market: FuturesMarket) -> ContractLabel | None:
    """From words such as "Euribor 3 Month Jun 2024", if they name this market's rate and its length."""
    match = re.fullmatch(rf"(.+?)[ ,-]+({MONTH}[ '/-]{{0,2}}(?:\d{{4}}|\d\d))", text, re.IGNORECASE)
    if match is None or other_rate(match[1], market.index):
        return None
    others = (each for each in MARKETS.values() if each.index.name != market.index.name)
    is_own = any(other_rate(match[1], each.index) for each in others) and _has_length(match[1], market)
    return (
        parse_contract(match[2], market)
        if is_own and not re.search("OPTION|CALL|PUT|SPREAD", match[1])
        else None
    )


def _has_length(words: str, market: FuturesMarket) -> bool:
    shares_its_rate = any(
        each.index == market.index and each.symbol != market.symbol for each in MARKETS.values()
    )
    tenor = parse_tenor(words)
    return are_alike(tenor, f"{market.period_months}M") if tenor else not shares_its_rate


def other_product(text: str, market: FuturesMarket) -> str | None:
    """The other futures that a name speaks of, by symbol or in words, unless it has this one's symbol."""
    words = re.split(r"[^A-Z0-9]+", text[:300].upper())
    if not market_of(market.symbol) or not symbols(market).isdisjoint(words):
        return None
    if symbol := next((word for word in words if len(word) > 1 and market_of(word)), None):
        return f"{symbol} futures"
    if rate := other_rate(re.sub(r"(?i)(?<![a-z])fed(?![a-z])(?!.?funds)", "fed funds", text), market.index):
        return f"futures on {rate} rates"
    tenor = parse_tenor(text) if names_own_rate(text, market.index) else None
    is_other_length = tenor in ("1M", "3M") and market.period_months != int(tenor[0])
    return f"{tenor} futures" if is_other_length else None


def is_not_outright(label: Any, market: FuturesMarket) -> bool:
    """Whether a cell names a spread or an option, as exchanges list them among their futures."""
    text, roots = text_of(label)[:80].upper(), _root_patterns(market)[1]
    leg = rf"(?:{roots}) ?[{MONTH_CODES}]\d{{1,4}}"
    return (
        re.match(
            rf"{leg} ?[-/:] ?(?:{roots})? ?[{MONTH_CODES}]\d|(?:{roots}):[A-Z]{{2}} |{leg} ?[CP] ?\d|UD:",
            text,
        )
        is not None
    )


def contracts_in(title: str, market: FuturesMarket) -> list[ContractLabel]:
    """From a title or the name of a file or a sheet, where a word or two name each. Tickers come first."""
    title = without_dates(title[:300])
    words = list(filter(None, re.split(r"[^A-Za-z0-9^]+", title)))
    has_symbol = not symbols(market).isdisjoint(map(str.upper, words))
    found = []
    for phrase in (title, *words, *map("-".join, pairwise(words))):
        if (label := parse_contract(phrase, market)) is None:
            continue
        # A bare V2 or Q1 is not a contract. Nor is 2024-03, which is more likely when the file was made.
        is_date = re.fullmatch(r"\d{4}-?\d\d", phrase.strip()) and not has_symbol
        if (
            (label.root in symbols(market) or market_of(label.root))
            if label.root
            else len(label.year) > 1 and not is_date
        ):
            found.append(label)
    return list(dict.fromkeys([label for label in found if label.root] or found))
