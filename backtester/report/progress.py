"""A bar that shows how far a long job has come, in a terminal or a notebook."""

import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from html import escape
from typing import NamedTuple, Protocol, TypeVar

PATIENCE_SECONDS = 2.0
"""A job that ends sooner shows no bar."""
_REFRESH_SECONDS = 0.25

_Item = TypeVar("_Item")


class Stage(NamedTuple):
    """The part of a job that is in hand."""

    label: str
    total: int | None = None
    """Its steps, if they can be counted."""
    done: int = 0

    @property
    def count_in_words(self) -> str:
        return f"{self.done:,} of {self.total:,}" if self.total else ""


class Progress:
    """What a job tells of its work. Telling costs next to nothing, since another thread draws the bar."""

    def __init__(self, is_shown: bool = False) -> None:
        self.stage = Stage("Starting")
        self._is_shown = is_shown
        self._screen = _screen_here() if is_shown else None

    def begin(self, label: str) -> None:
        """Starts a stage whose steps cannot be counted."""
        self.stage = Stage(label)

    def track(
        self, items: Iterable[_Item], label: str, total: int | None = None, done: int = 0
    ) -> Iterator[_Item]:
        """Passes on the items, and counts each as a step. `done` were finished by an earlier attempt."""
        if total is None and isinstance(items, Sized):
            total = len(items)
        self.stage = Stage(label, total, done)
        for count, item in enumerate(items, done + 1):
            yield item
            self.stage = Stage(label, total, count)

    def tell(self, message: str) -> None:
        """Gives the user a line on standard error, even with the bar turned off."""
        if self._screen:
            self._screen.hide()
        print(
            message.encode("unicode_escape").decode() if not message.isprintable() else message,
            file=sys.stderr,
        )

    def log(self) -> None:
        """Writes the stage's count as a line, where standard error is a file and cannot show a bar."""
        if self._is_shown and not self._screen:
            self.tell(f"{self.stage.label}: {self.stage.count_in_words} done")

    @contextmanager
    def shown(self, after_seconds: float) -> Iterator[None]:
        """Shows the bar from that long into the block until its end."""
        if not (screen := self._screen):
            yield
            return
        has_ended = threading.Event()

        def keep_drawing() -> None:
            drawn, wait = None, after_seconds
            while not has_ended.wait(wait):
                if (stage := self.stage) != drawn:  # so that a paused debugger's prompt is left alone
                    screen.show(drawn := stage)
                wait = _REFRESH_SECONDS

        painter = threading.Thread(target=keep_drawing, daemon=True)
        painter.start()
        try:
            yield
        finally:
            has_ended.set()
            painter.join()
            screen.hide()


@contextmanager
def showing_progress(is_wanted: bool, at_once: bool = False) -> Iterator[Progress]:
    """A job's progress, with a bar if it is wanted and the job turns out to be long."""
    progress = Progress(is_wanted)
    with progress.shown(0 if at_once else PATIENCE_SECONDS):
        yield progress


class _Screen(Protocol):
    """Somewhere to draw a bar. After `hide`, the next `show` brings it back."""

    def show(self, stage: Stage) -> None: ...

    def hide(self) -> None: ...


def _screen_here() -> _Screen | None:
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
            progress.TextColumn("{task.fields[count]}"),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def show(self, stage: Stage) -> None:
        for task in self._bar.task_ids:
            self._bar.remove_task(task)
        self._bar.add_task(stage.label, total=stage.total, completed=stage.done, count=stage.count_in_words)
        self._bar.start()

    def hide(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


class _NotebookBar:
    """A plain HTML bar under the cell, which needs no widgets. It is emptied at the end."""

    def __init__(self) -> None:
        self._handle = sys.modules["IPython"].display.DisplayHandle()
        self._is_placed = False

    def show(self, stage: Stage) -> None:
        extent = f' value="{stage.done}" max="{stage.total}"' if stage.total else ""
        html = f"<progress{extent}></progress> {escape(stage.label)} {stage.count_in_words}"
        send = self._handle.update if self._is_placed else self._handle.display
        send({"text/html": html, "text/plain": f"{stage.label} {stage.count_in_words}"}, raw=True)
        self._is_placed = True

    def hide(self) -> None:
        if self._is_placed:
            self._handle.update({"text/html": "", "text/plain": ""}, raw=True)
