"""Which of the things in an output folder a command wrote, and which are the user's.

A name proves nothing. A file is ours only if its content is what a command wrote.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from backtester.store.digests import is_sealed_page
from backtester.store.manifest import FILE_DIGESTS, MANIFEST, Manifest, is_as_listed
from backtester.store.migration import vouches_for_itself
from backtester.store.receipts import digests_in, has_receipt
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


def objection(path: Path, folder: Path, manifest: Manifest) -> str | None:
    """Why one thing in a folder must be kept, as a clause that names it; or None if it need not."""
    name, listed = path.relative_to(folder).as_posix(), manifest.get(FILE_DIGESTS, {})
    if path.is_symlink():
        return f"{name} is a link"
    if path.is_dir():  # one that holds anything is judged by that
        is_empty = not any(path.iterdir())
        is_ours = name == CHARTS or any(each.startswith(f"{name}/") for each in listed)
        return f"{name}/ is a folder that the backtester did not write" if is_empty and not is_ours else None
    if is_system_file(path) or is_draft(path) or name == MANIFEST:
        return None
    if path.is_file() and (is_as_listed(folder, name, manifest) or _is_of_a_report(path, folder)):
        return None
    return f"{name} has changed since it was written, or is not a file that the backtester wrote"


def _is_of_a_report(path: Path, folder: Path) -> bool:
    """Whether `backtester report` added this to the folder, and it has not changed since."""
    if path.parent == folder / CHARTS:
        is_receipt = path.suffix == ".drawn" and bool(digests_in(path))
        return is_receipt or has_receipt(path, "drawn") or vouches_for_itself(path)
    return path == folder / PAGE and is_sealed_page(path.read_bytes())
