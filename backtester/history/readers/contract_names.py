"""Which contract a cell, a heading or a file's name speaks of."""

import re
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from backtester.conventions.contracts import MONTH_CODES
from backtester.conventions.markets import MARKETS, FuturesMarket
from backtester.history.readers.dates import MONTH, MONTH_NAMES, without_dates
from backtester.history.readers.names import are_alike, names_own_rate, other_rate, parse_tenor, speaks_of

_VENDORS_SYMBOLS = {"SR3": ("SRA", "SQ"), "SR1": ("S1R", "SL"), "ER": ("IM",), "SO3": ("SFI", "SON3")}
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


@cache
def symbols(market: FuturesMarket) -> frozenset[str]:
    aliases = (*market.aliases, *_VENDORS_SYMBOLS.get(market.symbol, ()))
    return frozenset({market.symbol, *map(str.upper, aliases)})


def is_own(label: ContractLabel | None, market: FuturesMarket) -> bool:
    return label is not None and (not label.root or label.root in symbols(market))


def has_symbol(text: str, market: FuturesMarket) -> bool:
    """Whether one of the market's symbols is a word of a title or a name."""
    return not symbols(market).isdisjoint(re.split(r"[^A-Z0-9]+", text.upper()))


def market_of(root: str) -> str | None:
    """The built-in market that has this symbol."""
    return next((name for name, market in MARKETS.items() if root in symbols(market)), None)


@cache
def _root_patterns(market: FuturesMarket) -> tuple[str, str]:
    """Of the market's own symbols, and of every market's."""
    own, every = symbols(market), symbols(market).union(*map(symbols, MARKETS.values()))
    return "|".join(map(re.escape, sorted(own))), "|".join(map(re.escape, sorted(every)))


def parse_contract(label: str, market: FuturesMarket) -> ContractLabel | None:
    """From a cell or a heading. The root may be another market's. A date is not a contract."""
    text = _WRAPPING.sub("", label[:80].upper()).strip().replace("JLY", "JUL")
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
    return parse_contract(match[2], market) if match and describes(match[1], market) else None


def describes(words: str, market: FuturesMarket) -> bool:
    """Whether they name this market's futures. Their length may go unsaid, if no others are on its rate."""
    if not names_own_rate(words, market.index) or speaks_of("OPTION|CALL|PUT|SPREAD", words):
        return False
    if tenor := parse_tenor(words):
        return are_alike(tenor, f"{market.period_months}M")
    return all(each.symbol == market.symbol for each in MARKETS.values() if each.index == market.index)


def other_product(text: str, market: FuturesMarket) -> str | None:
    """The other futures that a name speaks of, by symbol or in words, unless it has this one's symbol."""
    if not market_of(market.symbol) or has_symbol(text := text[:300], market):
        return None
    if symbol := next(filter(market_of, re.findall(r"[A-Z0-9]{2,}", text.upper())), None):
        return f"{symbol} futures"
    if rate := other_rate(re.sub(r"(?i)(?<![a-z])fed(?![a-z])(?!.?funds)", "fed funds", text), market.index):
        return f"futures on {rate} rates"
    tenor = parse_tenor(text) if names_own_rate(text, market.index) else None
    return f"{tenor} futures" if tenor in ("1M", "3M") and tenor != f"{market.period_months}M" else None


def is_outright(label: str, market: FuturesMarket) -> bool:
    """False for a spread or an option, as exchanges list them among their futures."""
    root, month = f"(?:{_root_patterns(market)[1]})", rf" ?[{MONTH_CODES}]\d{{1,4}}"
    other = rf"{root}{month} ?([-/:] ?{root}?{month}|[CP] ?\d)|{root}:[A-Z]{{2}} |UD:"
    return not re.match(other, label[:80].upper())


def contracts_in(title: str, market: FuturesMarket) -> list[ContractLabel]:
    """From a title or the name of a file or a sheet, where a word or two name each. Tickers come first."""
    title = without_dates(title[:300])
    words = re.findall(r"[A-Za-z0-9^]+", title)
    phrases = [title.strip(), *words, *map("-".join, pairwise(words))]
    if not has_symbol(title, market):  # 2024-03 is then more likely when the file was made
        phrases = [each for each in phrases if not re.fullmatch(r"\d{4}-?\d\d", each)]
    labels = list(filter(None, dict.fromkeys(parse_contract(each, market) for each in phrases)))
    tickers = [each for each in labels if each.root in symbols(market) or market_of(each.root)]
    return tickers or [each for each in labels if not each.root and len(each.year) > 1]  # not a bare V2 or Q1
