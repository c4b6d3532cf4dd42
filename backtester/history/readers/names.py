"""Which tenor, and which rate, a heading, a ticker or a file's name speaks of."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from backtester.conventions.indices import INDICES, RateIndex
from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.history.readers.numbers import parse_number, text_of
from backtester.history.readers.roles import is_unrelated

_NUMBER_WORDS = {"ONE": "1", "TWO": "2", "THREE": "3", "SIX": "6", "NINE": "9", "TWELVE": "12"}
_OVERNIGHT_RATES = (
    r"SOFR|SOFRRATE|EFFR|DFF|RIFSPFF.*|FEDL01|(?:EFFECTIVE )?FED(?:ERAL)?[- ]?FUNDS(?: EFFECTIVE)?"
    r"|SONIA|IUDSOIA|ESTR|ESTRON|EONIA"
)
_A_FIXING = re.compile(
    rf"(?<![A-Z])(?:{_OVERNIGHT_RATES}|SONIO|OBFR|TGCR|BGCR|SARON|TONAR?|CORRA|AONIA|REPO|GCF)(?![A-Z])"
)
_Rules: TypeAlias = tuple[tuple[str, Callable[[re.Match[str]], str]], ...]
_TICKER_RULES: _Rules = (
    (r"\b[A-Z]{3}(\d+)([WM])[A-Z]?D156N\b", lambda m: m[1] + m[2]),  # FRED's LIBOR
    (r"\b[A-Z]{3}ONTD156N\b|\b[A-Z]{2,3}0+O/?N\b", lambda m: "1D"),
    (r"\b[A-Z]{2,3}0+(\d+)([WM])\b", lambda m: m[1] + m[2]),  # Bloomberg's fixings
    (r"\b(?:EURIBOR|USD|EUR|GBP)(\d+)([WMY])(?:D|FSR)=", lambda m: m[1] + m[2]),  # Refinitiv's
    (r"\b(?:EURIBOR|USD|EUR|GBP)SW(?:D|FSR)=", lambda m: "1W"),
    (r"\b(?:DED|RILSPDEPM)(\d+)\b", lambda m: m[1] + "M"),  # the Federal Reserve's deposit rates
    (r"\b(?:DTB|RIFSGFSM0)([36])\b", lambda m: f"{int(m[1]) * 13 // 3}W"),  # and its bill rates
    (r"\b(?:DTB1YR|RIFSGFSY01)\b", lambda m: "52W"),
    (r"\b(?:DTB|RIFSGFSW0)4(?:WK)?\b", lambda m: "4W"),
    (r"\bUS(?:SO|OSFR)(?:([A-K])|(\d)Z|(\d+)([A-K]?))\b", lambda m: _swap_ticker(m)),  # Bloomberg's OIS
)  # fmt: skip
_IN_WORDS = re.compile(
    r"(?<![\d.,X])(?<!\bP)(\d{1,3})[- ]?"
    r"(D(?:AYS?)?|W(?:KS?|EEKS?)?|M(?:OS?|THS?|ONTHS?)?|Y(?:RS?|EARS?)?)(?![A-Z])"
)
"""The P of P1D makes it a series' frequency, and the X of 3X6M a forward."""
_YEARS_AND_MONTHS = re.compile(r"(?<![\d.])(\d\d?) ?Y(?:RS?|EARS?)? ?(\d\d?) ?M(?:OS?|THS?|ONTHS?)?\b")
_OVERNIGHT = re.compile(
    rf"^(?:\S+ )?ON$|^ON \S+$|\bO/N\b|\bOVERNIGHT\b|^(?:{_OVERNIGHT_RATES})(?: INDEX| RATE)?$"
)
_YIELDS = re.compile(
    r"YIELD|COUPON|INVESTMENT (BASIS|RATE)|CONSTANT MATURITY|\bCMT\b|\bDGS\d|RIFLGFC|BOND.EQUIV|\bBEY\b"
)
_NOT_A_DAYS_RATE = {
    "an average": re.compile(r"AVERAGE|AVG(?![A-Z])|COMPOUNDED"),
    "an index": re.compile(r"(SOFR|SONIA|ESTR).?INDEX|IUDZOS2"),
}


class _RateWords(NamedTuple):
    """What messages call a rate, its currency, and the pattern by which headings speak of it."""

    title: str
    currency: str
    pattern: str


_RATE_WORDS = {
    "usd_libor": _RateWords("LIBOR", "", r"LIBOR|EURODOLLAR|USD\w+D156N|\bUS00"),
    "euribor": _RateWords("Euribor", "EUR", r"EURIBOR|\bEUR0"),
    "sofr": _RateWords("SOFR", "USD", r"SOFR|USOSFR"),
    "fed_funds": _RateWords("fed funds", "USD", r"FED(ERAL)?.?FUNDS|\bUSSO|RIFSPFF|FEDL01|\bDFF\b|\bEFFR\b"),
    "sonia": _RateWords("SONIA", "GBP", r"SONIA|IUDSOIA"),
    "estr": _RateWords("euro short-term", "EUR", r"(?<![A-Z])ESTR(ON)?(?![A-Z])"),
    "eonia": _RateWords("EONIA", "EUR", r"EONIA"),
    "us_bills": _RateWords("Treasury bill", "", r"\bT?BILLS?\b|\bDTB\d|RIFSGFS"),
    "other": _RateWords("other New York Fed", "USD", r"\b(OBFR|TGCR|BGCR)\b"),
}
_CURRENCY = re.compile(r"(?<![A-Z])(USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|SEK|DKK|NOK)(?=ONTD|[^A-Z]|$)")
_CURRENCY_WORDS = {
    r"STERLING|\bBP00": "GBP",
    r"\bYEN\b|\bJY00": "JPY",
    r"SWISS|\bSF00": "CHF",
    r"\bE[EU]00": "EUR",
}


