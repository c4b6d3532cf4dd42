"""Saving a page on its own, or again in its run's folder, without overwriting anything of the user's."""

import os
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import BARE_GENERATOR_TAG, is_sealed_page
from backtester.store.keeping import free_name, say_moved
from backtester.store.manifest import lacks_digests, read_manifest
from backtester.store.ownership import CHARTS, PAGE, Contents, is_plain_file
from backtester.store.single_files import check_replaceable, copy_access, is_draft, replace_file

_HEAD_BYTES = 1_000
"""Enough of a page to hold its generator tag."""


def save_page(path: Path, page: bytes) -> None:
    """Writes a page where there is nothing, an empty file or an unchanged page of ours.

    A page of ours that has no digest is moved aside first.
    """
    _check_page(path, may_lack_digest=True)
    if os.path.isfile(path) and _lacks_digest(path):
        target = Path(os.path.realpath(path))
        kept = target.rename(free_name(target.with_suffix(""), target.suffix))
        say_moved(f"the earlier {path}", kept)
        target.touch()
        copy_access(kept, target)
    replace_file(path, page)


def save_report(folder: Path, page: bytes, charts: dict[str, bytes]) -> None:
    """Puts a page and its charts in place of a run's own, or else changes nothing.

    Charts of ours that the new page does not show are removed. In a folder that has no digests, a page or a
    chart that is in the way is moved aside.
    """
    contents, chart_folder = Contents(folder, read_manifest(folder)), folder / CHARTS
    images = {chart_folder / f"{name}.png": image for name, image in charts.items()}
    unknown = []
    for path in (folder / PAGE, chart_folder, *images):
        if os.path.lexists(path) and (objection := contents.objection(path)):
            if not (lacks_digests(folder) and is_plain_file(path)):
                raise BacktesterError(
                    f"in {folder}, {objection}, so nothing was written. Move it, or write the page "
                    "elsewhere with --out FILE"
                )
            unknown.append(path)
    if unknown:
        _move_aside(unknown, folder)
    _check_page(folder / PAGE)
    stale = [path for path in chart_folder.glob("[!.]*.png") if path not in images and is_plain_file(path)]
    stale = [path for path in stale if contents.objection(path) is None]
    stale += [path for place in (folder, chart_folder) for path in place.glob(".*") if is_draft(path)]
    for path, image in images.items():
        replace_file(path, image)
    for path in stale:
        path.unlink(missing_ok=True)
    replace_file(folder / PAGE, page)


def _move_aside(paths: list[Path], folder: Path) -> None:
    """Moves files of a run's report into a new sub-folder, where they keep their names."""
    kept = free_name(folder / "report")
    for path in paths:
        place = kept / path.relative_to(folder)
        place.parent.mkdir(parents=True, exist_ok=True)
        path.rename(place)
    say_moved(f"the earlier report of {folder}", kept)


def _check_page(path: Path, may_lack_digest: bool = False) -> None:
    def is_ours() -> bool:
        if may_lack_digest and _lacks_digest(path):
            return True
        # The head spares reading the whole of a large file that is plainly something else.
        return _head(path).startswith(b"<!doctype") and is_sealed_page(path.read_bytes())

    if os.path.isdir(path):
        raise BacktesterError(f"{path} is a folder; here --out takes a file, such as {path / PAGE}")
    check_replaceable(path, "page", is_ours, "another --out")


def _lacks_digest(path: Path) -> bool:
    """Whether a command wrote this page with no digest in its tag."""
    return BARE_GENERATOR_TAG.encode() in _head(path)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
