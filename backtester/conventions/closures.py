"""The days on which each financial centre is closed."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import cache
from warnings import catch_warnings

import holidays
from dateutil.easter import easter
from dateutil.relativedelta import MO, relativedelta

from backtester.conventions.days import FIRST_DATE, LAST_DATE
from backtester.conventions.errors import suggest

_YEARS = range(1970, 2101)
_SUNDAY = 6


def _country(code: str, region: str | None = None, *categories: str) -> set[date]:
    with catch_warnings(action="ignore"):  # that it lacks some of the years, which `known_years` tells
        return set(
            holidays.country_holidays(code, subdiv=region, years=_YEARS, categories=categories or None)
        )


def _good_fridays() -> set[date]:
    return {easter(year) - timedelta(2) for year in _YEARS}


def _government_securities() -> set[date]:
    """SOFR is not published on a Good Friday, even one on which the bond market opens for a morning.

    Before its own list begins, the market keeps the federal holidays.
    """
    listed = holidays.financial_holidays("USGS", years=_YEARS)
    earlier = {day for day in closed_days("new_york") if day.year < listed.start_year}
    return earlier | set(listed) | _good_fridays()


def _target() -> set[date]:
    """Before the euro, the days that all of its countries kept, and the eve of its launch."""
    listed = holidays.financial_holidays("ECB", years=_YEARS)
    years = range(_YEARS.start, listed.start_year)
    earlier = {day for year in years for day in (date(year, 1, 1), date(year, 12, 25))}
    return earlier | {date(1998, 12, 31)} | set(listed)


def _federal_reserve() -> set[date]:
    """The Fed keeps a Sunday holiday on the Monday, but stays open on the Friday before a Saturday one."""
    days = holidays.country_holidays("US", years=_YEARS, observed=False)
    return {day + timedelta(day.weekday() == _SUNDAY) for day in days}


def _cme() -> set[date]:
    """Good Friday and the federal holidays, but for Columbus Day, Veterans Day and any New Year's Eve."""

    def stays_open(day: date) -> bool:
        return day.month == 10 or (day.month == 11 and day.day < 15) or (day.month, day.day) == (12, 31)

    return {day for day in closed_days("new_york") if not stays_open(day)} | _good_fridays()


def _zurich() -> set[date]:
    """The banks also close on 2 January."""
    return _country("CH", "ZH") | {date(year, 1, 2) for year in _YEARS}


def _toronto() -> set[date]:
    """The banks keep the federal holidays, Ontario's, and the civic holiday in August."""
    civic = {date(year, 8, 1) + relativedelta(weekday=MO) for year in _YEARS}
    return _country("CA", "ON", "public", "government") | civic


_CENTRES: dict[str, Callable[[], Iterable[date]]] = {
    "cme": _cme,
    "federal_reserve": _federal_reserve,
    "london": lambda: _country("GB", "ENG"),
    "new_york": lambda: _country("US"),
    "sydney": lambda: _country("AU", "NSW", "public", "bank"),
    "target": _target,
    "tokyo": lambda: _country("JP", None, "public", "bank"),
    "toronto": _toronto,
    "us_government_securities": _government_securities,
    "weekdays": set,
    "zurich": _zurich,
}
NAMED = tuple(_CENTRES)
BANKS_OF = {
    "AU": "sydney",
    "AU-NSW": "sydney",
    "CA": "toronto",
    "CA-ON": "toronto",
    "CH": "zurich",
    "CH-ZH": "zurich",
    "GB": "london",
    "GB-ENG": "london",
    "JP": "tokyo",
    "UK": "london",
    "UK-ENG": "london",
}
"""The country codes that stand for a bank calendar. Any other gives only the public holidays."""


@cache
def closed_days(name: str) -> frozenset[date]:
    """The holidays of a named centre or a country code. Raises `ValueError` for an unknown name."""
    if centre := _CENTRES.get(BANKS_OF.get(name, name)):
        return frozenset(centre())
    country, _, region = name.partition("-")
    try:
        if not (country.isupper() and country.isalpha() and len(country) == 2):
            raise NotImplementedError
        return frozenset(_country(country, region or None))
    except NotImplementedError:
        raise ValueError(
            f"unknown calendar {name!r}. {suggest(name, NAMED)} A country code such as SE or DE-HE works too"
        ) from None


@cache
def known_years(name: str) -> range:
    """The years for which a calendar's holidays are known."""
    if name == "weekdays":
        return range(FIRST_DATE.year, LAST_DATE.year + 1)
    if name in _CENTRES or name in BANKS_OF:
        return _YEARS
    country = holidays.country_holidays(name.partition("-")[0])
    return range(max(country.start_year, _YEARS.start), country.end_year + 1)
