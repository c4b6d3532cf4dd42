"""The manifest of an output folder, which says what wrote it and what each file held."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import GENERATOR, digest, file_digest, has_digest

Manifest: TypeAlias = dict[str, Any]

MANIFEST = "manifest.json"
FILE_DIGESTS = "files_sha256"
_OWN_DIGEST = "manifest_sha256"


def write_json(content: dict[str, Any], path: Path) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8", newline="")


def write_manifest(kind: str, about: Manifest, folder: Path, files: Iterable[str]) -> None:
    """Writes `about`, with the digests of the `files` in `folder` and, last, a digest of all that."""
    digests = {name: file_digest(folder / name) for name in sorted(files)}
    manifest = {"generator": GENERATOR, "kind": kind, **about, "files": list(digests), FILE_DIGESTS: digests}
    write_json(manifest | {_OWN_DIGEST: _own_digest(manifest)}, folder / MANIFEST)


def read_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest, or None if it has none that can be read as one of ours."""
    path = folder / MANIFEST
    if not path.is_file():
        return None
    try:
        manifest = json.loads(path.read_bytes())
        is_ours = manifest["generator"] == GENERATOR and isinstance(manifest["kind"], str)
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return manifest if is_ours else None


def has_digests(manifest: Manifest) -> bool:
    """Whether the folder records the digests of its files."""
    return FILE_DIGESTS in manifest or _OWN_DIGEST in manifest


def is_as_listed(folder: Path, name: str, manifest: Manifest) -> bool:
    """Whether the manifest has a digest for this file of the folder, and the file still has it."""
    digests = manifest.get(FILE_DIGESTS, {})
    return name in digests and has_digest(folder / name, digests[name])


@contextmanager
def reading(folder: Path, name: str = "", manifest: Manifest | None = None) -> Iterator[Path]:
    """A file of a run folder, checked against any digests. A fault in the block is blamed on that file."""
    path = folder / name
    try:
        if manifest and has_digests(manifest) and not is_as_listed(folder, name, manifest):
            raise ValueError(f"its SHA-256 is not the one in {MANIFEST}")
        yield path
    except OSError as error:
        lack = f"; {folder} is not a whole run folder" if isinstance(error, FileNotFoundError) else ""
        raise BacktesterError(f"{path}: {error.strerror}{lack}") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BacktesterError(
            f"{path}: not as a run wrote it; this file has changed since the run ({error}). "
            "Put back the original, or run again into a new folder"
        ) from None


def is_edited(manifest: Manifest) -> bool:
    """Whether the manifest's own digest shows that it has changed."""
    return has_digests(manifest) and manifest.get(_OWN_DIGEST) != _own_digest(manifest)


def _own_digest(manifest: Manifest) -> str:
    return digest(json.dumps({key: value for key, value in manifest.items() if key != _OWN_DIGEST}).encode())
