"""Running a plug-in's modules from the bytes in its `PluginCode`, apart from every other plug-in's.

Python has one `sys.modules`, so plug-ins take turns. While a plug-in's code runs, its modules and its path
are in place and imports work as usual. Afterwards the calling program has its own back.
"""

import inspect
import linecache
import sys
import threading
from collections.abc import Callable, Iterator
from functools import wraps
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, module_from_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar

from backtester.plugins.code import ModuleFile, PluginCode
from backtester.plugins.helpers import EVERY_MODULE, imported_names, is_as_imported, is_library

Result = TypeVar("Result")
_NEVER_HELPERS = ("backtester", "__main__")
_ONE_THREAD = threading.RLock()
_running: list["Importer"] = []
"""The plug-ins whose turn has begun. A strategy that runs a backtest of its own puts a second here."""


class Importer:
    """One fresh copy of a plug-in's modules."""

    def __init__(self, code: PluginCode) -> None:
        self.code = code
        self._path = [str(code.root), *sys.path] if code.root else list(sys.path)
        self._swapped: set[str] = set()
        """The names in `sys.modules` that mean one thing in this plug-in's turn, and another outside it."""
        self._waiting: dict[str, ModuleType] = {}
        """In its turn, the program's modules of those names. Outside it, its own."""
        self._considered = set(_NEVER_HELPERS)

    def call(self, function: Callable[..., Result], /, *arguments: Any, **keywords: Any) -> Result:
        """Calls a function in this plug-in's turn."""
        with _ONE_THREAD:
            if self in _running:
                return function(*arguments, **keywords)
            _running.append(self)
            self._swap()
            try:
                return function(*arguments, **keywords)
            finally:
                self._swap()
                _running.pop()

    def _swap(self) -> None:
        arriving, self._waiting = self._waiting, {}
        for name in self._swapped:
            if name in sys.modules:
                self._waiting[name] = sys.modules.pop(name)
        sys.modules.update(arriving)
        sys.path, self._path = self._path, sys.path

    def take_turns(self, kind: type, methods: list[str]) -> None:
        """Has these methods run in the plug-in's turn, if the class is this copy's own."""
        if kind.__module__ in self._swapped:
            for name in methods:
                if inspect.isfunction(method := inspect.getattr_static(kind, name)):
                    setattr(kind, name, wraps(method)(self._in_turn(method)))

    def _in_turn(self, method: Callable[..., Any]) -> Callable[..., Any]:
        def returning(*arguments: Any, **keywords: Any) -> Any:
            result = self.call(method, *arguments, **keywords)
            return self._steps(result) if isinstance(result, Iterator) else result

        def yielding(*arguments: Any, **keywords: Any) -> Iterator[Any]:
            yield from self._steps(method(*arguments, **keywords))

        return yielding if inspect.isgeneratorfunction(method) else returning

    def _steps(self, values: Iterator[Any]) -> Iterator[Any]:
        """Each step is a turn of its own, since the caller may never ask for the next."""
        end = object()
        while (value := self.call(next, values, end)) is not end:
            yield value

    def import_main(self) -> ModuleType:
        """Call it in the plug-in's turn. Afterwards `code` has all that the imports name, run or not."""
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        main, root = self.code.main, self.code.root
        for name in [main, *self.code.modules, *(file.stem for file in (root.glob("*") if root else ()))]:
            self._set_aside(name.partition(".")[0])
        if self.code.is_file:  # it runs even where its package is shared, and that is imported only if used
            spec = self._fresh_spec(main, self.code.modules[main])
            module = sys.modules[main] = module_from_spec(spec)
            assert spec.loader is not None
            spec.loader.exec_module(module)
        else:
            module = import_module(main)
        self._read_ahead()
        return module

    def find_spec(self, name: str) -> ModuleSpec | None:
        """Answers an import in this plug-in's turn. None leaves it to Python."""
        top, module = name.partition(".")[0], self._find(name)
        theirs = _family(self._waiting, top)
        if name in theirs and name == top and (module is None or _is_same(theirs, module)):
            self._swapped -= theirs.keys()
            shared = {each: self._waiting.pop(each) for each in theirs}
            return ModuleSpec(name, _SharingLoader(shared))
        if module is None or (name != top and top not in self._swapped):
            return None
        return self._fresh_spec(name, module)

    def _fresh_spec(self, name: str, module: ModuleFile) -> ModuleSpec:
        self._swapped.add(name)
        self._considered.add(name)
        for each in imported_names(module.source, module.package(name)):
            self._set_aside(each.partition(".")[0])
        loader = _HashedLoader(name, module) if module.path else None
        spec = ModuleSpec(name, loader, origin=loader.path if loader else None)
        spec.has_location = loader is not None
        spec.submodule_search_locations = list(module.folders) or None
        return spec

    def _set_aside(self, top: str) -> None:
        """Takes a module of the program's out of `sys.modules`, so that importing it asks `find_spec`."""
        if top not in self._considered and top in sys.modules and not self._is_library_in_use(top):
            theirs = _family(sys.modules, top)
            self._swapped |= theirs.keys()
            self._waiting |= {name: sys.modules.pop(name) for name in theirs}
        self._considered.add(top)

    def _read_ahead(self) -> None:
        """An import inside a method then runs what was hashed, even on a machine that lacks the file."""
        read: set[str] = set()
        while names := [name for name in self.code.modules if name not in read]:
            read.update(names)
            for name in names:
                module = self.code.modules[name]
                for imported in imported_names(module.source, module.package(name)):
                    self._find(imported)

    def _find(self, name: str) -> ModuleFile | None:
        """The user's module of this name, as it was when first asked for. It is not run."""
        if name in self.code.modules:
            return self.code.modules[name]
        parent, _, last = name.rpartition(".")
        if not parent:
            spec = self._top_spec(name)
        elif (package := self._find(parent)) is None:
            spec = None
        elif last == EVERY_MODULE:
            for file in sorted(file for each in package.folders for file in Path(each).glob("[!_]*.py")):
                self._find(f"{parent}.{file.stem}")
            spec = None
        else:
            spec = PathFinder.find_spec(last, list(package.folders))
        return None if spec is None else self.code.read(name, spec)

    def _top_spec(self, name: str) -> ModuleSpec | None:
        if name in _NEVER_HELPERS or self._is_library_in_use(name):
            return None
        finders = (each for each in sys.meta_path if each is not _Finder and hasattr(each, "find_spec"))
        spec = next(filter(None, (each.find_spec(name, None) for each in finders)), None)
        return None if spec is None or is_library(spec, self.code.root) else spec

    def _is_library_in_use(self, top: str) -> bool:
        """A file that is named like such a library does not take its place."""
        spec = getattr(sys.modules.get(top), "__spec__", None)
        return spec is not None and is_library(spec, self.code.root)


