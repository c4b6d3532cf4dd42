"""Saving a page on its own, or again in its run's folder, without overwriting anything of the user's."""

import os
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.store.manifest import read_manifest
from backtester.store.ownership import CHARTS, PAGE, Contents, is_our_page, is_plain_file
from backtester.store.single_files import check_replaceable, is_draft, replace_file


def save_page(path: Path, page: bytes) -> None:
    """Writes a page where there is nothing, an empty file or an unchanged page of ours."""
    _check_page(path)
    replace_file(path, page)


def save_report(folder: Path, page: bytes, charts: dict[str, bytes]) -> None:
    """Puts a page and its charts in place of a run's own, or else changes nothing.

    Charts of ours that the new page does not show are removed. The page goes last, because charts from
    release 1.0.0 are known by the page that shows them, and so a kill at any point leaves all of them known.
    """
    contents, chart_folder = Contents(folder, read_manifest(folder)), folder / CHARTS
    images = {chart_folder / f"{name}.png": image for name, image in charts.items()}
    for path in (folder / PAGE, chart_folder, *images):
        if (path.is_symlink() or path.exists()) and (objection := contents.objection(path)):
            raise BacktesterError(
                f"in {folder}, {objection}, so nothing was written. Move it, or write the page elsewhere "
                "with --out FILE"
            )
    _check_page(folder / PAGE)
    stale = [path for path in chart_folder.glob("[!.]*.png") if path not in images and is_plain_file(path)]
    stale = [path for path in stale if contents.objection(path) is None]
    stale += [path for place in (folder, chart_folder) for path in place.glob(".*") if is_draft(path)]
    for path, image in images.items():
        replace_file(path, image)
    for path in stale:
        path.unlink(missing_ok=True)
    replace_file(folder / PAGE, page)


def _check_page(path: Path) -> None:
    if os.path.isdir(path):
        raise BacktesterError(f"{path} is a folder; here --out takes a file, such as {path / PAGE}")
    check_replaceable(
        path, "page", lambda: _begins_as_a_page(path) and is_our_page(path.read_bytes()), "another --out"
    )


def _begins_as_a_page(path: Path) -> bool:
    """Spares reading the whole of a large file that is plainly something else."""
    with path.open("rb") as file:
        return file.read(9) == b"<!doctype"
