"""The base class of plug-ins."""

import copy
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, get_origin, get_type_hints
from weakref import WeakKeyDictionary

from pydantic import BaseModel, ValidationError, create_model
from pydantic_core import ErrorDetails

from backtester.authoring.book import Book, Trade
from backtester.authoring.market import Market
from backtester.authoring.orders import Order
from backtester.authoring.records import Refusal
from backtester.conventions.errors import BacktesterError, suggest
from backtester.conventions.settings import Settings


class Strategy:
    """A trading rule. Subclass it and write `on_quote`; the engine calls that and the other hooks.

    Annotated class attributes are parameters, set and checked from the config.
    Keep state in attributes that `on_start` sets, or whose names begin with an underscore.
    """

    def __init__(self, **params: Any) -> None:
        try:
            checked = parameter_model(type(self))(**params)
        except ValidationError as error:
            raise BacktesterError("\n".join(_in_words(each, type(self)) for each in error.errors())) from None
        for name, value in checked:
            setattr(self, name, copy.deepcopy(value))

    def __repr__(self) -> str:
        """Like the call that makes it, with each attribute that is not at its class's default."""
        own = {name: reprlib.repr(value) for name, value in vars(self).items()}
        defaults = {name: reprlib.repr(getattr(type(self), name, ...)) for name in own}
        changed = (f"{name}={value}" for name, value in own.items() if value != defaults[name])
        return f"{type(self).__name__}({', '.join(changed)})"

    def markets_needed(self) -> Sequence[str]:
        """The entries of `markets` that it cannot do without. Its period is then where they all have data.

        The first is its own market, unless the config gives it a `market`.
        """
        return ()

    def on_start(self) -> None:
        """Called once, before the first day."""

    def on_quote(self, market: Market, book: Book) -> Iterable[Order] | None:
        """Called on each day of the period, and after it while trades are open. It yields orders.

        Under `execution: same_quote` each is dealt as it is yielded.
        """
        raise NotImplementedError(f"{type(self).__name__} needs an on_quote method")

    def on_fill(self, trade: Trade) -> None:
        """Called when an order opens a trade."""

    def on_refusal(self, refusal: Refusal) -> None:
        """Called when an order is refused or lapses."""

    def on_expiry(self, contract: str, price: float) -> None:
        """Called when a contract that is held settles, with its final price."""


def _in_words(fault: ErrorDetails, kind: type[Strategy]) -> str:
    name = ".".join(map(str, fault["loc"]))
    causes = {
        "extra_forbidden": f"{name}: unknown parameter. {suggest(name, parameter_model(kind).model_fields)}",
        "missing": f"`{name}` is missing",
    }
    found = f"{name}: {fault['msg']}, but found {reprlib.repr(fault['input'])}"
    return f"{kind.__name__}: {causes.get(fault['type'], found)}"


def parameters_of(strategy: Strategy) -> dict[str, Any]:
    """The values that a strategy's parameters have now."""
    return {name: getattr(strategy, name, None) for name in parameter_model(type(strategy)).model_fields}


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
