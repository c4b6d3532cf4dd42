"""The pace of garbage collection. A run keeps nearly every record that it makes, so the default is wasted."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

RARE_COLLECTION = 3_000_000
"""New objects between collections."""
_RUNS_BETWEEN_FULL_COLLECTIONS = 25


@contextmanager
def rare_collection() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(RARE_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*before)


class RunCollector:
    """Frees what each of a series of runs leaves behind, for a run's records refer to each other in cycles.

    Under `rare_collection` they are still young when the run ends, so they can be found without a walk
    through all that the libraries hold, which would take as long as a short run does.
    """

    def __init__(self) -> None:
        self._runs = 0
        self._shared: object = None

    def after_run(self, shared: object) -> None:
        """`shared` identifies what the run shared with others. When it changes, old objects are let go."""
        self._runs += 1
        is_thorough = shared != self._shared or self._runs % _RUNS_BETWEEN_FULL_COLLECTIONS == 0
        self._shared = shared
        gc.collect(2 if is_thorough else 1)
