"""SHA-256 digests, by which a file is known to be just as it was written.

A manifest holds the digests of its folder's files. A page, a chart and a workbook also carry their own,
called a seal, because they can be written later, and in places that have no manifest.

Digests show accidents and edits. They are not signatures, and anyone can compute new ones.
"""

import hashlib
import re
import struct
import zlib
from pathlib import Path

GENERATOR = "stir-backtester"
BARE_GENERATOR_TAG = f'<meta name="generator" content="{GENERATOR}">'
"""The tag in a page's head that takes its seal."""

_SEALED_TAG = re.compile(
    rb'(<meta name="generator" content="%b") data-sha256="(\w{64})">' % GENERATOR.encode()
)
_PNG_END = b"\0\0\0\0IEND\xaeB`\x82"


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


def seal_chart(name: str, image: bytes) -> bytes:
    """The PNG image with a digest in a last text chunk.

    The digest covers the chart's name too, so that a copy kept under another name is the user's.
    """
    body = image.removesuffix(_PNG_END)
    text = f"{GENERATOR}\0{digest(name.encode(errors='backslashreplace') + body)}".encode()
    chunk = b"tEXt" + text
    return body + struct.pack(">I", len(text)) + chunk + struct.pack(">I", zlib.crc32(chunk)) + _PNG_END


def is_sealed_chart(name: str, image: bytes) -> bool:
    """Whether this is an image that `seal_chart` made under this name, and that nobody has changed."""
    seal_length = len(seal_chart(name, b""))
    return image == seal_chart(name, image[:-seal_length])


def seal_workbook(workbook: bytes) -> bytes:
    """The workbook, which is a zip file with no comment, with its digest as the comment."""
    body = workbook[:-2]  # the last two bytes give the comment's length
    comment = f"{GENERATOR} {digest(body)}".encode()
    return body + struct.pack("<H", len(comment)) + comment


def is_sealed_workbook(workbook: bytes) -> bool:
    """Whether this is a workbook that `seal_workbook` made, and that nobody has saved since."""
    comment_length = len(seal_workbook(b"\0\0")) - 2
    return workbook == seal_workbook(workbook[:-comment_length])
