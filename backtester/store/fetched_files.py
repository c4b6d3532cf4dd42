"""Fetched files, which are replaced only while they are just as `fetch` left them."""

from collections.abc import Mapping
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.store.digests import unix_lines
from backtester.store.receipts import digests_in, has_receipt, receipt_for, replace_with_receipt
from backtester.store.single_files import check_replaceable


def read_fetched(path: Path) -> bytes:
    """The content of a fetched file, which is empty if there is none. Refuses any other file."""
    receipt = receipt_for(path, "fetched")
    check_replaceable(receipt, "receipt", lambda: bool(digests_in(receipt)))
    check_replaceable(path, "download", lambda: has_receipt(path, "fetched"))
    return unix_lines(path.read_bytes()) if path.exists() else b""


def save_fetched(before: Mapping[Path, bytes], after: Mapping[Path, bytes]) -> None:
    """Writes the files that differ, provided that all are still as `read_fetched` gave them `before`."""
    for path, content in before.items():
        if read_fetched(path) != content:
            raise BacktesterError(f"{path} changed during the download, so it is left alone; fetch again")
    for path, content in after.items():
        if content != before[path]:
            replace_with_receipt(path, content, "fetched")