def other_rate(text: str, index: RateIndex) -> str | None:
    """The rate that some headings or a file's name speak of, if that is not this built-in index."""
    named = [name for name, words in _RATE_WORDS.items() if re.search(words.pattern, _plain(text))]
    if named and index.name in INDICES and _rate_of(index) not in named:
        return _RATE_WORDS[named[0]].title
    return None


def names_own_rate(text: str, index: RateIndex) -> bool:
    words = _RATE_WORDS.get(_rate_of(index))
    return bool(words and re.search(words.pattern, _plain(text)))


def _rate_of(index: RateIndex) -> str:
    return index.name.removesuffix("_next_day")


def names_a_fixing(text: str) -> bool:
    """Whether it speaks of a rate that is worked out from a night's deals, and is out the next morning."""
    return _A_FIXING.search(_plain(text)) is not None


def other_currency(text: str, index: RateIndex) -> str | None:
    """The currency that they speak of, if that is not the index's."""
    text = _plain(text)
    named = _CURRENCY.findall(text) + [
        code for words, code in _CURRENCY_WORDS.items() if re.search(words, text)
    ]
    named += [
        each.currency for each in _RATE_WORDS.values() if each.currency and re.search(each.pattern, text)
    ]
    return named[0] if named and index.currency not in named else None


def names_eurodollar_deposits(text: str) -> bool:
    return re.search(r"\bDED\d|RILSPDEP|EURO.?DOLLAR DEPOSIT", _plain(text)) is not None


def speaks_of_yields(text: str) -> bool:
    return _YIELDS.search(_plain(text)) is not None


def derived_kind(text: str) -> str | None:
    """Whether a heading speaks of "an average" or "an index" that is made from a rate."""
    return next((kind for kind, words in _NOT_A_DAYS_RATE.items() if words.search(_plain(text))), None)


def _plain(text: str) -> str:
    return " ".join(
        re.sub(r"\(%\)|%", "", text[:2000]).upper().replace("_", " ").replace("€STR", "ESTR").split()
    )


def _swap_ticker(match: re.Match[str]) -> str:
    if match[2]:
        return match[2] + "W"
    letter = match[1] or match[4]
    return f"{12 * int(match[3] or 0) + (ord(letter) - 64 if letter else 0)}M"


def ticker_tenor(label: Any) -> str | None:
    """The tenor of a publisher's own code for a series."""
    text = _plain(text_of(label)[:300])
    for pattern, spell in () if is_unrelated(text) else _TICKER_RULES:
        if match := re.search(pattern, text):
            spelled = spell(match)
            return _canonical(int(spelled[:-1]), spelled[-1])
    return None


def tenors_in(label: Any, units: str | None = None) -> list[str]:
    """Each canonical tenor in a label. A bare number is one only where `units` says years or months."""
    if units and (number := parse_number(label)) and 0 < number < 1000:
        months = number * (12 if units == "years" else 1)
        weeks = months / 12 * 52
        if abs(months - round(months)) < 0.05 and round(months):
            return list(filter(None, [_canonical(round(months), "M")]))
        return list(filter(None, [_canonical(round(weeks), "W")] * (abs(weeks - round(weeks)) < 0.1)))
    if is_unrelated(text := _plain(text_of(label)[:300])):
        return []
    if tenor := ticker_tenor(text):
        return [tenor]
    text = re.sub(rf"\b({'|'.join(_NUMBER_WORDS)})\b", lambda m: _NUMBER_WORDS[m[1]], text)
    text = _YEARS_AND_MONTHS.sub(lambda m: f"{12 * int(m[1]) + int(m[2])}M", text)
    found = [_canonical(int(match[1]), match[2][0]) for match in _IN_WORDS.finditer(text)]
    return list(dict.fromkeys(filter(None, found))) or [OVERNIGHT] * bool(_OVERNIGHT.search(text))


def parse_tenor(label: Any, units: str | None = None) -> str | None:
    """The one tenor in a label; None if it has none, or several that differ."""
    first, *others = tenors_in(label, units) or [""]
    return first if first and all(are_alike(first, each) for each in others) else None


def are_alike(first: str, second: str) -> bool:
    """Whether two tenors are names for one term, as 3M and 13W are."""
    return abs(by_length(first) - by_length(second)) <= 0.07 * by_length(first) + 0.5


def _canonical(size: int, unit: str) -> str | None:
    if unit == "Y":
        size, unit = size * 12, "M"
    if unit == "D" and size % 7 == 0:
        size, unit = size // 7, "W"
    if not 0 < size < 1000:
        return None
    return OVERNIGHT if (size, unit) == (1, "D") else f"{size}{unit}"
