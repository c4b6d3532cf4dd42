"""Keeping the answers to questions about a whole history, which replays and a sweep's points ask again."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

_Method = TypeVar("_Method", bound=Callable[..., Any])
_KEPT, _FEWEST_ITEMS = 8, 500


def remembered(method: _Method) -> _Method:
    """For a method from arrays of integers to an array. Its object keeps the last few long answers."""

    @wraps(method)
    def answer(owner: Any, *arrays: Any) -> Any:
        if np.size(arrays[0]) < _FEWEST_ITEMS:
            return method(owner, *arrays)
        kept = vars(owner).setdefault(f"_answers_of_{method.__name__}", {})
        question = tuple(np.asarray(each, np.int32).tobytes() for each in arrays)
        kept[question] = found = kept.pop(question) if question in kept else method(owner, *arrays)
        if len(kept) > _KEPT:
            del kept[next(iter(kept))]
        return found.copy()

    return cast(_Method, answer)
