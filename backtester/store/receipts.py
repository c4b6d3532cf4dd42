"""A file that has no room for a seal, such as a fetched table, has its digest in a hidden receipt beside it.

A receipt's name ends with what a command `did`, as in `.sofr.csv.fetched`.
"""

from pathlib import Path

from backtester.store.digests import GENERATOR, digest, file_digest, has_digest
from backtester.store.single_files import replace_file


def receipt_for(path: Path, did: str) -> Path:
    return path.with_name(f".{path.name}.{did}")


def digests_in(receipt: Path) -> list[str]:
    """There are none if it is missing, or is some other file."""
    lines = receipt.read_text("ascii", errors="replace").splitlines() if receipt.is_file() else []
    return lines[1:] if lines[:1] == [_heading(receipt)] else []


def has_receipt(path: Path, did: str) -> bool:
    """Whether the file is just as `replace_with_receipt` left it."""
    return any(has_digest(path, each) for each in digests_in(receipt_for(path, did)))


def replace_with_receipt(path: Path, content: bytes, did: str) -> None:
    """The receipt covers both versions for a moment, so a kill at any point leaves the file known."""
    receipt = receipt_for(path, did)
    text = f"{_heading(receipt)}\n{digest(content)}\n"
    earlier = f"{file_digest(path)}\n" if path.exists() else ""
    replace_file(receipt, (text + earlier).encode())
    replace_file(path, content)
    replace_file(receipt, text.encode())


def _heading(receipt: Path) -> str:
    return f"{GENERATOR} {receipt.suffix[1:]} a file with this SHA-256"
