"""A plug-in's code as bytes: each file is read once, and those bytes are both hashed and run."""

import ast
import hashlib
import importlib.util
import sys
import sysconfig
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

FILE_PREFIX = "_strategy_"
"""Begins the module name of a strategy's file, whose own name may be no module's name, or a library's."""
_ANY_MODULE = "*"
"""Stands for the part of an import's name that is worked out as the plug-in runs."""


class ModuleFile(NamedTuple):
    """One module of a plug-in."""

    path: Path | None
    """None for a package that is a bare folder, with no `__init__.py`."""
    source: bytes = b""
    folders: tuple[str, ...] = ()
    """Where its submodules are, if it is a package."""


class HashedFile(NamedTuple):
    """A plug-in's file, by its name in a manifest and its path on the machine that read it."""

    name: str
    path: str
    sha256: str


@dataclass
class PluginCode:
    """The user's own modules that a plug-in imports, wherever they are. Libraries are left out.

    It can be pickled, so a sweep's workers run the bytes that its client read.
    """

    main: str
    """The name of the module that holds the strategy."""
    root: Path | None = None
    """The plug-in's folder, which is searched before Python's path."""
    modules: dict[str, ModuleFile | None] = field(default_factory=dict)
    """Each name that has been looked up, with None where it is a library's or nobody's."""
    _sought_on: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def restored(cls, sources: Mapping[str, bytes], entry: str, folder: Path) -> "PluginCode":
        """The code that had these `sources` and this `entry`, with its files written under `folder`."""
        modules: dict[str, ModuleFile | None] = {}
        main = entry
        for file, source in sources.items():
            *packages, stem = file.removesuffix(".py").split("/")
            for depth in range(1, len(packages) + 1):
                bare = ModuleFile(None, folders=(str(folder.joinpath(*packages[:depth])),))
                modules.setdefault(".".join(packages[:depth]), bare)
            if file == entry:
                main = ".".join([*packages, FILE_PREFIX + "saved"])
                modules[main] = ModuleFile(folder / file, source)
            elif stem == "__init__" and packages:
                modules[".".join(packages)] = ModuleFile(
                    folder / file, source, (str((folder / file).parent),)
                )
            else:
                modules[".".join([*packages, stem])] = ModuleFile(folder / file, source)
        return cls(main, folder, modules).copied_to(folder)

    @property
    def entry(self) -> str:
        """Where the strategy is, with no path of this machine: one of `sources`, or else a module's name."""
        module = self.modules.get(self.main)
        return _relative_path(self.main, module) if module and self.is_file else self.main

    @property
    def is_file(self) -> bool:
        """Whether the strategy was found as a file, and not through Python's path."""
        return self.main.rpartition(".")[2].startswith(FILE_PREFIX)

    @property
    def sources(self) -> dict[str, bytes]:
        """Each file's bytes, by its path from the folder in which its top package was found."""
        files = {_relative_path(name, each): each.source for name, each in self._files().items()}
        return dict(sorted(files.items()))

    def files_beyond(self, known: Container[str]) -> list[HashedFile]:
        """The files that are not among some of `sources`, such as those first imported as the plug-in ran."""
        files = ((_relative_path(name, each), each) for name, each in self._files().items())
        return [
            HashedFile(name, str(each.path), hashlib.sha256(each.source).hexdigest())
            for name, each in files
            if name not in known
        ]

    def find(self, name: str, search_path: list[str]) -> ModuleFile | None:
        """The module as it was when first asked for. `search_path` stands for `sys.path`."""
        # A plug-in may add to the path as it runs, so a name that was not found is then sought again.
        if self.modules.get(name) is None and self._sought_on.get(name) != search_path:
            self.modules[name], self._sought_on[name] = self._read(name, search_path), search_path
        return self.modules[name]

    def read_the_rest(self, search_path: list[str]) -> None:
        """Reads all that the modules so far may yet import, as from inside a method."""
        scanned: set[str] = set()
        while waiting := {name: each for name, each in self._files().items() if name not in scanned}:
            for name, module in waiting.items():
                scanned.add(name)
                package = name if module.folders else name.rpartition(".")[0]
                for imported in _imports(module.source, package):
                    for each in self._meant_by(imported, module, package, search_path):
                        self.find(each, search_path)

    def copied_to(self, folder: Path) -> "PluginCode":
        """The same code with its files written under `folder`, for a machine that lacks them."""
        modules = dict(self.modules)
        for name, module in self.modules.items():
            if module is not None:
                path = None if module.path is None else folder / _relative_path(name, module)
                folders = (str(folder.joinpath(*name.split("."))),) if module.folders else ()
                modules[name] = ModuleFile(path, module.source, folders)
                if path is not None:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(module.source)
        return replace(self, root=folder, modules=modules)

    def _meant_by(self, imported: str, module: ModuleFile, package: str, search_path: list[str]) -> list[str]:
        """The names that an import in `module` may turn out to have."""
        parent, _, last = imported.rpartition(".")
        if last != _ANY_MODULE:
            return [imported]
        if not parent:
            assert module.path is not None
            return _modules_in([module.path.parent], package, but=module.path)
        found = self.find(parent, search_path)
        return _modules_in(map(Path, found.folders), parent) if found else []

    def _files(self) -> dict[str, ModuleFile]:
        return {name: each for name, each in self.modules.items() if each and each.path}

    def _read(self, name: str, search_path: list[str]) -> ModuleFile | None:
        """Finds a module of the user's and reads its bytes, without importing it."""
        parent, _, last = name.rpartition(".")
        if not last:
            return None
        if not parent:
            spec = self._top_spec(name, search_path)
        elif package := self.find(parent, search_path):
            spec = PathFinder.find_spec(last, list(package.folders))
        else:
            return None
        if spec is None:
            return None
        folders = tuple(spec.submodule_search_locations or ())
        if spec.origin is None:
            return ModuleFile(None, folders=folders)
        path = Path(spec.origin).absolute()
        return ModuleFile(path, path.read_bytes(), folders) if _is_source(path) else None

    def _top_spec(self, name: str, search_path: list[str]) -> ModuleSpec | None:
        """Where a top-level module is, if it is the user's own and plain Python."""
        if name in ("backtester", "__main__", *sys.builtin_module_names):
            return None
        imported = getattr(sys.modules.get(name), "__spec__", None)
        if imported and imported.origin and self._is_library(imported):
            return None  # a file named like a library that is in use does not take its place
        spec = PathFinder.find_spec(name, [*([str(self.root)] if self.root else []), *search_path])
        spec = spec or _editable_spec(name)
        if spec is None or self._is_library(spec):
            return None
        files = (file for folder in spec.submodule_search_locations or () for file in Path(folder).iterdir())
        # Compiled code cannot be run afresh, so a package that holds some counts as a library.
        return None if any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for file in files) else spec

    def _is_library(self, spec: ModuleSpec) -> bool:
        places = list(spec.submodule_search_locations or ()) or [spec.origin or ""]
        if not all(Path(place).exists() for place in places):
            return True  # it is frozen into Python, or inside an archive
        homes = [Path(place).absolute().parent for place in places]
        return all(home != self.root and _holds_libraries(home) for home in homes)


