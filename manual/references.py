"""Writes docs/reference from the config's models, the commands' help and the public names' docstrings."""

import ast
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel

import backtester
from backtester import cli, testing
from backtester.authoring.legs import Leg
from backtester.authoring.strategy import parameter_model
from backtester.config.messages import model_in
from backtester.config.model import Config
from backtester.config.schema import field_docstrings
from backtester.conventions.costs import CostLevels
from backtester.conventions.markets import MARKETS
from backtester.history.readers.source import Source
from backtester.plugins import loading
from backtester.studies.catalogue import STUDIES
from manual import DOCS, ROOT
from manual.markdown import as_called, keys, members, table, text_of

MADE = "<!-- Made by `make docs` from the code's docstrings. Edit those, and not this file. -->"
_BLOCKS = (
    *("period", "strategies", "costs", "interpolation", "convexity", "risk", "data", "data.simulate"),
    *("market", "markets", "sweep", "sweep.walk_forward", "study"),
)
_PUBLIC = {name: getattr(backtester, name) for name in backtester.__all__}


def commands() -> Iterator[str]:
    yield "# Commands"
    yield text_of(cli.invoke).partition("\n\n")[2]
    for name, command in _commands("backtester", typer.main.get_command(cli.app)):
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        yield f"## {name}"
        yield f"`{' '.join([name, *(each.metavar for each in arguments)])}`: {command.help}"
        yield table(("given", "meaning"), [_parameter(each) for each in command.params if each.help])


def _commands(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", inner)
    if not hasattr(command, "commands"):
        yield name, command


def _parameter(parameter: Any) -> tuple[str, str]:
    flags = [each for each in parameter.opts if each.startswith("--")]
    default = f" By default, `{parameter.default}`." if parameter.default else ""
    return f"`{' '.join([*flags, parameter.metavar or '']).strip()}`", parameter.help + default


def config() -> Iterator[str]:
    yield "# Config"
    yield from _block(Config)
    for path in _BLOCKS:
        model: Any = Config
        for key in path.split("."):
            model = model_in(model.model_fields[key].annotation)
        yield f"## {path}"
        yield from _block(model)
        if path == "costs":
            yield from ("### Default costs", _default_costs())
        if path == "data":
            yield from ("## Reading options", *_block(Source))


def _block(model: type[BaseModel]) -> Iterator[str]:
    yield text_of(model)
    yield keys(model, _inherited_docstrings(model))


def _inherited_docstrings(kind: type) -> dict[str, str]:
    bases = [each for each in kind.__mro__ if each.__module__.startswith("backtester")]
    return {name: text for base in reversed(bases) for name, text in field_docstrings(base).items()}


def _default_costs() -> str:
    paid = [key for key in CostLevels.model_fields if any(getattr(m.costs, key) for m in MARKETS.values())]
    rows = [
        (f"`{name}`", *(f"{getattr(market.costs, key) or 0:g}" for key in paid))
        for name, market in MARKETS.items()
    ]
    return table(("market", *(f"`{key}`" for key in paid)), rows) + "\n\nThe others are 0."


def strategies() -> Iterator[str]:
    yield "# Bundled strategies"
    for listed in loading.available(ROOT):
        if listed.origin == "bundled":
            kind = listed.load().kind
            notes = _inherited_docstrings(kind.__mro__[1]) | _docstrings_in(listed.name)
            yield from (f"## {listed.name}", text_of(kind), keys(parameter_model(kind), notes, "parameter"))
    yield "## Examples"
    yield "These are in `strategies/examples`, to learn from."
    examples = sorted((ROOT / "strategies/examples").glob("[!_]*.py"))
    yield table(
        ("file", "shows"), [(f"`{each.name}`", _purpose(each).partition(": ")[2]) for each in examples]
    )


def _docstrings_in(strategy: str) -> dict[str, str]:
    module = ast.parse((ROOT / f"strategies/{strategy}.py").read_bytes())
    return field_docstrings(next(each for each in module.body if isinstance(each, ast.ClassDef)))


def _purpose(file: Path) -> str:
    return (ast.get_docstring(ast.parse(file.read_bytes())) or "").partition("\n")[0]


def plugins() -> Iterator[str]:
    yield "# What a strategy sees"
    yield text_of(backtester.authoring).partition("\n\n")[2]  # type: ignore[attr-defined]
    own = {name: each for name, each in _PUBLIC.items() if ".authoring." in each.__module__}
    legs = [name for name, each in own.items() if issubclass(each, Leg)]
    first = ["Strategy", "Market", "Basis", "Book", "Package", *legs]
    for name in dict.fromkeys([*first, *own]):
        yield from _entry(name, own[name], is_called=name in ("Package", *legs))


def python() -> Iterator[str]:
    yield "# Functions and results"
    yield text_of(backtester).partition("\n\n")[2]
    own = {name: each for name, each in _PUBLIC.items() if ".authoring." not in each.__module__}
    own |= {f"testing.{name}": getattr(testing, name) for name in testing.__all__}
    for name, each in sorted(own.items(), key=lambda pair: not inspect.isfunction(pair[1])):
        yield from _entry(name, each, is_called=inspect.isfunction(each))


def _entry(name: str, value: Any, is_called: bool) -> Iterator[str]:
    yield from (f"## {name}", as_called(name, value) if is_called else "", text_of(value))
    if value is backtester.BandStrategy:  # its parameters are given with the strategies that have them
        methods = [(as_called(n, f), text_of(f)) for n, f in vars(value).items() if inspect.isfunction(f)]
        yield table(("method", "meaning"), [each for each in methods if not each[0].startswith("`_")])
    elif isinstance(value, type):
        yield members(value)


def studies() -> Iterator[str]:
    yield "# Studies"
    for name, study in STUDIES.items():
        yield from (f"## {name}", text_of(inspect.getmodule(study)))


def pages() -> dict[Path, str]:
    makers: list[Callable[[], Iterator[str]]] = [commands, config, strategies, plugins, python, studies]
    return {
        DOCS / f"reference/{make.__name__}.md": "\n\n".join(filter(None, [MADE, *make()])) + "\n"
        for make in makers
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
