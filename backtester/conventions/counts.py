"""A count in a message."""


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun, as "1 trade" or "1,200 trades"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
