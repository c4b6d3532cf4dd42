"""What a heading, a cell or a title means. It is understood whole, or it has words that are `unknown`."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import or_
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

from backtester.conventions.indices import INDICES, RateIndex
from backtester.conventions.tenors import OVERNIGHT, are_alike, tenor_of_size
from backtester.history.readers.cells import parse_number

VOCABULARY = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))
FIXINGS = frozenset(VOCABULARY["fixings"])
FIELD_ROLES = ("settle", "close", "last", "value", "open", "high", "low", "bid", "ask", "volume")
"""Those of a column that holds one field of a series."""
TENOR_UNITS = ("days", "weeks", "months", "years")
_Key = TypeVar("_Key")
_LONGEST, _MOST_WORDS = 300, 4
"""Of a label; and of one that is taken for a field though it has words that are unknown."""
_PLAIN, _WEAK_ROLES = frozenset(VOCABULARY["plain"].split()), VOCABULARY["weak_roles"]
_ROLE_OF = {word: role for role, words in VOCABULARY["roles"].items() for word in words.split()}
_PATTERNS = {name: pattern.replace("\\\n", "") for name, pattern in VOCABULARY["patterns"].items()}
_TAGS = {code: code for code in VOCABULARY["currencies"]} | VOCABULARY["tags"]
_MONTHS, _YEARS = r"M(?:OS?|THS?|ONTHS?)?", r"Y(?:RS?|EARS?)?"
_YEARS_AND_MONTHS = rf"(?<!\S)(\d{{1,3}}) ?{_YEARS} ?(\d\d?) ?{_MONTHS}(?!\S)"
_TENOR = rf"(?<!\S)(\d{{1,3}}(?:[.,]\d+)?) ?(D(?:AYS?)?|W(?:KS?|EEKS?)?|{_MONTHS}|{_YEARS})(?![A-Z])"


class ContractLabel(NamedTuple):
    """A rank, or a month with its year as written."""

    root: str = ""
    rank: int = 0
    month: int = 0
    year: str = ""


Name: TypeAlias = str | ContractLabel
"""Of a series: a tenor, a contract or a rank, a bill's maturity, or the user's own."""


@dataclass(frozen=True)
class Meaning:
    """All that some words say of a column or a row."""

    name: Name | None = None
    role: str | None = None
    tags: frozenset[str] = frozenset()
    """Its rate, currency, kind of number and unit, as the vocabulary has them; and `ticker` if it has one."""
    unknown: frozenset[str] = frozenset()

    def __or__(self, other: "Meaning") -> "Meaning":
        role = other.role if self.role in (None, "value") and other.role else self.role
        return Meaning(self.name or other.name, role, self.tags | other.tags, self.unknown | other.unknown)

    def has(self, *tags: str) -> bool:
        return not self.tags.isdisjoint(tags)

    @property
    def series(self) -> Name | None:
        """Its name. With none, an overnight rate's own stands for that night."""
        is_a_night = self.has("overnight") or (self.has(*FIXINGS) and not self.has("swap"))
        return self.name or (OVERNIGHT if is_a_night else None)

    def contradicts(self, other: "Meaning") -> bool:
        """Whether they name different tenors or months. A year may have one, two or four digits."""
        ours, its = self.name, other.name
        if isinstance(ours, ContractLabel) and isinstance(its, ContractLabel):
            digits = min(len(ours.year), len(its.year))
            return digits > 0 and (ours.month, ours.year[-digits:]) != (its.month, its.year[-digits:])
        return isinstance(ours, str) and isinstance(its, str) and not are_alike(ours, its)

    def names_rate_of(self, index: RateIndex) -> bool:
        return index.name.removesuffix("_next_day") in self.tags

    def foreign_rate(self, index: RateIndex) -> str | None:
        """The other rate or currency that it speaks of. Beside deposits or bills, any fixing will do."""
        rates = [each for name, each in VOCABULARY["rates"].items() if name in self.tags]
        must_be_own = index.name in INDICES and (index.curve == "swap" or self.series != OVERNIGHT)
        if rates and must_be_own and not self.names_rate_of(index):
            return str(rates[0][0])
        named = [code for code in VOCABULARY["currencies"] if code in self.tags]
        named += [code for _, code in rates if code]
        return named[0] if named and index.currency not in named else None


