"""The base of every block of the config."""

import re
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, field_validator, model_validator

from backtester.conventions.days import FIRST_DATE, LAST_DATE


def _year_first(value: Any) -> Any:
    # Pydantic would read 1987 or 0 as seconds since 1970, and call 31/12/2000 an invalid character.
    if isinstance(value, int | float) or (isinstance(value, str) and not re.match(r"\d{4}-\d\d-\d\d", value)):
        raise ValueError(f"write the date in full and year first, as 1987-01-31, not {str(value)[:40]}")
    return value


def _in_range(value: date) -> date:
    if not FIRST_DATE <= value <= LAST_DATE:
        raise ValueError(f"{value} is outside {FIRST_DATE.year} to {LAST_DATE.year}")
    return value


def _listed(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else [value]


OneOrMore = BeforeValidator(_listed)
"""Lets a single value stand for a list of one."""
Date = Annotated[date, AfterValidator(_in_range), BeforeValidator(_year_first)]


def in_date_order(changes: Any) -> Any:
    """A field's validator for a list of changes, each with its `start`."""
    starts = [change.start for change in changes]
    if starts != sorted(set(starts)):
        raise ValueError("list the changes in date order, one for each date")
    return changes


def bare_word(key: str) -> Any:
    """A model's validator that lets a single word stand for the mapping `{key: word}`."""

    def widen(value: Any) -> Any:
        return {key: value} if isinstance(value, str) else value

    return model_validator(mode="before")(staticmethod(widen))


class Settings(BaseModel):
    """A frozen record that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="wrap")
    @classmethod
    def _no_boolean_for_a_number(cls, value: Any, validate: Any) -> Any:
        checked = validate(value)
        if isinstance(value, bool) and not isinstance(checked, bool):
            raise ValueError("true or false is not a value for this key")
        return checked
