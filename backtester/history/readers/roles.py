"""What part a column plays, by its heading: dates, a price, a bid and so on."""

import re
from functools import lru_cache

_ROLES = {
    "date": "date dates day time timestamp datetime timeperiod period observationdate quotedate tradedate "
    "auctiondate effectivedate businessdate fixingdate valuationdate asofdate asof bizdt datum fecha "
    "indexdate referencedate ratedate caldt tsevent tsref",
    "settle": "settle settlement settleprice settlementprice pxsettle",
    "close": "close closeprice closingprice pxclose",
    "last": "last lastprice pxlast price",
    "open": "open openprice openingprice pxopen",
    "high": "high highprice dhighprice pxhigh",
    "low": "low lowprice dlowprice pxlow",
    "value": "value rate percentrate obsvalue fixing mid pxmid midprice discount discountrate highdiscntrate "
    "highdiscountrate highrate",
    "bid": "bid bidrate bidprice pxbid tdbid",
    "ask": "ask asked askrate askprice offer pxask tdask",
    "series": "contract contractmonth contractname month mmy symbol localsymbol ticker ric instrument "
    "security strip tenor term securityterm series seriesid ratetype type",
    "product": "sym product root",
    "maturity": "maturity maturitydate matures tmatdt matdt expiry expirydate expiration expirationdate "
    "lasttradedate lasttradingday lasttrddt",
    "delivery": "delivery deliverydate",
    "issue": "issuedate",
    "currency": "currency ccy",
    "volume": "volume vol totalvolume pxvolume estvolume tradedvolume",
    "strike": "strike strikeprice strkpx putcall",
    "statistic": "stattype",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
FIELD_ROLES = ("settle", "close", "last", "value", "open", "high", "low", "bid", "ask", "volume")
"""Those of a column that holds one field of a series, whose name is somewhere else."""
_UNRELATED = re.compile(
    r"COUPON|AVERAGE|AVG|PERCENTILE|VOLUME|CHANGE|INTEREST$|OPEN.?INT|\bOI\b|TARGET|DEVIATION|INTRA"
    r"|SOFR.?INDEX|FOOTNOTE|SWAP WITH|CUSIP|FLAGS$|LIMIT|(HIGH|LOW).?(BID|ASK|OFFER)"
    r"|\bFWD\b|\bFRA\b|FORWARD(?!.LOOK)"
)
_OF_AN_EARLIER_DAY = re.compile(r"(?<![a-z])(prev|prior|yesterday|lag|[td] ?- ?[1-9]|-1 ?d)", re.IGNORECASE)
_ABOUT_THE_FILE = re.compile(
    r"(start|end|from|to|last|download|export|creat|updat|releas|print)\w*( ?(date|time|update\w*|on|at))?"
    r"|(date )?range|period|periodicity|frequency|time format.*|units?( multiplier)?|multiplier|decimals"
    r"|currency|category|source|notes?|comments?|seasonal.*|pricing source"
)
_NAMES_A_SERIES = re.compile(
    r"(unique |series )?(id|identifier|code|name|description|title)|series|security|ticker|ric"
    r"|instrument|symbol|mnemonic|tenor|term|maturity|contract|expiry|fields?|days|years|months"
)


@lru_cache(1024)
def role_of(label: str) -> str | None:
    """Which of `_ROLES` a heading names, whatever its case, punctuation, unit or number, as in Date.1."""
    text = re.sub(r"\.\d+$|^\d\. ", "", label[:200].casefold())
    if _OF_AN_EARLIER_DAY.search(text):
        return None
    return _ROLE_OF.get(re.sub(r"\(.*?\)|\[.*?\]|[^a-z0-9]", "", text))


def split_field(label: str) -> tuple[str, str | None]:
    """A heading such as "3M bid" or "EDZ7_settle", as its name and its field's role."""
    if match := re.fullmatch(r"(.+?)[ _:-]+\(?((?:px[ _])?[a-z]+)\)?", label[:200], re.IGNORECASE):
        role = role_of(match[2])
        return (match[1], role) if role in FIELD_ROLES else (label, None)
    return label, None


def is_unrelated(label: str) -> bool:
    """Whether a heading names something that publishers put beside their rates, such as a volume."""
    return bool(_UNRELATED.search(label.upper()) or _OF_AN_EARLIER_DAY.search(label))


def is_about_the_file(key: str) -> bool:
    """Whether a row above a table, which begins so, says when or how it was made and not what is in it."""
    return _ABOUT_THE_FILE.fullmatch(_words(key)) is not None


def names_a_series(key: str) -> bool:
    """Whether a row above a table, which begins so, names what each column holds."""
    return _NAMES_A_SERIES.fullmatch(_words(key)) is not None


def _words(key: str) -> str:
    return " ".join(re.findall(r"[a-z]+", key[:100].casefold()))
