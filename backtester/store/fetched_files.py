"""Fetched files, which are replaced only while they are just as `fetch` left them.

A table must stay plain for other programs, so it cannot carry a seal. Its digest is in a hidden receipt
beside it.
"""

from collections.abc import Mapping
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import GENERATOR, digest, has_digest, unix_lines
from backtester.store.single_files import check_replaceable, replace_file

_RECEIPT_HEADING = f"{GENERATOR} fetched a file with this SHA-256\n".encode()
_LONGEST_RECEIPT_BYTES = 1_000
_INSTEAD = "another --out"


def read_fetched(path: Path) -> bytes:
    """The content of a fetched file, which is empty if there is none. Refuses any other file."""
    receipt = _receipt_of(path)
    check_replaceable(receipt, "receipt", lambda: bool(_digests_in(receipt)), _INSTEAD)
    check_replaceable(
        path, "download", lambda: any(has_digest(path, each) for each in _digests_in(receipt)), _INSTEAD
    )
    try:
        return unix_lines(path.read_bytes())
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise BacktesterError(f"cannot read {path}: {error.strerror}") from None


def save_fetched(before: Mapping[Path, bytes], after: Mapping[Path, bytes]) -> None:
    """Writes the files that differ, provided that all are still as `read_fetched` gave them `before`."""
    for path, content in before.items():
        if read_fetched(path) != content:
            raise BacktesterError(f"{path} changed during the download, so it is left alone; fetch again")
    for path, content in after.items():
        if content != before[path]:
            # The receipt covers both versions for a moment, so a kill at any point leaves the file known.
            _write_receipt(path, before[path], content)
            replace_file(path, content)
            _write_receipt(path, content)


def _receipt_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.fetched")


def _write_receipt(path: Path, *versions: bytes) -> None:
    digests = "".join(f"{digest(content)}\n" for content in versions)
    replace_file(_receipt_of(path), _RECEIPT_HEADING + digests.encode())


def _digests_in(receipt: Path) -> list[str]:
    """The digests that a receipt holds. There are none if it is missing, or is some other file."""
    try:
        with receipt.open("rb") as file:
            content = unix_lines(file.read(_LONGEST_RECEIPT_BYTES))
    except FileNotFoundError:
        return []
    if not content.startswith(_RECEIPT_HEADING):
        return []
    return content.removeprefix(_RECEIPT_HEADING).decode(errors="replace").split()
