"""The parts of a text that is worded before it is known how wide it may be."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias


class Paragraph(NamedTuple):
    """Text that may be wrapped."""

    text: str
    indent: str = "  "


class Columns(NamedTuple):
    """Rows to be lined up. The first `left` columns are text, and the rest figures."""

    rows: Sequence[Sequence[Any]]
    left: int


Blocks: TypeAlias = Iterator[str | Paragraph | Columns]
"""A plain string is shown as it is, and ends its line."""
