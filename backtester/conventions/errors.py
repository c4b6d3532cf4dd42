"""Faults that the user can mend. The command line prints them and exits with status 2."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TypeAlias

OUT_OF_MEMORY = "the memory ran out. Free some, or take a shorter period, fewer strategies or fewer --jobs"


class BacktesterError(Exception):
    """A fault in the config, the data, a plug-in or the output folder. The message names place and cause."""


Key: TypeAlias = tuple[str | int, ...]
"""The way to one value of a config, as in ("strategies", 0, "use")."""


class ConfigError(BacktesterError):
    """A fault in one key of a config. `Document.naming_places` adds the file and line of that key."""

    def __init__(self, key: Key, cause: str, file: str = "") -> None:
        """Give `file` where the fault is of a file that the key names."""
        super().__init__(key, cause, file)
        self.key, self.cause, self.file = key, cause, file

    def __str__(self) -> str:
        subject = self.file or ".".join(map(str, self.key))
        return f"{subject}: {self.cause}" if subject else self.cause


class SeveralErrors(BacktesterError):
    """Faults that are raised together, so that the user can mend them in one go."""

    def __init__(self, errors: list[BacktesterError]) -> None:
        super().__init__(errors)
        self.errors = errors

    def __str__(self) -> str:
        return "\n".join(dict.fromkeys(map(str, self.errors)))


class LookAheadError(BacktesterError):
    """A strategy asked for something that was not yet known."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or all of them where none is near."""
    known = sorted(choices)
    folded = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(str(word).casefold(), folded, n=3):
        return f"Did you mean {' or '.join(folded[each] for each in near)}?"
    if not known:
        return "There is none to choose from."
    return f"Choose from: {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}."
