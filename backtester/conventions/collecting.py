"""Sparing a run the time that Python spends looking for garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 2_000_000
"""Between collections. A run makes many objects and keeps nearly all, so the usual 700 finds little."""


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """It is a decorator too."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and _NEW_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