def _editable_spec(name: str) -> ModuleSpec | None:
    """`pip install -e` may make a project importable through a finder of its own, off Python's path."""
    finders = (each for each in sys.meta_path if "editable" in repr(each).lower())
    return next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)


def _holds_libraries(folder: Path) -> bool:
    """Whether this is the standard library's folder, or one that an installer fills."""
    return (
        folder.name in ("site-packages", "dist-packages", "lib-dynload", "DLLs")
        or folder == Path(sysconfig.get_path("stdlib"))
        or any(folder.glob("*.dist-info"))
    )


def _is_source(path: Path) -> bool:
    return path.suffix == ".py" and path.is_file()


def _relative_path(name: str, module: ModuleFile) -> str:
    assert module.path is not None
    packages = name.split(".") if module.folders else name.split(".")[:-1]
    return "/".join([*packages, module.path.name])


def _modules_in(folders: Iterable[Path], package: str, but: Path | None = None) -> list[str]:
    """The full names of the modules in a package's folders."""
    stems = sorted(file.stem for folder in folders for file in folder.glob("*.py") if file != but)
    return [f"{package}.{stem}" if package else stem for stem in stems if stem != "__init__"]


def _name_in(argument: ast.expr) -> str:
    """The name given to `import_module`. Of `f"rules.{name}"` or `"rules." + name`, the package is known."""
    match argument:
        case ast.Constant(value=name):
            return str(name)
        case (
            ast.JoinedStr(values=[ast.Constant(value=start), *_]) | ast.BinOp(left=ast.Constant(value=start))
        ):
            package, dot, _ = str(start).rpartition(".")
            return package + dot + _ANY_MODULE
    return _ANY_MODULE


@lru_cache(maxsize=64)
def _imports(source: bytes, package: str) -> tuple[str, ...]:
    """The full names that a module in `package` may import. Some are only attributes of modules."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return ()  # importing it reports this
    written: list[str] = []
    for node in nodes:
        match node:
            case ast.Import(names=names):
                written += [alias.name for alias in names]
            case ast.ImportFrom(module=module, names=names, level=level):
                base = "." * level + (f"{module}." if module else "")
                written += [base + alias.name.replace("*", "__all__") for alias in names]
            case ast.Call(func=ast.Name(id=called) | ast.Attribute(attr=called), args=[first, *_]):
                if called in ("import_module", "__import__"):
                    written.append(_name_in(first))
    full = []
    for name in written:
        try:
            full.append(importlib.util.resolve_name(name, package))
        except ImportError:
            continue  # a relative import from outside any package, which fails if it is ever reached
    return tuple(full)
