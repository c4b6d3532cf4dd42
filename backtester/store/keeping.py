"""Keeping what has no digest. The user may have edited it, so it is moved aside and never replaced."""

import os
import sys
from itertools import count
from pathlib import Path


def free_name(stem: Path, suffix: str = "") -> Path:
    """The first of STEM-old, STEM-old-2 and so on, each with the `suffix`, that nothing has."""
    endings = ("-old" if number == 1 else f"-old-{number}" for number in count(1))
    paths = (stem.with_name(f"{stem.name}{ending}{suffix}") for ending in endings)
    return next(path for path in paths if not os.path.lexists(path))


def say_moved(what: str, kept: Path) -> None:
    """Tells the user on standard error, whether a command or a program of theirs asked for the work."""
    print(
        f"Moved {what} aside to {kept}, since it has no digests to show that you have not edited it. "
        "Delete it when you no longer need it.",
        file=sys.stderr,
    )
