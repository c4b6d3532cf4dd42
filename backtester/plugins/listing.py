"""The strategies that a project can use, each with its purpose and its parameters."""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, get_type_hints

from backtester.authoring.strategy import Strategy, parameter_model
from backtester.config.plain import plain
from backtester.conventions.errors import BacktesterError
from backtester.plugins import loading


class Described(NamedTuple):
    """One strategy, after an attempt to load it."""

    name: str
    origin: str
    """Local, bundled or installed."""
    is_hidden: bool
    """Whether an earlier strategy has its name."""
    purpose: str = ""
    """The first line of its docstring."""
    parameters: tuple[str, ...] = ()
    """Each as `name: type = default`."""
    fault: str = ""
    """Why it cannot be used, if it did not load."""


def describe_strategies(folder: Path) -> Iterator[Described]:
    """In the order in which a name is sought. A file that holds no strategy is a helper, and is left out."""
    if not folder.is_dir():
        raise BacktesterError(f"--dir {folder}: there is no such folder")
    seen = set()
    for listed in loading.available(folder):
        found = Described(listed.name, listed.origin, listed.name in seen)
        try:
            plugin = listed.load()
        except loading.NoStrategyError:
            continue
        except BacktesterError as error:
            yield found._replace(fault=str(error))
        else:
            purpose = inspect.cleandoc(plugin.kind.__doc__ or "").partition("\n")[0]
            yield found._replace(purpose=purpose, parameters=plugin.call(tuple, _parameters(plugin.kind)))
        seen.add(listed.name)


def _parameters(kind: type[Strategy]) -> Iterator[str]:
    hints = get_type_hints(kind)
    for name, field in parameter_model(kind).model_fields.items():
        text = f"{name}: {inspect.formatannotation(hints[name])}"
        if not field.is_required():
            text += f" = {json.dumps(plain(field.get_default(call_default_factory=True)))}"
        yield text
