"""Which tenor, and which rate, a heading, a ticker or a file's name speaks of."""

import re
from collections.abc import Callable

from backtester.conventions.indices import INDICES, RateIndex
from backtester.conventions.tenors import OVERNIGHT, by_length
from backtester.history.readers.cells import parse_number
from backtester.history.readers.roles import is_unrelated

_OVERNIGHT_RATES = (
    r"SOFR|SOFRRATE|EFFR|DFF|RIFSPFF.*|FEDL01|(?:EFFECTIVE )?FED(?:ERAL)?[- ]?FUNDS(?: EFFECTIVE)?"
    r"|SONIA|IUDSOIA|ESTR|ESTRON|EONIA"
)
A_FIXING = (
    rf"(?<![A-Z])(?:{_OVERNIGHT_RATES}|SONIO|OBFR|TGCR|BGCR|SARON|TONAR?|CORRA|AONIA|REPO|GCF)(?![A-Z])"
)
"""A rate that is worked out from a night's deals, and is out the next morning."""
YIELDS = r"YIELD|COUPON|INVESTMENT (BASIS|RATE)|CONSTANT MATURITY|\bCMT\b|\bDGS\d|RIFLGFC|BOND.EQUIV|\bBEY\b"
EURODOLLAR_DEPOSITS = r"\bDED\d|RILSPDEP|EURO.?DOLLAR DEPOSIT"
AN_AVERAGE, AN_INDEX = r"AVERAGE|AVG(?![A-Z])|COMPOUNDED", r"(SOFR|SONIA|ESTR).?INDEX|IUDZOS2"
_RATES = {
    "usd_libor": ("LIBOR", "", r"LIBOR|EURODOLLAR|USD\w+D156N|\bUS00"),
    "euribor": ("Euribor", "EUR", r"EURIBOR|\bEUR0"),
    "sofr": ("SOFR", "USD", r"SOFR|USOSFR"),
    "fed_funds": ("fed funds", "USD", r"FED(ERAL)?.?FUNDS|\bUSSO|RIFSPFF|FEDL01|\bDFF\b|\bEFFR\b"),
    "sonia": ("SONIA", "GBP", r"SONIA|IUDSOIA"),
    "estr": ("euro short-term", "EUR", r"(?<![A-Z])ESTR(ON)?(?![A-Z])"),
    "eonia": ("EONIA", "EUR", r"EONIA"),
    "us_bills": ("Treasury bill", "", r"\bT?BILLS?\b|\bDTB\d|RIFSGFS"),
    "other": ("other New York Fed", "USD", r"\b(OBFR|TGCR|BGCR)\b"),
}
"""What messages call each rate, its currency, and the pattern by which headings speak of it."""
_CURRENCY = re.compile(r"(?<![A-Z])(USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|SEK|DKK|NOK)(?=ONTD|[^A-Z]|$)")
_CURRENCY_WORDS = {
    r"STERLING|\bBP00": "GBP",
    r"\bYEN\b|\bJY00": "JPY",
    r"SWISS|\bSF00": "CHF",
    r"\bE[EU]00": "EUR",
    **{pattern: currency for _, currency, pattern in _RATES.values() if currency},
}
_TICKERS: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"\b[A-Z]{3}(\d+)([WM])[A-Z]?D156N\b": r"\1\2",  # FRED's LIBOR
    r"\b[A-Z]{3}ONTD156N\b|\b[A-Z]{2,3}0+O/?N\b": "1D",
    r"\b[A-Z]{2,3}0+(\d+)([WM])\b": r"\1\2",  # Bloomberg's fixings
    r"\b(?:EURIBOR|USD|EUR|GBP)(\d+)([WMY])(?:D|FSR)=": r"\1\2",  # Refinitiv's
    r"\b(?:EURIBOR|USD|EUR|GBP)SW(?:D|FSR)=": "1W",
    r"\b(?:DED|RILSPDEPM)(\d+)\b": r"\1M",  # the Federal Reserve's deposit rates
    r"\b(?:DTB|RIFSGFSW0)4(?:WK)?\b": "4W",  # and its bill rates
    r"\b(?:DTB|RIFSGFSM0)3\b": "13W",
    r"\b(?:DTB|RIFSGFSM0)6\b": "26W",
    r"\b(?:DTB1YR|RIFSGFSY01)\b": "52W",
    r"\bUS(?:SO|OSFR)(\d)Z\b": r"\1W",  # Bloomberg's OIS, whose digits are years and whose letter is months
    r"\bUS(?:SO|OSFR)\B(\d*)([A-K]?)\b": lambda m: f"{12 * int(m[1] or 0) + ord(m[2] or '@') - ord('@')}M",
}
"""Publishers' own codes for their series, each with its tenor."""
_NUMBER_WORDS = {"ONE": "1", "TWO": "2", "THREE": "3", "SIX": "6", "NINE": "9", "TWELVE": "12"}
_IN_WORDS = re.compile(
    r"(?<![\d.,X])(?<!\bP)(\d{1,3})[- ]?"
    r"(D(?:AYS?)?|W(?:KS?|EEKS?)?|M(?:OS?|THS?|ONTHS?)?|Y(?:RS?|EARS?)?)(?![A-Z])"
)
"""The P of P1D makes it a series' frequency, and the X of 3X6M a forward."""
_YEARS_AND_MONTHS = re.compile(r"(?<![\d.])(\d\d?) ?Y(?:RS?|EARS?)? ?(\d\d?) ?M(?:OS?|THS?|ONTHS?)?\b")
_OVERNIGHT = rf"^(?:\S+ )?ON$|^ON \S+$|\bO/N\b|\bOVERNIGHT\b|^(?:{_OVERNIGHT_RATES})(?: INDEX| RATE)?$"


