"""SHA-256 digests, by which a file is known to be just as it was written.

A manifest holds the digests of its folder's files. A page and a workbook can stand alone, so each also has
its own, called a seal, in its format's metadata. Any other file has a hidden receipt.

Digests show accidents and edits. They are not signatures, and anyone can compute new ones.
"""

import hashlib
import re
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

GENERATOR = "stir-backtester"
BARE_GENERATOR_TAG = f'<meta name="generator" content="{GENERATOR}">'
"""The tag in a page's head that takes its seal."""

_SEALED_TAG = re.compile(
    rb'(<meta name="generator" content="%b") data-sha256="(\w{64})">' % GENERATOR.encode()
)


def digest(content: bytes) -> str:
    """The SHA-256 of `content`, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def file_digest(path: Path) -> str:
    """The digest of a file, which is read a piece at a time."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def unix_lines(content: bytes) -> bytes:
    """Undoes the change of line endings that git, or a copy through Windows, can make."""
    return content.replace(b"\r\n", b"\n")


def has_digest(path: Path, expected: str) -> bool:
    """Whether a file is the one that had this digest, apart from its line endings."""
    return file_digest(path) == expected or digest(unix_lines(path.read_bytes())) == expected


def seal_page(page: bytes) -> bytes:
    """The page with its own digest in its generator tag."""
    bare = BARE_GENERATOR_TAG.encode()
    return page.replace(bare, b'%b data-sha256="%b">' % (bare[:-1], digest(unix_lines(page)).encode()), 1)


def is_sealed_page(page: bytes) -> bool:
    """Whether this is a page that `seal_page` made, and that nobody has changed."""
    tag = _SEALED_TAG.search(page)
    return tag is not None and tag[2].decode() == digest(unix_lines(_SEALED_TAG.sub(rb"\1>", page, count=1)))


def seal_workbook(workbook: bytes) -> bytes:
    """The workbook, which is a zip file, with its digest as the file's comment."""
    with ZipFile(file := BytesIO(workbook), "a") as archive:
        archive.comment = _comment_for(workbook)
    return file.getvalue()


def is_sealed_workbook(workbook: bytes) -> bool:
    """Whether this is a workbook that `seal_workbook` made, and that nobody has saved since."""
    return workbook.endswith(_comment_for(workbook[: -len(_comment_for(b""))]))


def _comment_for(workbook: bytes) -> bytes:
    return f"{GENERATOR} {digest(workbook[:-2])}".encode()  # the last two bytes give the comment's length
