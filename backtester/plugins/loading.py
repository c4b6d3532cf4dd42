"""Finding and loading strategies: by name, from a file, or from a module."""

import importlib
import importlib.metadata
import inspect
import operator
import os
from collections.abc import Callable, Sequence
from contextlib import chdir
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from backtester.authoring.band import BandStrategy
from backtester.authoring.strategy import Strategy, parameter_model
from backtester.config.uses import names_a_file
from backtester.conventions.errors import BacktesterError, suggest
from backtester.engine.tracebacks import BUNDLED, plugin_error
from backtester.plugins.imports import Importer
from backtester.store.plugin_code import PluginCode

__all__ = ["BUNDLED", "Listed", "NoStrategyError", "Plugin", "available", "from_code", "load"]

ENTRY_POINTS = "backtester.strategies"
_HOOKS = {name: method for name, method in vars(Strategy).items() if not name.startswith("_")}


class Plugin(NamedTuple):
    """A strategy's class, with the code that it came from."""

    kind: type[Strategy]
    code: PluginCode
    call: Callable[..., Any] = operator.call
    """Calls a function with the plug-in's helpers in place. The strategy's hooks do so by themselves."""


class Listed(NamedTuple):
    """A strategy that a config can name, before its code has been run."""

    name: str
    origin: str
    """Local, bundled or installed."""
    load: Callable[[], Plugin]


def available(*folders: Path) -> list[Listed]:
    """Strategies by name. A file in a project's `strategies` folder comes before any other of its name."""
    projects = [
        project
        for folder in (Path(os.path.realpath(each)) for each in folders)
        for project in ([folder, folder.parent] if folder.name == "configs" else [folder])
    ]
    places = [("local", project / "strategies") for project in projects if project != BUNDLED]
    listed: dict[Path, Listed] = {}
    for origin, place in [*places, ("bundled", BUNDLED / "strategies")]:
        for file in sorted(place.glob("[!_]*.py")):
            if not file.name.startswith("test_"):
                is_bundled = file.resolve().parent == BUNDLED / "strategies"
                found = Listed(file.stem, "bundled" if is_bundled else origin, partial(_from_file, file, ""))
                listed.setdefault(file.resolve(), found)
    installed = sorted(importlib.metadata.entry_points(group=ENTRY_POINTS), key=lambda point: point.name)
    return [
        *listed.values(),
        *(
            Listed(p.name, "installed", partial(from_code, PluginCode(p.module, p.attr or "")))
            for p in installed
        ),
    ]


def load(use: str | type[Strategy] | Strategy, folder: Path, *projects: Path) -> Plugin:
    """`use` is a name, `file.py`, `file.py:Class`, `module:Class`, a class or an instance of one.

    A file's path starts at `folder`. A name or a module is sought in each of `projects`, by default `folder`.
    """
    importlib.invalidate_caches()  # a file may be newer than Python's list of its folder
    if not isinstance(use, str):
        kind = _checked(type(use) if isinstance(use, Strategy) else use)
        return Plugin(kind, PluginCode(kind.__module__, sources=_sources_of(kind)))
    place, _, name = use.rpartition(":")
    if names_a_file(use):
        place, name = (use, "") if use.endswith(".py") else (place, name)
        if not (file := folder / place).is_file():
            raise BacktesterError(
                f"there is no file {file}. {suggest(file.name, (f.name for f in file.parent.glob('*.py')))}"
            )
        return _from_file(file, name)
    projects = projects or (folder,)
    if place:
        for project in projects:
            if (file := project / (place.replace(".", "/") + ".py")).is_file():
                return _from_file(file, name, project, place.split(".")[:-1])
        return from_code(PluginCode(place, name))
    listed = available(*projects)
    for each in listed:
        if each.name == use:
            return each.load()
    raise BacktesterError(f"unknown strategy {use!r}. {suggest(use, {each.name for each in listed})}")


def from_code(code: PluginCode) -> Plugin:
    """Runs the code afresh, and takes its strategy."""
    where = str(code.paths.get(code.entry, f"module {code.entry}"))
    importer = Importer(code if code.paths else PluginCode(code.entry, code.class_name))
    try:
        with chdir(os.curdir):  # the config's paths start here, wherever the plug-in moves to
            module = importer.call(importer.import_main)
    except BaseException as error:
        raise plugin_error(error, f"{where} failed to load") from None
    kind, code = importer.call(_pick, module, code.class_name, where), importer.code
    if not _needs_no_turns(code):
        importer.take_turns(kind, [name for name, own in _HOOKS.items() if getattr(kind, name) is not own])
    return Plugin(kind, code if code.paths else replace(code, sources=_sources_of(kind)), importer.call)


def _needs_no_turns(code: PluginCode) -> bool:
    """Whether it is a bundled strategy, with no helper and no `import_module` or `__import__` to find one."""
    is_alone = code.root == BUNDLED / "strategies" and len(code.sources) == 1
    return is_alone and b"import_" not in code.sources[code.entry]


def _from_file(file: Path, name: str, root: Path | None = None, packages: Sequence[str] = ()) -> Plugin:
    """`packages` are those between `root` and the file, from which it may import relatively."""
    file = file.resolve()
    entry = "/".join([*packages, file.name])
    try:
        source = file.read_bytes()
    except OSError as error:
        raise BacktesterError(f"{file} cannot be read ({error.strerror})") from None
    return from_code(PluginCode(entry, name, {entry: source}, {entry: file}, (root or file.parent).resolve()))


def _sources_of(kind: type[Strategy]) -> dict[str, bytes]:
    """The file or the whole package of a class that Python imported by itself."""
    try:
        file = Path(inspect.getfile(kind))
        top = file.parents[kind.__module__.count(".") + (file.name == "__init__.py")]
        own = top / kind.__module__.partition(".")[0]
        files = sorted(own.rglob("*.py")) if own.is_dir() and "." in kind.__module__ else [file]
        return {each.relative_to(top).as_posix(): each.read_bytes() for each in files}
    except (OSError, TypeError, IndexError, ValueError):  # defined in a notebook or at the prompt
        return {}


def _pick(module: ModuleType, name: str, where: str) -> type[Strategy]:
    """The module's strategy of this name or, with none, the only one that it defines."""

    def is_strategy(value: Any) -> bool:
        return (
            isinstance(value, type) and issubclass(value, Strategy) and value not in (Strategy, BandStrategy)
        )

    found = {key: value for key, value in vars(module).items() if is_strategy(value)}
    own = [key for key, value in found.items() if value.__module__ == module.__name__]
    if not name and len(own) == 1:
        name = own[0]
    if name not in found:
        if not found:
            raise NoStrategyError(f"{where} has no subclass of Strategy")
        problem = f"has no strategy {name}" if name else "has several strategies; name one after a colon"
        raise BacktesterError(f"{where} {problem}. {suggest(name, found)}")
    return _checked(found[name])


class NoStrategyError(BacktesterError):
    """The file loads, but is only a helper."""


def _checked(kind: type[Strategy]) -> type[Strategy]:
    try:
        parameter_model(kind)
    except Exception as error:
        cause = str(error).partition("\n")[0].partition(" Set `arbitrary")[0]
        raise BacktesterError(
            f"the parameters of {kind.__name__} cannot be read: {cause} Annotated attributes are parameters; "
            "begin a name with _ to keep it out"
        ) from None
    return kind
