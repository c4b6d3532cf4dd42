"""The peak memory of a command together with the processes that it starts."""

import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

_SAMPLE_SECONDS = 0.02


class Peak(NamedTuple):
    """Resident megabytes."""

    total: float
    """The sum of each process's own peak. It errs high, as they share libraries and may peak apart."""
    largest: float
    processes: int


def peak_megabytes(command: list[object]) -> Peak:
    peaks: dict[int, float] = {}
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):  # a process may end at any moment
            for each in (process, *process.children(recursive=True)):
                peaks[each.pid] = max(peaks.get(each.pid, 0), _bytes_so_far(each) / 1e6)
        time.sleep(_SAMPLE_SECONDS)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, str(command))
    return Peak(sum(peaks.values()), max(peaks.values()), len(peaks))


def _bytes_so_far(process: psutil.Process) -> int:
    """Linux keeps each process's high-water mark, which no spike between samples can escape."""
    with suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
    return process.memory_info().rss
