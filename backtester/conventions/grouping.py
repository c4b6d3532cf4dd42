"""Finding the items of an array that are alike."""

import numpy as np

from backtester.conventions.days import Ints


def places_by_key(keys: Ints) -> list[Ints]:
    """For each distinct key, from the least, the places at which it stands."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else []
