"""Keeping what has no digest. The user may have edited it, so it is moved aside and never replaced."""

import os
import sys
from itertools import count
from pathlib import Path


def move_aside(path: Path) -> Path:
    """Renames NAME to the first of NAME-old, NAME-old-2 and so on that is free. A file keeps its suffix."""
    stem, suffix = (path.name, "") if path.is_dir() else (path.stem, path.suffix)
    endings = ("-old" if number == 1 else f"-old-{number}" for number in count(1))
    places = (path.with_name(stem + ending + suffix) for ending in endings)
    return path.rename(next(place for place in places if not os.path.lexists(place)))


def say_moved(path: Path, kept: Path) -> None:
    """Tells the user on standard error, whether a command or a program of theirs asked for the work."""
    print(
        f"Moved the earlier {path} aside to {kept}, since it has no digests to show that you have not "
        "edited it. Delete it when you no longer need it.",
        file=sys.stderr,
    )
