"""The ways in which a config's `use` names a strategy."""

from typing import Any

from backtester.authoring.strategy import Strategy


def names_a_file(use: str) -> bool:
    """Whether a `use` is `file.py` or `file.py:Class`, and not a name or a module."""
    return use.endswith(".py") or use.rpartition(":")[0].endswith(".py")


def is_strategy(value: Any) -> bool:
    """Whether it is a strategy's class or an instance of one."""
    return isinstance(value, Strategy) or (isinstance(value, type) and issubclass(value, Strategy))


def checked_use(value: Any) -> Any:
    if (isinstance(value, str) and value.strip() and "\0" not in value) or is_strategy(value):
        return value
    raise ValueError("expected a strategy's name, file.py:Class or module:Class")


def label_of(use: object) -> str:
    """What the results call a strategy that has no `name`: its `use` as written, or its class's name."""
    kind = type(use) if isinstance(use, Strategy) else use
    return str(getattr(kind, "__name__", kind))