def speaks_of(pattern: str, *texts: str) -> bool:
    """Whether some headings or names have the pattern, once in capitals and with plain spaces."""
    return re.search(pattern, _plain(" ".join(texts))) is not None


def names_own_rate(text: str, index: RateIndex) -> bool:
    name = index.name.removesuffix("_next_day")
    return name in _RATES and speaks_of(_RATES[name][2], text)


def other_rate(text: str, index: RateIndex) -> str | None:
    """The rate that some headings or a file's name speak of, if that is not this built-in index."""
    if index.name not in INDICES or names_own_rate(text, index):
        return None
    return next((title for title, _, pattern in _RATES.values() if speaks_of(pattern, text)), None)


def foreign_rate(text: str, index: RateIndex, is_overnight: bool) -> str | None:
    """The other rate or currency that they speak of. Beside deposits or bills, any overnight rate will do."""
    if (index.curve == "swap" or not is_overnight) and (rate := other_rate(text, index)):
        return rate
    named = _CURRENCY.findall(_plain(text))
    named += [code for pattern, code in _CURRENCY_WORDS.items() if speaks_of(pattern, text)]
    return named[0] if named and index.currency not in named else None


def _plain(text: str) -> str:
    text = re.sub(r"\(%\)|%", "", text[:2000]).upper()
    return " ".join(text.replace("_", " ").replace("€STR", "ESTR").split())


def ticker_tenor(label: str) -> str | None:
    """The tenor of a publisher's own code for a series."""
    text = _plain(label[:300])
    for pattern, spelling in () if is_unrelated(text) else _TICKERS.items():
        if match := re.search(pattern, text):
            tenor = spelling(match) if callable(spelling) else match.expand(spelling)
            return _canonical(int(tenor[:-1]), tenor[-1])
    return None


def tenors_in(label: str) -> list[str]:
    """Each canonical tenor in a label."""
    if is_unrelated(text := _plain(label[:300])):
        return []
    if tenor := ticker_tenor(text):
        return [tenor]
    text = re.sub(rf"\b({'|'.join(_NUMBER_WORDS)})\b", lambda m: _NUMBER_WORDS[m[1]], text)
    text = _YEARS_AND_MONTHS.sub(lambda m: f"{12 * int(m[1]) + int(m[2])}M", text)
    found = [_canonical(int(match[1]), match[2][0]) for match in _IN_WORDS.finditer(text)]
    return list(dict.fromkeys(filter(None, found))) or ([OVERNIGHT] if speaks_of(_OVERNIGHT, text) else [])


def parse_tenor(label: str, units: str | None = None) -> str | None:
    """The one tenor in a label, if it has only one. A bare number is one where `units` is years or months."""
    if units and 0 < (number := parse_number(label)) < 1000:
        months = number * (12 if units == "years" else 1)
        if abs(months - round(months)) < 0.05 and round(months):
            return _canonical(round(months), "M")
        weeks = months / 12 * 52
        return _canonical(round(weeks), "W") if abs(weeks - round(weeks)) < 0.1 else None
    tenors = tenors_in(label)
    return tenors[0] if tenors and all(are_alike(tenors[0], each) for each in tenors) else None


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
