"""Config values as JSON can hold them, for manifests and labels."""

from typing import Any

import pandas as pd
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from backtester.authoring.strategy import Strategy


def plain(value: Any) -> Any:
    """As JSON can hold it."""

    def named(unknown: Any) -> str:
        return (
            "<DataFrame>"
            if isinstance(unknown, pd.DataFrame)
            else str(getattr(unknown, "__qualname__", unknown))
        )

    if isinstance(value, Strategy):
        return repr(value)
    # Walked here because a nested model, whose build is deferred, cannot yet serialise itself.
    if isinstance(value, BaseModel | dict):
        return {str(key): plain(each) for key, each in dict(value).items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return to_jsonable_python(value, fallback=named, inf_nan_mode="strings")
