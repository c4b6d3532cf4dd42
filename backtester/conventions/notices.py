"""Warnings, notes and reasons as data. `wording/warnings.py` has the sentence for each code."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Notice:
    """One thing that was found. A field may itself be a notice, such as the reason for this one."""

    code: str
    fields: dict[str, Any]


def notice(code: str, /, **fields: Any) -> Notice:
    return Notice(code, fields)
