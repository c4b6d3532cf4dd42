"""Which of the things in an output folder a command wrote, and which are the user's.

A name proves nothing. A file is ours only if its content is what a command wrote.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from backtester.store.digests import has_digest, is_sealed_chart, is_sealed_page
from backtester.store.manifest import FILE_DIGESTS, MANIFEST, Manifest, is_edited
from backtester.store.single_files import is_draft

PAGE, CHARTS = "report.html", "charts"

_SYSTEM_FILE = re.compile(
    r"desktop\.ini|(eh)?thumbs\.db|\.ds_store|\.localized|icon\r|\.directory|\._.+|.+[:\uf03a]zone\.identifier",
    re.IGNORECASE,
)


def walk(folder: Path) -> Iterator[Path]:
    """All that is under a folder, in order, parents first. It follows no link and hides no error."""
    for path in sorted(folder.iterdir()):
        yield path
        if path.is_dir() and not path.is_symlink():
            yield from walk(path)


def is_plain_file(path: Path) -> bool:
    """Whether this is an ordinary file: not a link, a folder, a pipe or a device."""
    return not path.is_symlink() and path.is_file()


def is_system_file(path: Path) -> bool:
    """Whether a file manager left this here, as Windows does desktop.ini and macOS .DS_Store."""
    return _SYSTEM_FILE.fullmatch(path.name) is not None and is_plain_file(path)


class Contents:
    """A folder, judged by its manifest. Without one, or without its digest, a file is not ours."""

    def __init__(self, folder: Path, manifest: Manifest | None) -> None:
        self._folder, self._manifest = folder, manifest
        self._listed = {*manifest["files"], *manifest.get("optional_files", ())} if manifest else set()

    def objections(self) -> Iterator[str]:
        """A clause for each thing that would be lost if the folder were replaced."""
        if self._manifest and is_edited(self._manifest):
            yield f"{MANIFEST} has changed since it was written"
            return
        refused = None
        for path in walk(self._folder):
            if refused and path.is_relative_to(refused):
                continue
            if objection := self.objection(path):
                refused = path
                yield objection

    def objection(self, path: Path) -> str | None:
        """Why one thing in the folder must be kept, as a clause that names it; or None if it need not."""
        name = path.relative_to(self._folder).as_posix()
        if path.is_symlink():
            return f"{name} is a link"
        if is_system_file(path):
            return None
        if self._manifest is None:
            return f"{name} is not known to be the backtester's"
        if is_draft(path):
            return None
        if path.is_dir():
            if name == CHARTS or any(each.startswith(f"{name}/") for each in self._listed):
                return None
            if any(map(is_system_file, walk(path))):  # it is carried over with those, and judged by the rest
                return None
            return f"{name}/ is a folder that the backtester did not write" + _such_as(path)
        if path.is_file():
            if name == MANIFEST or self._is_our_page_or_chart(name):
                return None
            if name in self._manifest["files"]:
                change = self.change(name)
                return None if change is None else f"{name} has changed since it was written ({change})"
        return f"{name} is not a file that the backtester wrote" + ", or has changed" * (name in self._listed)

    def change(self, name: str) -> str | None:
        """What shows that a file has changed since the manifest was written; or None if nothing does."""
        assert self._manifest is not None
        is_same = has_digest(self._folder / name, self._manifest.get(FILE_DIGESTS, {}).get(name, ""))
        return None if is_same else f"its SHA-256 is not the one in {MANIFEST}"

    def _is_our_page_or_chart(self, name: str) -> bool:
        """These are judged apart from the manifest, since `backtester report` writes them again."""
        if name == PAGE:
            return is_sealed_page((self._folder / name).read_bytes())
        chart = _chart_name(name)
        return chart is not None and is_sealed_chart(chart, (self._folder / name).read_bytes())


def _chart_name(name: str) -> str | None:
    path = PurePosixPath(name)
    return path.stem if (str(path.parent), path.suffix) == (CHARTS, ".png") else None


def _such_as(folder: Path) -> str:
    first = min(os.listdir(folder), default=None)
    return "" if first is None else f" (it holds {first})"
