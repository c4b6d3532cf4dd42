"""What a heading, a cell or a file's name says that a series is."""

import re
from collections.abc import Callable
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from backtester.conventions.contracts import MONTH_CODES
from backtester.conventions.indices import INDICES, RateIndex
from backtester.conventions.markets import MARKETS, FuturesMarket
from backtester.conventions.tenors import OVERNIGHT
from backtester.history.readers.dates import MONTH, MONTH_NAMES
from backtester.history.readers.numbers import parse_number, text_of

_ROLES = {
    "date": "date dates day time timestamp datetime timeperiod period observationdate quotedate tradedate "
    "auctiondate effectivedate businessdate fixingdate valuationdate asofdate asof bizdt datum fecha",
    "settle": "settle settlement settleprice settlementprice pxsettle",
    "close": "close closeprice closingprice pxclose",
    "last": "last lastprice pxlast price",
    "open": "open openprice openingprice pxopen",
    "high": "high highprice dhighprice pxhigh",
    "low": "low lowprice dlowprice pxlow",
    "value": "value rate obsvalue fixing mid pxmid discount discountrate "
    "highdiscntrate highdiscountrate highrate",
    "bid": "bid bidrate pxbid",
    "ask": "ask asked askrate offer pxask",
    "series": "contract contractmonth contractname month mmy symbol ticker instrument security "
    "tenor term securityterm series seriesid ratetype",
    "product": "sym product root",
    "maturity": "maturity maturitydate matures expiry expiration",
    "delivery": "delivery deliverydate",
    "issue": "issuedate",
    "volume": "volume vol totalvolume pxvolume estvolume tradedvolume",
    "strike": "strike strikeprice strkpx putcall",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_UNRELATED = re.compile(
    r"COUPON|AVERAGE|AVG|PERCENTILE|VOLUME|CHANGE|INTEREST$|TARGET|DEVIATION|INTRA"
    r"|SOFR INDEX|FOOTNOTE|SWAP WITH"
)
_NUMBER_WORDS = {"ONE": "1", "TWO": "2", "THREE": "3", "SIX": "6", "NINE": "9", "TWELVE": "12"}
_OVERNIGHT_RATES = r"SOFR|SOFRRATE|EFFR|DFF|RIFSPFF.*|FEDL01|FED ?FUNDS|SONIA|IUDSOIA|ESTR|EONIA"
_TENOR_RULES: tuple[tuple[str, Callable[[re.Match[str]], str]], ...] = (
    (r"\b[A-Z]{3}(\d+)([WM])[A-Z]?D156N\b", lambda m: m[1] + m[2]),  # FRED's LIBOR
    (r"\b[A-Z]{3}ONTD156N\b|\b[A-Z]{2,3}0+O/?N\b", lambda m: "1D"),
    (r"\b[A-Z]{2,3}0+(\d+)([WM])\b", lambda m: m[1] + m[2]),  # Bloomberg's fixings
    (r"\b(?:DED|RILSPDEPM)(\d+)\b", lambda m: m[1] + "M"),  # the Federal Reserve's deposit rates
    (r"\b(?:DTB|RIFSGFSM0)([36])\b", lambda m: f"{int(m[1]) * 13 // 3}W"),  # and its bill rates
    (r"\b(?:DTB1YR|RIFSGFSY01)\b", lambda m: "52W"),
    (r"\b(?:DTB|RIFSGFSW0)4(?:WK)?\b", lambda m: "4W"),
    (r"\bUS(?:SO|OSFR)(?:([A-K])|(\d)Z|(\d+)([A-K]?))\b", lambda m: _swap_ticker(m)),  # Bloomberg's OIS
    (r"(?<![\d.,X])(\d{1,3})[- ]?(D(?:AYS?)?|W(?:KS?|EEKS?)?|M(?:OS?|THS?|ONTHS?)?|Y(?:RS?|EARS?)?)\b",
     lambda m: m[1] + m[2][0]),
    (r"^(?:\S+ )?ON$|^ON \S+$|\bO/N\b|\bOVERNIGHT\b", lambda m: "1D"),
    (rf"^(?:{_OVERNIGHT_RATES})(?: INDEX| RATE)?$", lambda m: "1D"),
)  # fmt: skip


class _IndexWords(NamedTuple):
    """What messages call a rate index, and the pattern by which a heading or a ticker speaks of it."""

    title: str
    pattern: str


_INDEX_WORDS = {
    "usd_libor": _IndexWords("LIBOR", r"LIBOR|USD\w+D156N|\bUS00"),
    "euribor": _IndexWords("Euribor", r"EURIBOR|\bEUR0"),
    "sofr": _IndexWords("SOFR", r"SOFR|USOSFR"),
    "fed_funds": _IndexWords("fed funds", r"FED.?FUNDS|\bUSSO|RIFSPFF|\bDFF\b|\bEFFR\b"),
    "sonia": _IndexWords("SONIA", r"SONIA|IUDSOIA"),
    "estr": _IndexWords("euro short-term", r"(?<![A-Z])ESTR(?![A-Z])"),
}


def other_rate(text: str, index: RateIndex) -> str | None:
    """The rate that a heading or a file's name speaks of, if that is not this built-in index."""
    named = [name for name, words in _INDEX_WORDS.items() if re.search(words.pattern, text.upper())]
    if named and index.name in INDICES and index.name not in named:
        return _INDEX_WORDS[named[0]].title
    return None


def role_of(label: Any) -> str | None:
    """Which of `_ROLES` a heading names. Case, punctuation and a bracketed unit are ignored."""
    return _ROLE_OF.get(re.sub(r"\(.*?\)|\[.*?\]|[^a-z0-9]", "", text_of(label)[:200].casefold()))


def is_unrelated(label: str) -> bool:
    """Whether a heading names something that publishers put beside their rates, such as a volume."""
    return _UNRELATED.search(label.upper()) is not None


def _swap_ticker(match: re.Match[str]) -> str:
    if match[2]:
        return match[2] + "W"
    letter = match[1] or match[4]
    return f"{12 * int(match[3] or 0) + (ord(letter) - 64 if letter else 0)}M"


def parse_tenor(label: Any, units: str | None = None) -> str | None:
    """The canonical tenor in a label. A bare number is one only where `units` says years or months."""
    if units and (number := parse_number(label)) and 0 < number < 1000:
        months = number * (12 if units == "years" else 1)
        weeks = months / 12 * 52
        if abs(months - round(months)) < 0.05 and round(months):
            return _canonical(round(months), "M")
        return _canonical(round(weeks), "W") if abs(weeks - round(weeks)) < 0.1 else None
    text = " ".join(re.sub(r"\(%\)|%", "", text_of(label)[:300]).upper().replace("_", " ").split())
    if is_unrelated(text):
        return None
    text = re.sub(rf"\b({'|'.join(_NUMBER_WORDS)})\b", lambda m: _NUMBER_WORDS[m[1]], text)
    for pattern, spell in _TENOR_RULES:
        if match := re.search(pattern, text):
            spelled = spell(match)
            return _canonical(int(spelled[:-1]), spelled[-1])
    return None


def _canonical(size: int, unit: str) -> str | None:
    if unit == "Y":
        size, unit = size * 12, "M"
    if unit == "D" and size % 7 == 0:
        size, unit = size // 7, "W"
    if not 0 < size < 1000:
        return None
    return OVERNIGHT if (size, unit) == (1, "D") else f"{size}{unit}"


class ContractLabel(NamedTuple):
    """A rank, or a month with its year as written."""

    root: str = ""
    rank: int = 0
    month: int = 0
    year: str = ""


def symbols(market: FuturesMarket) -> set[str]:
    return {market.symbol, *(alias.upper() for alias in market.aliases)}


def market_of(root: str) -> str | None:
    """The built-in market that has this symbol."""
    return next((name for name, market in MARKETS.items() if root in symbols(market)), None)


def parse_contract(label: Any, market: FuturesMarket) -> ContractLabel | None:
    """From a cell or a heading. The root may be another market's."""
    if isinstance(label, date):  # a spreadsheet turns Dec 87 into a date
        return ContractLabel(month=label.month, year=str(label.year))
    text = re.sub(r" ?COMDTY$|^[/@]|!$", "", text_of(label)[:60].upper()).strip()
    roots = "|".join(map(re.escape, sorted(symbols(market).union(*map(symbols, MARKETS.values())))))
    root = rf"(?:({roots})[ _:-]?)?"
    # The market's own symbols come first: ER31 is Euribor's 31st contract, or the first of ER3.
    for known in ("|".join(map(re.escape, sorted(symbols(market)))), roots):
        if m := re.fullmatch(rf"({known})[ _]?C?([1-9]\d?)", text):
            return ContractLabel(m[1], rank=int(m[2]))
    if m := re.fullmatch(rf"{root}{MONTH}[ '/-]{{0,2}}(\d{{4}}|\d\d)", text, re.IGNORECASE):
        return ContractLabel(m[1] or "", month=MONTH_NAMES.index(m[2].lower()) + 1, year=m[3])
    if m := re.fullmatch(rf"{root}((?:19|20)\d\d)[-/]?(0[1-9]|1[0-2])(?:00|-\d\d)?", text):
        return ContractLabel(m[1] or "", month=int(m[3]), year=m[2])
    if m := re.fullmatch(rf"([A-Z][A-Z0-9]{{0,5}}?)??[ _]?([{MONTH_CODES}]) ?((?:19|20)\d\d|\d\d?)", text):
        return ContractLabel(m[1] or "", month=MONTH_CODES.index(m[2]) + 1, year=m[3])
    return None


def contract_in(title: str, market: FuturesMarket) -> ContractLabel | None:
    """From the name of a file or a sheet, where one word or two name the contract."""
    words = re.split(r"[^A-Za-z0-9]+", title)
    phrases = [title, *words, *map("-".join, pairwise(words))]
    labels = [label for phrase in phrases if (label := parse_contract(phrase, market))]
    known = [
        label for label in labels if not label.root or label.root in symbols(market) or market_of(label.root)
    ]
    # A bare V2 or Q1 in a file's name is not a contract.
    return next((label for label in known if label.root or len(label.year) > 1), None)
