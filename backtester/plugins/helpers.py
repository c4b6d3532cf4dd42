"""Telling the user's own modules from libraries, and seeing which of them a module asks for."""

import ast
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from weakref import WeakKeyDictionary

EVERY_MODULE = "*"
"""Ends a name that stands for all the modules of a package."""
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_first_seen: WeakKeyDictionary[ModuleType, bytes | None] = WeakKeyDictionary()
"""The source from which the user's program imported a module, or None if that was already gone."""


def is_library(spec: ModuleSpec, plugin_folder: Path | None) -> bool:
    """Whether a top-level module is Python's, an installer's or compiled. Those cannot be run afresh."""
    folders = [Path(each).absolute() for each in spec.submodule_search_locations or ()]
    places = folders or [Path(spec.origin or "").absolute()]
    if not all(place.exists() for place in places):
        return True  # it is built into Python, or inside an archive
    if all(place.parent != plugin_folder and _holds_libraries(place.parent) for place in places):
        return True
    return any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for each in folders for file in each.iterdir())


def _holds_libraries(folder: Path) -> bool:
    return (
        folder.name in ("site-packages", "dist-packages", "lib-dynload", "DLLs")
        or folder == _STANDARD_LIBRARY
        or any(folder.glob("*.dist-info"))
    )


def is_as_imported(module: ModuleType, file: Path) -> bool:
    """Whether the file of a module in the user's program has not been saved since it was imported."""
    cache = Path(getattr(module, "__cached__", None) or file)  # written by the import, so it dates that
    try:
        source = file.read_bytes()
        is_newer = cache.exists() and file.stat().st_mtime > cache.stat().st_mtime
    except OSError:
        return False
    return (
        _first_seen.setdefault(module, None if is_newer and not sys.dont_write_bytecode else source) == source
    )


@lru_cache(maxsize=64)
def imported_names(source: bytes, package: str) -> tuple[str, ...]:
    """The full names that a module of `package` writes in its imports. Some are only attributes."""
    names = []
    with suppress(SyntaxError, ValueError):  # importing it reports these
        for written in _written_names(ast.parse(source)):
            with suppress(ImportError):  # a relative import from outside any package
                names.append(resolve_name(written, package))
    return tuple(names)


def _written_names(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=names):
                yield from (each.name for each in names)
            case ast.ImportFrom(module=module, names=names, level=level):
                package = "." * level + (f"{module}." if module else "")
                yield from (package + each.name.replace("*", "__all__") for each in names)
            case ast.Call(
                func=ast.Name("import_module") | ast.Attribute(attr="import_module"), args=[name, *_]
            ):
                match name:
                    case ast.Constant(str(whole)):
                        yield whole
                    case ast.JoinedStr([ast.Constant(str(start)), *_]) | ast.BinOp(ast.Constant(str(start))):
                        yield start[: start.rfind(".") + 1] + EVERY_MODULE
