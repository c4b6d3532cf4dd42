"""Saving a page on its own, or again in its run's folder, without overwriting anything of the user's."""

import os
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import BARE_GENERATOR_TAG, digest, is_sealed_page
from backtester.store.keeping import free_name, say_moved
from backtester.store.manifest import FILE_DIGESTS, has_digests, read_manifest
from backtester.store.ownership import CHARTS, PAGE, chart_digest, charts_receipt, is_plain_file, objection
from backtester.store.single_files import check_replaceable, copy_mode, replace_file

_HEAD_BYTES = 1_000
"""Enough of a page to hold its generator tag."""
_INSTEAD = "another --out"


def save_page(path: Path, page: bytes) -> None:
    """Writes a page where there is nothing, an empty file or an unchanged page of ours.

    A page of ours that has no seal is moved aside first.
    """
    if os.path.isdir(path):
        raise BacktesterError(f"{path} is a folder; here --out takes a file, such as {path / PAGE}")
    check_replaceable(path, "page", lambda: _lacks_seal(path) or is_sealed_page(path.read_bytes()), _INSTEAD)
    if os.path.isfile(path) and _lacks_seal(path):
        target = Path(os.path.realpath(path))
        kept = target.rename(free_name(target.with_suffix(""), target.suffix))
        say_moved(f"the earlier {path}", kept)
        target.touch()
        copy_mode(kept, target)
    replace_file(path, page)


def save_report(folder: Path, page: bytes, charts: dict[str, bytes]) -> None:
    """Puts a page and its charts in place of a run's own, or else changes nothing.

    Charts of ours that the new page does not show are removed. In a folder that has no digests, a page or a
    chart that is in the way is moved aside.
    """
    manifest, receipt = read_manifest(folder) or {}, charts_receipt(folder)
    images = {folder / CHARTS / f"{name}.png": image for name, image in charts.items()}
    unknown = []
    for path in filter(os.path.lexists, (folder / PAGE, folder / CHARTS, receipt.path, *images)):
        if reason := objection(path, folder, manifest):
            if has_digests(manifest) or not is_plain_file(path):
                raise BacktesterError(
                    f"in {folder}, {reason}, so nothing was written. Move it, or write the page elsewhere "
                    "with --out FILE"
                )
            unknown.append(path)
    if unknown:
        _move_aside(unknown, folder)
    check_replaceable(folder / PAGE, "page", lambda: True, _INSTEAD)
    pictures = filter(is_plain_file, folder.glob(f"{CHARTS}/[!.]*.png"))
    stale = [path for path in pictures if path not in images and not objection(path, folder, manifest)]
    listed = manifest.get(FILE_DIGESTS, {})
    if any(listed.get(f"{CHARTS}/{name}.png") != digest(image) for name, image in charts.items()):
        # The receipt goes first and forgets nothing, so a kill at any point leaves each chart known.
        receipt.write(sorted({*receipt.read(), *(chart_digest(*each) for each in images.items())}))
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


def _lacks_seal(path: Path) -> bool:
    """Whether a command wrote this page with no digest in its tag."""
    with path.open("rb") as file:
        return BARE_GENERATOR_TAG.encode() in file.read(_HEAD_BYTES)
