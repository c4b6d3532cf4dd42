"""The outcomes of a sweep's tasks: from an earlier attempt that finished them, or else by running them."""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.analysis.choices import Entrant
from backtester.conventions.days import to_dates
from backtester.report.progress import Progress
from backtester.store.digests import file_digest
from backtester.store.scratch import blaming_the_temporary_folder
from backtester.sweeps.checkpoint import Checkpoint
from backtester.sweeps.inputs import Inputs
from backtester.sweeps.tasks import DAILY, Outcome, Runner, Task, digest


@dataclass(frozen=True)
class Evaluation:
    """Runs tasks, and keeps each outcome in the checkpoint. A failure is not kept, so it is tried again."""

    inputs: Inputs
    checkpoint: Checkpoint
    fingerprint: str
    """A hash of what every outcome depends on, beside its own task."""
    runner: Runner
    progress: Progress
    late_hashes: dict[str, str] = field(default_factory=dict)
    """By name, the helpers that were first found as a plug-in ran."""
    _daily_keys: dict[Entrant, str] = field(default_factory=dict)
    _days: set[int] = field(default_factory=set)

    def outcomes(self, tasks: Sequence[Task], label: str) -> list[Outcome]:
        """In the tasks' order. They run a data set at a time, and `label` names them on the progress bar."""
        keys, done = list(self._keys(tasks)), {}
        for number, key in enumerate(keys):
            if (earlier := self.checkpoint.get(key)) and _has_the_same_helpers(earlier):
                done[number] = self._noted(number, key, earlier)
        if done:
            self.progress.tell(f"{label}: resuming with {len(done):,} of {len(tasks):,} points done")
        rest = [(number, task) for number, task in enumerate(tasks) if number not in done]
        finishing = self.runner(iter(sorted(rest, key=lambda each: each[1].data.key)))
        for number, outcome in self.progress.track(finishing, label, len(tasks), len(done)):
            if not outcome.error:
                self.checkpoint.put(keys[number], outcome)
            done[number] = self._noted(number, keys[number], outcome)
        return [done[number] for number in range(len(tasks))]

    def daily_pnl(self, entrants: Iterable[Entrant]) -> pd.DataFrame:
        """A column for each entrant, which is NaN if it failed, and a row for each day of any point.

        The table is mapped from a nameless temporary file, so it may be larger than the memory.
        """
        days = np.array(sorted(self._days))
        with blaming_the_temporary_folder(), tempfile.TemporaryFile() as file:
            for entrant in entrants:
                outcome = self.checkpoint.get(self._daily_keys.get(entrant, ""))
                gains = np.full(len(days), 0.0 if outcome else np.nan)
                if outcome:
                    steps, gains_cents = outcome.figures[entrant.strategy][DAILY]
                    gains[np.searchsorted(days, np.cumsum(steps))] = np.divide(gains_cents, 100)
                file.write(gains.tobytes())
            file.flush()
            mapped = np.asarray(np.memmap(file, float, "r")).reshape(-1, len(days))
        return pd.DataFrame(mapped.T, pd.Index(to_dates(days), name="date"), copy=False)

    def _keys(self, tasks: Sequence[Task]) -> Iterator[str]:
        """They outlast a change to the grid. A task that is asked for twice is kept twice."""
        times: Counter[str] = Counter()
        for task in tasks:
            times[key := digest(self.fingerprint, task.settings, task.data.key, task.role)] += 1
            yield f"{key} {times[key]}"

    def _noted(self, number: int, key: str, outcome: Outcome) -> Outcome:
        """The outcome as it is held in memory: its daily P&L stays on disk, and its warnings are shared."""
        for name, path, sha256 in outcome.late_files:
            self.inputs.expect(path, sha256)
            self.late_hashes[name] = sha256
        for name, figures in outcome.figures.items():
            if DAILY in figures:
                self._daily_keys[Entrant(number, name)] = key
                self._days.update(accumulate(figures.pop(DAILY)[0]))
        return outcome._replace(warnings=tuple(map(sys.intern, outcome.warnings)))


def _has_the_same_helpers(earlier: Outcome) -> bool:
    """The fingerprint covers only those that were found as the plug-ins loaded."""
    files = ((Path(path), sha256) for _, path, sha256 in earlier.late_files)
    return all(path.is_file() and file_digest(path) == sha256 for path, sha256 in files)
