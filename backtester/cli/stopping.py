"""A command that is asked to stop, by `kill` or by its terminal closing, clears up as it does for Ctrl-C."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

_REQUESTS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def clearing_up_when_stopped() -> Iterator[None]:
    """The process still ends by the signal, once the block has unwound. A second signal ends it at once."""
    own_process, received = os.getpid(), []

    def stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        if os.getpid() != own_process:  # a forked copy must not clear up the command's files
            signal.raise_signal(number)
        received.append(number)
        raise KeyboardInterrupt

    for number in _REQUESTS:
        if signal.getsignal(number) is signal.SIG_DFL:  # under nohup, one is ignored
            signal.signal(number, stop)
    try:
        yield
    finally:
        if received:
            signal.raise_signal(received[0])
