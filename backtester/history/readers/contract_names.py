"""Which contract a cell, a heading or a file's name speaks of."""

import re
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from itertools import pairwise, product

from backtester.conventions.contracts import MONTH_CODES
from backtester.conventions.markets import MARKETS, FuturesMarket
from backtester.conventions.tenors import are_alike
from backtester.history.readers.dates import MONTH, MONTH_NAMES, looks_like_date, without_dates
from backtester.history.readers.headings import VOCABULARY, ContractLabel, Meaning, Name, meaning_of

_VENDORS_SYMBOLS = {"SR3": ("SRA", "SQ"), "SR1": ("S1R", "SL"), "ER": ("IM",), "SO3": ("SFI", "SON3")}
"""Refinitiv's, Barchart's and Bloomberg's, beside each market's own aliases."""
_WRAPPING = re.compile(
    r"(?: COMB| ELEC| PIT)? ?COMDTY$|^[/@]|!$|\.(?:CBT|CME|ICE)$|^(?:CME|CBOT|ICE\w{0,3})(?:_DL)?[:_/]|=F$"
)


@cache
def symbols(market: FuturesMarket) -> frozenset[str]:
    aliases = (*market.aliases, *_VENDORS_SYMBOLS.get(market.symbol, ()))
    return frozenset({market.symbol, *map(str.upper, aliases)})


def is_own(name: Name | None, market: FuturesMarket) -> bool:
    return isinstance(name, ContractLabel) and (not name.root or name.root in symbols(market))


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


@lru_cache(4096)
def parse_contract(label: str, market: FuturesMarket) -> ContractLabel | None:
    """From a cell or a heading, whole. The root may be another built-in market's."""
    text = _WRAPPING.sub("", label[:80].upper()).strip().replace("JLY", "JUL")
    text = re.sub(r"(\d)\^(\d)$", r"\2\1", text)  # Refinitiv adds the decade once a contract has expired
    own, roots = _root_patterns(market)
    if text in symbols(market):
        return None
    # The market's own symbols come first: ER31 is Euribor's 31st contract, or the first of ER3.
    for known in (own, roots):
        if m := re.fullmatch(rf"({known})[ _]?C?([1-9]\d?)", text):
            return ContractLabel(m[1], rank=int(m[2]))
    # Databento counts every month from 0, which is this count only where every month is listed.
    if market.cycle == "monthly" and (m := re.fullmatch(rf"({own})\.C\.(\d\d?)", text)):
        return ContractLabel(m[1], rank=int(m[2]) + 1)
    root = rf"(?:({roots})[ _:-]?)?"
    if m := re.fullmatch(rf"{root}{MONTH}[ '/-]{{0,2}}((?:19|20|21)\d\d|\d\d)", text, re.IGNORECASE):
        return ContractLabel(m[1] or "", month=MONTH_NAMES.index(m[2].lower()) + 1, year=m[3])
    if m := re.fullmatch(rf"{root}((?:19|20)\d\d)[-/ ]?(0[1-9]|1[0-2])(?:00)?", text):
        return ContractLabel(m[1] or "", month=int(m[3]), year=m[2])
    if m := re.fullmatch(rf"{root}([{MONTH_CODES}]) ?((?:19|20)\d\d|\d\d?)", text):
        return ContractLabel(m[1] or "", month=MONTH_CODES.index(m[2]) + 1, year=m[3])
    m = re.fullmatch(rf"(.+?)[ ,-]+({MONTH}[ '/-]{{0,2}}(?:\d{{4}}|\d\d))", text, re.IGNORECASE)
    return parse_contract(m[2], market) if m and describes(m[1], market) else None


def _meaning(label: ContractLabel) -> Meaning:
    return Meaning(label, tags=frozenset(["ticker"] if label.root else []))


@lru_cache(4096)
def futures_meaning(heading: str, market: FuturesMarket) -> Meaning:
    """Of a heading that may have a contract among its words, as EDZ7_settle has, or its length and rate."""
    if whole := parse_contract(heading, market):
        return _meaning(whole)
    if looks_like_date(heading, numbers=False):
        return Meaning(unknown=frozenset([heading]))
    words, contract = re.findall(r"[\w^]+", without_dates(heading[:80]).replace("_", " ")), Meaning()
    for size, start in product((3, 2, 1), range(len(words))):
        label = parse_contract(" ".join(words[start : start + size]), market)
        if label and (label.root or len(label.year) > 1):
            heading, contract = " ".join(words[:start] + words[start + size :]), _meaning(label)
            break
    rest = meaning_of(heading)
    is_other = rest.tags & {"other", "average"} or (rest.name and not _is_its_length(rest, market))
    return contract | Meaning(None, rest.role, frozenset(["other"] if is_other else []), rest.unknown)


