"""A bar that shows how far a long job has come, in a terminal or a notebook."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from html import escape
from typing import TypeVar

PATIENCE_SECONDS = 2.0
"""A job that ends sooner shows no bar."""

_Item = TypeVar("_Item")


class Progress:
    """What a job tells of its work. The bar is drawn between steps, and so never over a debugger's prompt."""

    def __init__(self, is_shown: bool = False, after_seconds: float = 0) -> None:
        self._is_shown = is_shown
        self._bar = _bar_here() if is_shown else None
        self._shown_from = time.monotonic() + after_seconds
        self._stage: tuple[str, int, int | None] = ("Starting", 0, None)
        self._drawn: tuple[str, int, int] | None = None

    def begin(self, label: str) -> None:
        """Starts a stage whose steps cannot be counted."""
        self._reach(label, 0, None)

    def track(
        self, items: Iterable[_Item], label: str, total: int | None = None, done: int = 0
    ) -> Iterator[_Item]:
        """Passes on the items, and counts each as a step. `done` were finished by an earlier attempt."""
        if total is None and isinstance(items, Sized):
            total = len(items)
        self._reach(label, done, total)
        for count, item in enumerate(items, done + 1):
            yield item
            self._reach(label, count, total)

    def _reach(self, label: str, done: int, total: int | None) -> None:
        self._stage = label, done, total
        if self._bar and (now := time.monotonic()) >= self._shown_from:
            moment = label, 100 * done // total if total else 0, int(now)
            if moment != self._drawn:  # drawing takes longer than many steps do
                self._drawn = moment
                self._bar.show(label, done, total)

    def tell(self, message: str) -> None:
        """Gives the user a line on standard error, even with the bar turned off."""
        self.hide()
        print(
            message if message.isprintable() else message.encode("unicode_escape").decode(), file=sys.stderr
        )

    def log(self) -> None:
        """Writes the stage's count as a line, where standard error is a file and cannot show a bar."""
        if self._is_shown and not self._bar:
            label, done, total = self._stage
            self.tell(f"{label}: {_count(done, total)} done")

    def hide(self) -> None:
        """Takes the bar away until the next step."""
        if self._bar and self._drawn:
            self._bar.hide()
            self._drawn = None


@contextmanager
def showing_progress(is_wanted: bool, at_once: bool = False) -> Iterator[Progress]:
    """A job's progress, with a bar if it is wanted and the job turns out to be long."""
    progress = Progress(is_wanted, 0 if at_once else PATIENCE_SECONDS)
    try:
        yield progress
    finally:
        progress.hide()


def _count(done: int, total: int | None) -> str:
    return f"{done:,} of {total:,}" if total else ""


def _bar_here() -> "_TerminalBar | _NotebookBar | None":
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookBar()
    return _TerminalBar() if sys.stderr and sys.stderr.isatty() else None


class _TerminalBar:
    """One line on standard error, which is erased at the end."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            "{task.fields[count]}",
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def show(self, label: str, done: int, total: int | None) -> None:
        for task in self._bar.task_ids:  # rich cannot take a task's total away
            self._bar.remove_task(task)
        self._bar.add_task(label, total=total, completed=done, count=_count(done, total))
        self._bar.start()

    def hide(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """A plain HTML bar under the cell, since rich's needs ipywidgets there. It is emptied at the end."""

    def __init__(self) -> None:
        self._handle = sys.modules["IPython"].display.DisplayHandle()
        self._send = self._handle.display

    def show(self, label: str, done: int, total: int | None) -> None:
        text, extent = f"{label} {_count(done, total)}", f' value="{done}" max="{total}"' if total else ""
        self._send(
            {"text/html": f"<progress{extent}></progress> {escape(text)}", "text/plain": text}, raw=True
        )
        self._send = self._handle.update

    def hide(self) -> None:
        self._handle.update({"text/html": "", "text/plain": ""}, raw=True)
