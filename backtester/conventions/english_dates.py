"""Months in English, whatever locale the calling program or a plug-in has set."""

import locale
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ONE_AT_A_TIME = threading.RLock()
"""The locale is the whole process's, so one thread must not put it back while another is at work."""


@contextmanager
def english_dates() -> Iterator[None]:
    """Within the block, `strftime` and `strptime` spell months as they do when no locale is set."""
    with _ONE_AT_A_TIME:
        before = locale.setlocale(locale.LC_TIME)
        locale.setlocale(locale.LC_TIME, "C")
        try:
            yield
        finally:
            locale.setlocale(locale.LC_TIME, before)