def futures_meanings(texts: Mapping[str, str], market: FuturesMarket) -> dict[str, Meaning]:
    """Of a row or a column of names. M1, M2 and IMM1, IMM2 are not understood, since they may be ranks."""
    meanings = {text: futures_meaning(words, market) for text, words in texts.items()}
    labels = {
        each.name for each in meanings.values() if isinstance(each.name, ContractLabel) and each.name.year
    }
    years, stems = "".join(sorted(each.year for each in labels)), {(each.root, each.month) for each in labels}
    is_counted = (
        len(labels) > 1
        and len(stems) == 1
        and years in ("0123456789"[: len(labels)], "123456789"[: len(labels)])
    )
    if not is_counted or stems.pop()[0] in (market.symbol, *market.aliases):
        return meanings
    return {
        text: Meaning(None, each.role, unknown=frozenset([text])) if each.name else each
        for text, each in meanings.items()
    }


def as_ranks(texts: Iterable[str], market: FuturesMarket) -> dict[str, str]:
    """The rank of each of some that differ only in a number, if that counts up from 0 or 1."""
    by_stem: dict[object, dict[str, int]] = {}
    for match in filter(None, (re.fullmatch(r"(.*?)(\d\d?)(\D*)", text) for text in texts)):
        by_stem.setdefault(match.group(1, 3), {})[match[0]] = int(match[2])
    numbers = max(by_stem.values(), key=len, default={})
    first = min(numbers.values(), default=0)
    is_counted = first <= 1 and sorted(numbers.values()) == list(range(first, first + len(numbers)))
    return {
        text: f"{market.symbol}{n - first + 1}"
        for text, n in numbers.items()
        if is_counted and len(numbers) > 1
    }


def _is_its_length(meaning: Meaning, market: FuturesMarket) -> bool:
    return isinstance(meaning.name, str) and are_alike(meaning.name, f"{market.period_months}M")


def describes(words: str, market: FuturesMarket) -> bool:
    """Whether they name this market's futures. Their length may go unsaid, if no others are on its rate."""
    meaning = meaning_of(words)
    is_alone = all(each.symbol == market.symbol for each in MARKETS.values() if each.index == market.index)
    is_outright = meaning.names_rate_of(market.index) and not re.search("(?i)option|call|put|spread", words)
    return is_outright and (_is_its_length(meaning, market) if meaning.name else is_alone)


def are_products(cells: list[str], market: FuturesMarket) -> bool:
    """Whether a column has bare symbols, and not contracts."""
    has_one = any(cell.upper() in symbols(market) or market_of(cell.upper()) for cell in cells[:100])
    return has_one and not any(is_own(parse_contract(cell, market), market) for cell in cells[:100])


def is_own_product(cell: str, market: FuturesMarket) -> bool:
    return cell.upper() in symbols(market) or (" " in cell and describes(cell, market))


def other_product(text: str, market: FuturesMarket) -> str | None:
    """The other futures that a name speaks of, by symbol or in words, unless it has this one's symbol."""
    if not market_of(market.symbol) or has_symbol(text := text[:300], market):
        return None
    if symbol := next(filter(market_of, re.findall(r"[A-Z0-9]{2,}", text.upper())), None):
        return f"{symbol} futures"
    meaning = meaning_of(re.sub(r"(?i)(?<![a-z])fed(?![a-z])(?!.?funds)", "fed funds", text))
    if meaning.names_rate_of(market.index):
        is_other_length = meaning.name in ("1M", "3M") and not _is_its_length(meaning, market)
        return f"{meaning.name} futures" if is_other_length else None
    rates = (title for name, (title, _) in VOCABULARY["rates"].items() if name in meaning.tags)
    return next((f"futures on {title} rates" for title in rates), None)


def may_be_own(cell: str, market: FuturesMarket) -> bool:
    """False for a row of a spread, of an option or of another product, as exchanges list them together."""
    root, month = f"(?:{_root_patterns(market)[1]})", rf" ?[{MONTH_CODES}]\d{{1,4}}"
    if re.match(
        rf"{root}{month} ?([-/:] ?{root}?{month}|[CP] ?\d)|{root}:[A-Z]{{2}} |UD:", cell[:80].upper()
    ):
        return False
    return bool(parse_contract(cell, market) or not other_product(cell, market))


def contract_in(title: str, market: FuturesMarket) -> Meaning:
    """From a title or the name of a file or a sheet, if a word or two name one. A ticker comes first."""
    title = without_dates(title[:300])
    words = re.findall(r"[A-Za-z0-9^]+", title)
    phrases = [title.strip(), *words, *map("-".join, pairwise(words))]
    if not has_symbol(title, market):  # 2024-03 is then more likely when the file was made
        phrases = [each for each in phrases if not re.fullmatch(r"\d{4}[- ]?\d\d", each)]
    labels = set(filter(None, (parse_contract(each, market) for each in phrases)))
    labels = {each for each in labels if each.root} or {
        each for each in labels if each.year[1:]
    }  # no V2 or Q1
    return _meaning(labels.pop()) if len(labels) == 1 else Meaning()
