"""Fetched files, which are replaced only while they are just as `fetch` left them.

A table must stay plain for other programs, so it cannot carry a seal. Its digest is in a hidden receipt
beside it.
"""

from collections.abc import Mapping
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import digest, has_digest, unix_lines
from backtester.store.single_files import Receipt, check_replaceable, replace_file

_INSTEAD = "another --out"


def read_fetched(path: Path) -> bytes:
    """The content of a fetched file, which is empty if there is none. Refuses any other file."""
    receipt = Receipt(path, "fetched")
    check_replaceable(receipt.path, "receipt", lambda: bool(receipt.read()), _INSTEAD)
    check_replaceable(
        path, "download", lambda: any(has_digest(path, each) for each in receipt.read()), _INSTEAD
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
            receipt = Receipt(path, "fetched")
            receipt.write([digest(before[path]), digest(content)])
            replace_file(path, content)
            receipt.write([digest(content)])
