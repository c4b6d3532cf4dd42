"""Finding and loading strategies: by name, from a file, or from a module."""

import hashlib
import importlib
import importlib.metadata
import inspect
import operator
import os
from collections.abc import Callable, Sequence
from contextlib import chdir
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from backtester.authoring.band import BandStrategy
from backtester.authoring.strategy import Strategy, parameter_model
from backtester.config.uses import names_a_file
from backtester.conventions.errors import BacktesterError, suggest
from backtester.engine.tracebacks import BUNDLED, plugin_error
from backtester.plugins.code import FILE_PREFIX, ModuleFile, PluginCode
from backtester.plugins.imports import Importer

__all__ = ["BUNDLED", "Listed", "NoStrategyError", "Plugin", "available", "from_code", "load"]

ENTRY_POINTS = "backtester.strategies"
_HOOKS = {name: method for name, method in vars(Strategy).items() if not name.startswith("_")}


@dataclass(frozen=True)
class Plugin:
    """A strategy's class, with the code that it came from."""

    kind: type[Strategy]
    sources: dict[str, bytes]
    """Its file and the user's other files that it imports, each by its path from the top of its package."""
    code: PluginCode | None = None
    """What `from_code` needs to make it afresh. None for a class that was given as one."""
    class_name: str = ""
    call: Callable[..., Any] = operator.call
    """Calls a function with the plug-in's helpers in place. The strategy's hooks do so by themselves."""

    @property
    def sources_so_far(self) -> dict[str, bytes]:
        """Its `sources`, with any file that it has first imported while it ran."""
        return self.sources | (self.code.sources if self.code else {})

    @property
    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each of those."""
        return {name: hashlib.sha256(source).hexdigest() for name, source in self.sources_so_far.items()}


@dataclass(frozen=True)
class Listed:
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
        *(Listed(p.name, "installed", partial(_from_module, p.module, p.attr)) for p in installed),
    ]


def load(use: str | type[Strategy] | Strategy, folder: Path, *projects: Path) -> Plugin:
    """`use` is a name, `file.py`, `file.py:Class`, `module:Class`, a class or an instance of one.

    A file's path starts at `folder`. A name or a module is sought in each of `projects`, by default `folder`.
    """
    if not isinstance(use, str):
        return _from_class(type(use) if isinstance(use, Strategy) else use)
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
        return _from_module(place, name)
    listed = available(*projects)
    for each in listed:
        if each.name == use:
            return each.load()
    raise BacktesterError(f"unknown strategy {use!r}. {suggest(use, {each.name for each in listed})}")


def from_code(code: PluginCode, class_name: str) -> Plugin:
    """Runs the code afresh, and takes the strategy of that name or, with none, the only one."""
    main = code.modules.get(code.main)
    where = str(main.path) if main and code.is_file else f"module {code.main}"
    importer = Importer(code)
    try:
        with chdir(os.curdir):  # the config's paths start here, wherever the plug-in moves to
            module = importer.call(importer.import_main)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        raise plugin_error(error, f"{where} failed to load") from None
    kind = importer.call(_pick, module, class_name, where)
    hooks = [name for name, default in _HOOKS.items() if getattr(kind, name) is not default]
    importer.take_turns(kind, hooks)
    return Plugin(kind, code.sources or _from_class(kind).sources, code, class_name, importer.call)


def _from_file(file: Path, name: str, root: Path | None = None, packages: Sequence[str] = ()) -> Plugin:
    """`packages` are those between `root` and the file, from which it may import relatively."""
    file = file.resolve()
    main = ".".join([*packages, FILE_PREFIX + hashlib.sha256(bytes(file)).hexdigest()[:12]])
    try:
        modules = {main: ModuleFile(file, file.read_bytes())}
    except OSError as error:
        raise BacktesterError(f"{error.filename} cannot be read ({error.strerror})") from None
    importlib.invalidate_caches()
    return from_code(PluginCode(main, (root or file.parent).resolve(), modules), name)


def _from_module(place: str, name: str | None) -> Plugin:
    importlib.invalidate_caches()
    return from_code(PluginCode(place), name or "")


def _from_class(kind: type[Strategy]) -> Plugin:
    _check_parameters(kind)
    try:
        file = Path(inspect.getfile(kind))
        top = file.parents[kind.__module__.count(".") + (file.name == "__init__.py")]
        own = top / kind.__module__.partition(".")[0]
        files = sorted(own.rglob("*.py")) if own.is_dir() and "." in kind.__module__ else [file]
        return Plugin(kind, {each.relative_to(top).as_posix(): each.read_bytes() for each in files})
    except (OSError, TypeError, IndexError, ValueError):  # defined in a notebook or at the prompt
        return Plugin(kind, {})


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
    kind: type[Strategy] = found[name]
    _check_parameters(kind)
    return kind


class NoStrategyError(BacktesterError):
    """The file loads, but is only a helper."""


def _check_parameters(kind: type[Strategy]) -> None:
    try:
        parameter_model(kind)
    except Exception as error:
        cause = str(error).partition("\n")[0].partition(" Set `arbitrary")[0]
        raise BacktesterError(
            f"the parameters of {kind.__name__} cannot be read: {cause} Annotated attributes are parameters; "
            "begin a name with _ to keep it out"
        ) from None
