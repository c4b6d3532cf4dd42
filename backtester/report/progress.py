"""A bar that shows how far a long job has come, in a terminal or a notebook."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing
from html import escape
from operator import length_hint
from typing import Any, TypeVar

PATIENCE_SECONDS = 2.0
"""A job that ends sooner shows no bar."""

_Item = TypeVar("_Item")


class Progress:
    """What a job tells of its work. The bar is drawn between steps, and so never over a debugger's prompt."""

    def __init__(self, is_shown: bool = False, after_seconds: float = 0) -> None:
        self._bar_class = _bar_here() if is_shown else None
        self._bar: _TerminalBar | _NotebookBar | None = None
        self._shown_from = time.monotonic() + after_seconds
        self._drawn: object = None

    def begin(self, label: str, done: int = 0, total: int = 0) -> None:
        """Shows the stage that the job has reached, and its count of steps if it has a total."""
        if self._bar_class and (now := time.monotonic()) >= self._shown_from:
            moment = label, 100 * done // (total or 1), int(now)
            if moment != self._drawn:  # drawing takes longer than many steps do
                self._bar, self._drawn = self._bar or self._bar_class(), moment
                self._bar.show(f"{label}: {done:,} of {total:,}" if total else label, done, total)

    def track(self, items: Iterable[_Item], label: str, total: int = 0, done: int = 0) -> Iterator[_Item]:
        """Passes on the items, and counts each as a step. `done` were finished by an earlier attempt."""
        total = total or length_hint(items)
        self.begin(label, done, total)
        for count, item in enumerate(items, done + 1):
            yield item
            self.begin(label, count, total)

    def tell(self, message: str) -> None:
        """Gives the user a line on standard error, even with the bar turned off."""
        self.close()
        line = message if message.isprintable() else message.encode("unicode_escape").decode()
        print(line, file=sys.stderr)

    def close(self) -> None:
        """Takes the bar away until the next step."""
        if self._bar:
            self._bar.close()
        self._bar = self._drawn = None


def showing_progress(is_wanted: bool, at_once: bool = False) -> AbstractContextManager[Progress]:
    """A job's progress, with a bar if it is wanted and the job turns out to be long."""
    return closing(Progress(is_wanted, 0 if at_once else PATIENCE_SECONDS))


def _bar_here() -> "type[_TerminalBar | _NotebookBar] | None":
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookBar
    return _TerminalBar if sys.stderr and sys.stderr.isatty() else None


class _TerminalBar:
    """One line on standard error, which is erased at the end."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        columns = BarColumn(), TextColumn("{task.description}", markup=False)
        passive: Any = {"auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
        self._bar = Progress(*columns, console=Console(stderr=True), transient=True, **passive)
        self._task = self._bar.add_task("")
        self._bar.start()

    def show(self, text: str, done: int, total: int) -> None:
        self._bar.reset(self._task, description=text, completed=done, total=total or 1)

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """A plain HTML bar under the cell, since rich's needs ipywidgets there. It is emptied at the end."""

    def __init__(self) -> None:
        self._handle = sys.modules["IPython"].display.display({"text/html": ""}, raw=True, display_id=True)

    def show(self, text: str, done: int, total: int) -> None:
        extent = f' value="{done}" max="{total}"' if total else ""
        self._handle.update({"text/html": f"<progress{extent}></progress> {escape(text)}"}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/html": ""}, raw=True)
