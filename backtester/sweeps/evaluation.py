"""The outcomes of a sweep's tasks: from an earlier attempt that finished them, or else by running them."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from backtester.conventions.errors import BacktesterError
from backtester.report.progress import Progress
from backtester.store.scratch import TemporaryFolderError, blaming_the_temporary_folder
from backtester.sweeps.checkpoint import Checkpoint
from backtester.sweeps.daily import DailyGains
from backtester.sweeps.datasets import DataChangedError, DatasetRegister
from backtester.sweeps.grid import Grid
from backtester.sweeps.late_files import LateFiles
from backtester.sweeps.tasks import DAILY, Entrant, Outcome, Task
from backtester.sweeps.work import ReadyTask, Runner


@dataclass(frozen=True)
class Evaluation:
    """The sweep's `Evaluate`. It runs those of the tasks that no earlier attempt finished."""

    datasets: DatasetRegister
    checkpoint: Checkpoint
    runner: Runner
    progress: Progress
    late_files: LateFiles = field(default_factory=LateFiles)
    daily: DailyGains = field(default_factory=DailyGains)

    def __call__(self, tasks: Sequence[Task], label: str) -> list[Outcome]:
        done = {} if self.checkpoint.is_empty else dict(self._finished_earlier(tasks))
        if done:
            self.progress.tell(f"{label}: resuming with {len(done):,} of {len(tasks):,} points done")
        for _ in self.progress.track(self._run(tasks, done), label, len(tasks), len(done)):
            pass
        self.progress.log()
        return [done[number] for number in range(len(tasks))]

    def _finished_earlier(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Outcome]]:
        for number, task in enumerate(tasks):
            if self.checkpoint.has_run(task):
                job = self._job(number, task)
                outcome = self.checkpoint.outcome(task, job.data) if isinstance(job, ReadyTask) else None
                if outcome and self.late_files.are_unchanged(outcome):
                    self.late_files.note(outcome)
                    yield number, self._slimmed(number, outcome)

    def _run(self, tasks: Sequence[Task], done: dict[int, Outcome]) -> Iterator[int]:
        """Fills in `done`, and gives each task's number as it finishes."""
        refused: list[int] = []

        def jobs() -> Iterator[ReadyTask]:
            for number in tasks.by_data_set() if isinstance(tasks, Grid) else range(len(tasks)):
                if number not in done:
                    if isinstance(job := self._job(number, tasks[number]), ReadyTask):
                        yield job
                    else:
                        done[number] = job
                        refused.append(number)

        for job, outcome in self.runner(jobs()):
            self.late_files.note(outcome)
            self.checkpoint.add(job.task, job.data, outcome)
            done[job.number] = self._slimmed(job.number, outcome)
            yield job.number
        yield from refused

    def _slimmed(self, number: int, outcome: Outcome) -> Outcome:
        """The outcome as it is held to the end: its daily P&L goes to disk, and its warnings are shared."""
        for name, figures in outcome.figures.items():
            if DAILY in figures:
                with blaming_the_temporary_folder():
                    self.daily.add(Entrant(number, name), figures.pop(DAILY))
        return replace(outcome, warnings=tuple(map(sys.intern, outcome.warnings)))

    def _job(self, number: int, task: Task) -> ReadyTask | Outcome:
        """The failed outcome, if the task's config or data is at fault."""
        try:
            return ReadyTask(number, task, self.datasets.of(task))
        except (DataChangedError, TemporaryFolderError):
            raise
        except BacktesterError as error:
            return Outcome({}, str(error))
