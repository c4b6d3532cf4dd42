"""Running a plug-in's modules from the bytes in its `PluginCode`, apart from every other plug-in's.

Each module runs with an `__import__` of its plug-in's own, so an import finds the right helper whenever it
happens. The modules stand in `sys.modules`, where pickle, dataclasses and pydantic look for them: under
their own names if those are free, and otherwise under names with a number added.
"""

import builtins
import importlib
import importlib.util
import linecache
import struct
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from itertools import count
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from backtester.plugins.code import ModuleFile, PluginCode


class _Owner(NamedTuple):
    """The plug-in that a top-level module's name belongs to."""

    importer: "Importer"
    written: str
    """The name as that plug-in's imports write it."""


_owners: dict[str, _Owner] = {}
"""For each top-level name in `sys.modules` that is a plug-in's, its importer and its name as written."""
_added_folders: list[str] = []
"""Put on `sys.path`, so that a process that a plug-in starts can import the helpers too."""
_first_seen: WeakKeyDictionary[ModuleType, bytes] = WeakKeyDictionary()
"""The source of each module that the user's own program imported, when a plug-in first asked for it."""


class Importer:
    """One fresh copy of a plug-in's modules."""

    def __init__(self, code: PluginCode) -> None:
        self.code = code
        self._names: dict[str, str] = {}
        self.builtins = vars(builtins) | {"__import__": self._import}
        # `importlib.import_module` does not call `__import__`, so the plug-in is given one that does.
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            __getattr__=lambda name: getattr(importlib, name), import_module=self._import_module
        )

    def run_main(self) -> ModuleType:
        """Imports the strategy's module. Afterwards `code` holds all that it may yet import."""
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        module = self._run_file() if self.code.is_file else self._import_module(self.code.main)
        self.code.read_the_rest(search_path())
        for name in list(self.code.modules):
            self._name_of(name)
        return module

    def _run_file(self) -> ModuleType:
        """A file is run even where its package is the user's program's, and that is imported only if used."""
        name, file = self._name_of(self.code.main), self.code.modules[self.code.main]
        assert file is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec := _spec(name, file, self))
        assert spec.loader is not None
        spec.loader.exec_module(module)
        return module

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        module = builtins.__import__(name if level else self._name_of(name), globals, locals, fromlist, level)
        return self._importlib if module is importlib else module

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        return importlib.import_module(self._name_of(importlib.util.resolve_name(name, package)))

    def _name_of(self, written: str) -> str:
        """The name in `sys.modules` of the module that this plug-in means by `written`."""
        top, dot, rest = written.partition(".")
        if _owners.get(self._names.get(top, top)) == (self, top):
            return self._names[top] + dot + rest
        if top not in self.code.modules and top in _owners and _owners[top].importer is self:
            return written  # already a numbered name, as pickle and `__package__` give
        module = self.code.find(top, search_path())
        if module is None or _is_the_users_own(top, module):
            return written
        return self._claim(top) + dot + rest

    def _claim(self, top: str) -> str:
        names = (top if number == 1 else f"{top}__{number}" for number in count(1))
        name = next(each for each in names if _is_free(each))
        self._names[top], _owners[name] = name, _Owner(self, top)
        if self.code.root and top != self.code.main and (folder := str(self.code.root)) not in sys.path:
            sys.path.append(folder)
            _added_folders.append(folder)
        return name


def search_path() -> list[str]:
    """Python's path without the plug-ins' folders, so that none finds another's helper."""
    backwards = sys.path[::-1]
    for folder in _added_folders:
        if folder in backwards:
            backwards.remove(folder)  # once only, for the user may since have added it too
    return backwards[::-1]


def forget_plugins() -> None:
    """Frees the modules and the names of the plug-ins loaded so far."""
    for name in [name for name in list(sys.modules) if name.partition(".")[0] in _owners]:
        linecache.cache.pop(getattr(sys.modules.pop(name), "__file__", None) or "", None)
    sys.path[:] = search_path()
    _added_folders.clear()
    _owners.clear()


def _is_free(name: str) -> bool:
    return name not in _owners and name not in sys.modules and name not in sys.stdlib_module_names


def _is_the_users_own(top: str, module: ModuleFile) -> bool:
    """Whether the user's program has imported this very module, which has not been saved since.

    The plug-in then shares it, so that both see the same classes and state.
    """
    if top in _owners or (theirs := sys.modules.get(top)) is None:
        return False
    if module.path is None:
        is_same = tuple(getattr(theirs, "__path__", ())) == module.folders
    else:
        is_same = Path(getattr(theirs, "__file__", None) or "").resolve() == module.path.resolve()
    family = (each for name, each in list(sys.modules.items()) if name.partition(".")[0] == top)
    return is_same and all(map(_is_unchanged, family))


def _is_unchanged(module: ModuleType) -> bool:
    try:
        source = Path(module.__file__ or "").read_bytes()
    except (OSError, AttributeError):
        return True
    return _first_seen.setdefault(module, source) == source and not _is_newer_than_its_bytecode(module)


def _is_newer_than_its_bytecode(module: ModuleType) -> bool:
    """Importing a file notes its time and size in its .pyc (PEP 552), which shows any save since then."""
    try:
        header = Path(vars(module)["__cached__"]).read_bytes()[:16]
        flags, seconds, size = struct.unpack("<4xIII", header)
        now = Path(module.__file__ or "").stat()
    except (OSError, KeyError, TypeError, struct.error):
        return False
    is_noted = not flags and not sys.dont_write_bytecode
    return is_noted and (seconds, size) != (int(now.st_mtime) % 2**32, now.st_size)


class _Finder:
    """Gives Python's import system the modules whose names the plug-ins hold."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: Any = None) -> ModuleSpec | None:
        top, dot, rest = name.partition(".")
        if top not in _owners:
            return None
        importer, written = _owners[top]
        module = importer.code.find(written + dot + rest, search_path())
        return None if module is None else _spec(name, module, importer)


def _spec(name: str, module: ModuleFile, importer: Importer) -> ModuleSpec:
    if module.path is None:
        spec = ModuleSpec(name, None)
    else:
        spec = ModuleSpec(name, _HashedLoader(name, module, importer), origin=str(module.path))
        spec.has_location = True
    spec.submodule_search_locations = list(module.folders) or None
    return spec


class _HashedLoader(SourceFileLoader):
    """Runs the bytes that were hashed, so that neither a later save nor a stale .pyc can stand in."""

    def __init__(self, name: str, module: ModuleFile, importer: Importer) -> None:
        super().__init__(name, str(module.path))
        self._source, self._builtins = module.source, importer.builtins

    def get_code(self, fullname: str) -> CodeType:
        code = compile(self._source, self.path, "exec", dont_inherit=True)
        lines = [f"{line}\n" for line in importlib.util.decode_source(self._source).split("\n")]
        linecache.cache[self.path] = (len(self._source), None, lines, self.path)  # for tracebacks
        return code

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._builtins
        super().exec_module(module)