@lru_cache(4096)
def meaning_of(label: str) -> Meaning:
    text, tags = _capitals(re.sub(r"(?<=[A-Za-z])\.\d+$|^\d\. ", "", label)), set[str]()
    if role := _ROLE_OF.get(plain_words(text).replace(" ", "")) or _dates_role(text):
        return Meaning(role=role)
    for pattern, spelling in VOCABULARY["spellings"].items():
        text = re.sub(pattern, spelling, text)
    for pattern, words in VOCABULARY["tickers"].items():
        text, count = re.subn(rf"(?:H15/)*(?<![A-Z0-9])(?:{pattern})(?:_N\.[A-Z]+)?(?![A-Z0-9])", words, text)
        tags.update(["ticker"] if count else [])
    text = plain_words(re.sub(r"(?<=\dY)@([A-K]?)", lambda m: f"{ord(m[1] or '@') - ord('@')}M", text))
    tags.update(["overnight"] if "ON" in text.split() and len(text.split()) <= 4 else [])
    for pattern, found in _TAGS.items():
        text, count = re.subn(rf"(?:(?<![A-Z])|(?<=\d[DWMY]))(?:{pattern})(?![A-Z])", " ", text)
        tags.update(found.split() if count else [])
    text = re.sub(
        _YEARS_AND_MONTHS, lambda m: f"{12 * int(m[1]) + int(m[2])}M", re.sub(r"\bSW\b", "1W", text)
    )
    tenors = [tenor_of_size(parse_number(size), unit[0]) or size for size, unit in re.findall(_TENOR, text)]
    words = re.findall(r"[\d.,]+|[^\d\s]+", re.sub(_TENOR, " ", text))
    is_one = bool(tenors) and all(each[-1].isalpha() and are_alike(tenors[0], each) for each in tenors)
    return _with_role(tenors[0] if is_one else None, tags, words if is_one else words + tenors)


def _with_role(tenor: str | None, tags: set[str], words: list[str]) -> Meaning:
    """Of the words that name no series and no kind of number, all but the plain ones must make one role."""
    tags |= {word.lower() for word in words} & {*TENOR_UNITS, "price"}
    rest = [word for word in words if word not in _PLAIN | _WEAK_ROLES.keys() and word.lower() not in tags]
    fields = [word for word in rest if _ROLE_OF.get(word) in FIELD_ROLES]
    if role := _ROLE_OF.get("".join(rest)):
        role, rest = None if role == "date" and tags & {"meeting", "forward"} else role, []
    elif fields and len(rest) <= _MOST_WORDS:
        role, rest = _ROLE_OF[fields[0]], [word for word in rest if word not in fields]
    elif tags.intersection(TENOR_UNITS) and not rest:
        role = "series"
    else:
        role = next(filter(None, map(_WEAK_ROLES.get, words)), None)
    return Meaning(tenor, role, frozenset(tags | {"other"} if fields[1:] else tags), frozenset(rest))


def _dates_role(text: str) -> str | None:
    """A few words around DATE head the quotes' dates, unless they say that these are some other."""
    words = plain_words(re.sub(r"\(.*?\)|\[.*?\]|(?<=[A-Z]{2})(?=DATE\b)", " ", text)).split()
    is_dates = _ROLE_OF.get("".join(words)) == "date" or ("DATE" in words and len(words) <= 3)
    return "date" if is_dates and not (says("other_dates", text) or says("late_dates", text)) else None


def _capitals(label: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])", " ", label[:_LONGEST]).upper()


def plain_words(label: str) -> str:
    """In capitals, with a space for each mark that is not inside a number."""
    return " ".join(re.findall(r"(?:\d[.,]\d|[^\W_])+", _capitals(label)))


def says(pattern: str, label: str) -> bool:
    """Whether a label has one of the vocabulary's `patterns`."""
    return re.search(_PATTERNS[pattern], plain_words(label.replace("©", " C "))) is not None


def understood(meanings: Mapping[_Key, Meaning]) -> dict[_Key, Meaning]:
    """Those with no unknown word. One that they all have is a title, which tells none from another."""
    shared = frozenset.intersection(*(each.unknown for each in meanings.values())) if meanings else set()
    return {key: each for key, each in meanings.items() if each.unknown <= shared}


def tags_of(labels: Iterable[str]) -> Meaning:
    """What some titles say between them of a kind of rate, whatever else they say."""
    return Meaning(tags=reduce(or_, (meaning_of(each).tags for each in labels), frozenset()))