def _family(modules: dict[str, ModuleType], top: str) -> dict[str, ModuleType]:
    return {name: each for name, each in list(modules.items()) if name.partition(".")[0] == top}


def _is_same(theirs: dict[str, ModuleType], found: ModuleFile) -> bool:
    """Whether the program's modules came from the files that the plug-in means, with no save since."""
    home = Path(found.folders[0] if found.folders else found.path or "").resolve()
    files = {each: Path(file) for each in theirs.values() if (file := getattr(each, "__file__", None))}
    return bool(files) and all(
        file.resolve().is_relative_to(home) and is_as_imported(each, file) for each, file in files.items()
    )


class _Finder:
    """Stands first in `sys.meta_path`, and asks the plug-in whose turn it is."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return next((each.find_spec(name) for each in _running[-1:]), None)


class _SharingLoader(Loader):
    """Gives the plug-in the program's own modules, so that both see the same classes and state."""

    def __init__(self, modules: dict[str, ModuleType]) -> None:
        self._modules = modules

    def exec_module(self, module: ModuleType) -> None:
        sys.modules.update(self._modules)


class _HashedLoader(SourceFileLoader):
    """Runs the bytes that were hashed, so that neither a later save nor a stale .pyc can stand in."""

    def __init__(self, name: str, module: ModuleFile) -> None:
        super().__init__(name, str(module.path))
        self._source = module.source

    def get_code(self, fullname: str) -> CodeType:
        code = self.source_to_code(self._source, self.path)
        lines = [f"{line}\n" for line in decode_source(self._source).split("\n")]
        linecache.cache[self.path] = (len(self._source), None, lines, self.path)  # for tracebacks
        return code
