"""The outcomes of a sweep's tasks: from an earlier attempt that finished them, or else by running them."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from backtester.analysis.choices import Entrant
from backtester.report.progress import Progress
from backtester.sweeps.checkpoint import Checkpoint
from backtester.sweeps.daily import daily_table, unpacked
from backtester.sweeps.inputs import Inputs
from backtester.sweeps.runners import Runner
from backtester.sweeps.tasks import DAILY, Outcome, Task, digest
from backtester.sweeps.work import Job


@dataclass(frozen=True)
class Evaluation:
    """Runs tasks, and keeps each outcome in the checkpoint. A failure is not kept, so it is tried again."""

    inputs: Inputs
    checkpoint: Checkpoint
    fingerprint: str
    """A hash of what every outcome depends on, beside its own settings and data."""
    runner: Runner
    progress: Progress
    _daily_keys: dict[Entrant, str] = field(default_factory=dict)
    _days: set[int] = field(default_factory=set)

    def outcomes(self, tasks: Sequence[Task], label: str) -> list[Outcome]:
        """In the tasks' order. They run a data set at a time, and `label` names them on the progress bar."""
        keys = list(self._keys(tasks))
        order = sorted(range(len(tasks)), key=lambda number: tasks[number].data_places)
        done: dict[int, Outcome] = {}
        for number in order:
            if (earlier := self.checkpoint.get(keys[number])) and self.inputs.gave(tasks[number], earlier):
                done[number] = self._noted(number, keys[number], earlier)
        if done:
            self.progress.tell(f"{label}: resuming with {len(done):,} of {len(tasks):,} points done")

        def jobs() -> Iterator[Job]:
            for number in order:
                if number not in done:
                    if isinstance(data := self.inputs.data_for(tasks[number]), str):
                        done[number] = Outcome({}, data)
                    else:
                        yield Job(number, tasks[number], data)

        for job, outcome in self.progress.track(self.runner.run(jobs()), label, len(tasks), len(done)):
            if not outcome.error:
                self.checkpoint.put(keys[job.number], outcome)
            done[job.number] = self._noted(job.number, keys[job.number], outcome)
        return [done[number] for number in range(len(tasks))]

    def daily_pnl(self, entrants: Iterable[Entrant]) -> pd.DataFrame:
        """A column for each entrant, and a row for each day on which any point ran."""

        def series(entrant: Entrant) -> str | None:
            outcome = self.checkpoint.get(self._daily_keys.get(entrant, ""))
            return outcome.figures[entrant.strategy][DAILY] if outcome else None

        return daily_table(np.array(sorted(self._days)), map(series, entrants))

    def _keys(self, tasks: Sequence[Task]) -> Iterator[str]:
        """They outlast a change to the grid. A task that is asked for twice is kept twice."""
        times: Counter[str] = Counter()
        for task in tasks:
            times[key := digest(self.fingerprint, task.settings, task.role)] += 1
            yield f"{key} {times[key]}"

    def _noted(self, number: int, key: str, outcome: Outcome) -> Outcome:
        """The outcome as it is held in memory: its daily P&L stays on disk, and its warnings are shared."""
        self.inputs.note_late_files(outcome)
        for name, figures in outcome.figures.items():
            if DAILY in figures:
                self._daily_keys[Entrant(number, name)] = key
                self._days.update(unpacked(figures.pop(DAILY))[0].tolist())
        return outcome._replace(warnings=tuple(map(sys.intern, outcome.warnings)))
