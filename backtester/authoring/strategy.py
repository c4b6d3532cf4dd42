"""The base class of plug-ins."""

import copy
from collections.abc import Iterable
from typing import Any, ClassVar, get_origin, get_type_hints
from weakref import WeakKeyDictionary

from pydantic import BaseModel, create_model

from backtester.authoring.book import Book, Trade
from backtester.authoring.market import Market
from backtester.authoring.orders import Order
from backtester.authoring.records import Refusal
from backtester.conventions.settings import Settings


class Strategy:
    """A trading rule. Subclass it and write `on_quote`; the engine calls that and the other hooks.

    Annotated class attributes are parameters, set and checked from the config.
    Keep state in attributes that `on_start` sets, or whose names begin with an underscore.
    """

    def __init__(self, **params: Any) -> None:
        for name, value in parameter_model(type(self))(**params):
            setattr(self, name, copy.deepcopy(value))

    def on_start(self) -> None:
        """Called once, before the first day."""

    def on_quote(self, market: Market, book: Book) -> Iterable[Order] | None:
        """Called each day of the period. Yields orders; under `same_quote` each is dealt as it is yielded."""
        raise NotImplementedError(f"{type(self).__name__} needs an on_quote method")

    def on_fill(self, trade: Trade) -> None:
        """Called when an order opens a trade."""

    def on_refusal(self, refusal: Refusal) -> None:
        """Called when an order is refused or lapses."""

    def on_expiry(self, contract: str, price: float) -> None:
        """Called when a contract that is held settles."""


_models: WeakKeyDictionary[type[Strategy], type[BaseModel]] = WeakKeyDictionary()


def parameter_model(kind: type[Strategy]) -> type[BaseModel]:
    """The model that checks a strategy's parameters."""
    if kind in _models:
        return _models[kind]
    fields: dict[str, Any] = {
        name: (hint, getattr(kind, name, ...))
        for name, hint in get_type_hints(kind, include_extras=True).items()
        if not name.startswith("_") and ClassVar not in (hint, get_origin(hint))
    }
    model = create_model(kind.__name__, __base__=Settings, **fields)
    model.model_rebuild()
    _models[kind] = model
    return model
