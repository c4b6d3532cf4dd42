"""Saving a page on its own, or again in its run's folder, without overwriting anything of the user's."""

import os
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import BARE_GENERATOR_TAG, digest, is_sealed_page
from backtester.store.keeping import move_aside, say_moved
from backtester.store.manifest import FILE_DIGESTS, has_digests, read_manifest
from backtester.store.ownership import CHARTS, PAGE, is_plain_file, objection
from backtester.store.receipts import receipt_for, replace_with_receipt
from backtester.store.single_files import check_replaceable, copy_mode, replace_file

_HEAD_BYTES = 1_000
"""Enough of a page to hold its generator tag."""


def save_page(path: Path, page: bytes) -> None:
    """Writes a page where there is nothing, an empty file or an unchanged page of ours.

    A page of ours that has no seal is moved aside first.
    """
    if os.path.isdir(path):
        raise BacktesterError(f"{path} is a folder; here --out takes a file, such as {path / PAGE}")
    check_replaceable(path, "page", lambda: _lacks_seal(path) or is_sealed_page(path.read_bytes()))
    if os.path.isfile(path) and _lacks_seal(path):
        target = Path(os.path.realpath(path))
        say_moved(path, kept := move_aside(target))
        target.touch()
        copy_mode(kept, target)
    replace_file(path, page)


def save_report(folder: Path, page: bytes, charts: dict[str, bytes]) -> None:
    """Puts a page and its charts in place of a run's own, or else changes nothing.

    Charts of ours that the new page does not show are removed. In a folder that has no digests, a page or a
    chart that is in the way is moved aside.
    """
    manifest = read_manifest(folder) or {}
    images = {folder / CHARTS / f"{name}.png": image for name, image in charts.items()}
    places = [folder / PAGE, folder / CHARTS, *images, *(receipt_for(path, "drawn") for path in images)]
    in_the_way = [path for path in filter(os.path.lexists, places) if objection(path, folder, manifest)]
    for path in in_the_way:
        if has_digests(manifest) or not is_plain_file(path):
            raise BacktesterError(
                f"in {folder}, {objection(path, folder, manifest)}, so nothing was written. Move it, or "
                "write the page elsewhere with --out FILE"
            )
    check_replaceable(folder / PAGE, "page", lambda: True)
    for path in in_the_way:
        say_moved(path, move_aside(path))
    for path in list(filter(is_plain_file, folder.glob(f"{CHARTS}/[!.]*.png"))):
        if path not in images and not objection(path, folder, manifest):
            path.unlink()
    for path, image in images.items():
        if manifest.get(FILE_DIGESTS, {}).get(f"{CHARTS}/{path.name}") == digest(image):
            replace_file(path, image)
        else:
            replace_with_receipt(path, image, "drawn")
    replace_file(folder / PAGE, page)


def _lacks_seal(path: Path) -> bool:
    """Whether a command wrote this page with no digest in its tag."""
    with path.open("rb") as file:
        return BARE_GENERATOR_TAG.encode() in file.read(_HEAD_BYTES)
