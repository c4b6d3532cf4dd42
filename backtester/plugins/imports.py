"""Running a plug-in's modules from the bytes in its `PluginCode`, apart from every other plug-in's.

Python has one `sys.modules`, so plug-ins take turns. While a plug-in's code runs, its modules and its path
are in place and imports work as usual. Afterwards the calling program has its own back.
"""

import inspect
import linecache
import pkgutil
import sys
import threading
from collections.abc import Callable, Iterator
from functools import wraps
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

from backtester.plugins.helpers import EVERY_MODULE, imported_names, is_as_imported, is_library
from backtester.store.digests import digest
from backtester.store.plugin_code import PluginCode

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
                method = _as_function(inspect.getattr_static(kind, name))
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
        entry, root = self.code.entry, self.code.root
        for name in [entry, *self.code.paths, *(file.name for file in (root.glob("*") if root else ()))]:
            self._set_aside(name.replace("/", "."))
        module = self._run_file(entry) if entry in self.code.paths else import_module(entry)
        self._read_ahead()
        return module

    def find_spec(self, name: str) -> ModuleSpec | None:
        """Answers an import in this plug-in's turn. None leaves it to Python."""
        top, spec = name.partition(".")[0], self._find(name)
        theirs = _family(self._waiting, top)
        if (
            name in theirs
            and name == top
            and (spec is None or (_is_same(theirs, spec) and self._is_unsaved(name, set())))
        ):
            self._swapped -= theirs.keys()
            return ModuleSpec(name, _SharingLoader({each: self._waiting.pop(each) for each in theirs}))
        if spec is None or (name != top and top not in self._swapped):
            return None
        self._adopt(spec)
        return spec

    def _is_unsaved(self, name: str, seen: set[str]) -> bool:
        """Whether this module, and each that it imports, is unsaved since the program imported it."""
        if name in seen or (spec := self._find(name)) is None or not isinstance(spec.loader, _HashedLoader):
            return True
        seen.add(name)
        module = (self._waiting if name in self._swapped else sys.modules).get(name)
        if (file := getattr(module, "__file__", None)) and module and not is_as_imported(module, Path(file)):
            return False
        imported = imported_names(spec.loader.source, spec.parent or "")
        return all(
            self._is_unsaved(each, seen)
            for whole in imported
            for each in (whole, whole.rpartition(".")[0])
            if each
        )

    def _run_file(self, file: str) -> ModuleType:
        """Its module is not named after it, since a file's name may be no module's, or a library's."""
        name = ".".join([*file.split("/")[:-1], f"_strategy_{digest(bytes(self.code.paths[file]))[:12]}"])
        self._adopt(spec := self._spec(name, file))
        module = sys.modules[name] = module_from_spec(spec)
        assert spec.loader is not None
        spec.loader.exec_module(module)
        return module

    def _adopt(self, spec: ModuleSpec) -> None:
        """Makes a module that is about to run this copy's own, and has its imports come to `find_spec`."""
        self._swapped.add(spec.name)
        self._considered.add(spec.name)
        if isinstance(spec.loader, _HashedLoader):
            for name in imported_names(spec.loader.source, spec.parent or ""):
                self._set_aside(name)

    def _set_aside(self, name: str) -> None:
        """Takes the program's top package of this name out of `sys.modules`, unless it is a library."""
        top = name.partition(".")[0]
        if top not in self._considered and top in sys.modules and not self._is_library_in_use(top):
            theirs = _family(sys.modules, top)
            self._swapped |= theirs.keys()
            self._waiting |= {name: sys.modules.pop(name) for name in theirs}
        self._considered.add(top)

    def _read_ahead(self) -> None:
        """Finds what a method or a shared module imports, so that it is hashed, stored and sent on too."""
        read: set[str] = set()
        while files := sorted(self.code.sources.keys() - read):
            read.update(files)
            for file in files:
                for name in imported_names(self.code.sources[file], ".".join(file.split("/")[:-1])):
                    self._find(name)

    def _find(self, name: str) -> ModuleSpec | None:
        """The user's module of this name, as it was when first asked for. It is not run."""
        stem = name.replace(".", "/")
        for file in (f"{stem}/__init__.py", f"{stem}.py"):
            if file in self.code.paths:
                return self._spec(name, file)
        if (spec := self._search(name)) is None:
            return None
        if spec.origin is None:  # a bare folder, with no __init__.py
            bare = ModuleSpec(name, None)
            bare.submodule_search_locations = list(spec.submodule_search_locations or ())
            return bare
        if (path := Path(spec.origin).absolute()).suffix != ".py":
            return None
        file = f"{stem}/__init__.py" if spec.submodule_search_locations else f"{stem}.py"
        self.code.sources[file], self.code.paths[file] = path.read_bytes(), path
        return self._spec(name, file)

    def _spec(self, name: str, file: str) -> ModuleSpec:
        loader = _HashedLoader(name, self.code.paths[file], self.code.sources[file])
        return cast(ModuleSpec, spec_from_file_location(name, loader.path, loader=loader))

    def _search(self, name: str) -> ModuleSpec | None:
        """Where Python's own finders have a module, unless it is a library's."""
        parent, _, last = name.rpartition(".")
        if parent:
            folders = getattr(self._find(parent), "submodule_search_locations", None) or []
            if last == EVERY_MODULE:
                for module in pkgutil.iter_modules(folders):
                    self._find(f"{parent}.{module.name}")
            return PathFinder.find_spec(last, folders)
        if name in _NEVER_HELPERS or self._is_library_in_use(name):
            return None
        finders = (each for each in sys.meta_path if each is not _Finder and hasattr(each, "find_spec"))
        spec = next(filter(None, (each.find_spec(name, None) for each in finders)), None)
        return None if spec is None or is_library(spec, self.code.root) else spec

    def _is_library_in_use(self, top: str) -> bool:
        """A file that is named like such a library does not take its place."""
        spec = getattr(sys.modules.get(top), "__spec__", None)
        return spec is not None and is_library(spec, self.code.root)


def _as_function(hook: Any) -> Callable[..., Any]:
    """A decorator may have made a method into an object of its own."""
    if inspect.isfunction(hook):
        return hook
    return lambda self, *arguments: (hook.__get__(self, type(self)) if hasattr(hook, "__get__") else hook)(
        *arguments
    )


def _family(modules: dict[str, ModuleType], top: str) -> dict[str, ModuleType]:
    return {name: each for name, each in list(modules.items()) if name.partition(".")[0] == top}


def _is_same(theirs: dict[str, ModuleType], found: ModuleSpec) -> bool:
    """Whether the program's modules came from the files that the plug-in means, with no save since."""
    home = Path(next(iter(found.submodule_search_locations or ()), found.origin or "")).resolve()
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

    def __init__(self, name: str, path: Path, source: bytes) -> None:
        super().__init__(name, str(path))
        self.source = source

    def get_code(self, fullname: str) -> CodeType:
        code = self.source_to_code(self.source, self.path)
        lines = [f"{line}\n" for line in decode_source(self.source).split("\n")]
        linecache.cache[self.path] = (len(self.source), None, lines, self.path)  # for tracebacks
        return code
