"""A plug-in's code as bytes: each file is read once, and those bytes are both hashed and run."""

import hashlib
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import NamedTuple

FILE_PREFIX = "_strategy_"
"""Begins the module name of a strategy's file, whose own name may be no module's name, or a library's."""


class ModuleFile(NamedTuple):
    """One module of a plug-in."""

    path: Path | None
    """None for a package that is a bare folder, with no `__init__.py`."""
    source: bytes = b""
    folders: tuple[str, ...] = ()
    """Where its submodules are, if it is a package."""

    def package(self, name: str) -> str:
        """Where its relative imports start, given its own full name."""
        return name if self.folders else name.rpartition(".")[0]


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
    modules: dict[str, ModuleFile] = field(default_factory=dict)
    """By full name."""

    @classmethod
    def restored(cls, sources: Mapping[str, bytes], entry: str, folder: Path) -> "PluginCode":
        """The code that had these `sources` and this `entry`, with its files written under `folder`."""
        modules: dict[str, ModuleFile] = {}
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

    def read(self, name: str, spec: ModuleSpec) -> ModuleFile | None:
        """Adds the module that a finder gave, if it is plain Python."""
        folders = tuple(spec.submodule_search_locations or ())
        if spec.origin is None:
            self.modules[name] = ModuleFile(None, folders=folders)
        elif (path := Path(spec.origin).absolute()).suffix == ".py":
            self.modules[name] = ModuleFile(path, path.read_bytes(), folders)
        return self.modules.get(name)

    def copied_to(self, folder: Path) -> "PluginCode":
        """The same code with its files written under `folder`, for a machine that lacks them."""
        modules = {}
        for name, module in self.modules.items():
            path = None if module.path is None else folder / _relative_path(name, module)
            folders = (str(folder.joinpath(*name.split("."))),) if module.folders else ()
            modules[name] = ModuleFile(path, module.source, folders)
            if path is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(module.source)
        return replace(self, root=folder, modules=modules)

    def _files(self) -> dict[str, ModuleFile]:
        return {name: each for name, each in self.modules.items() if each.path}


def _relative_path(name: str, module: ModuleFile) -> str:
    assert module.path is not None
    packages = name.split(".") if module.folders else name.split(".")[:-1]
    return "/".join([*packages, module.path.name])
