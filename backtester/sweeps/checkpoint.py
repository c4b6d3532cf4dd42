"""The points finished so far, in an SQLite file, so that a stopped sweep can resume."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from backtester.config.plain import plain
from backtester.conventions.errors import BacktesterError
from backtester.sweeps.tasks import Outcome, Task

_SCHEMA = """
    PRAGMA locking_mode = EXCLUSIVE; -- so the log needs no shared memory, which a network drive lacks
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    CREATE TABLE IF NOT EXISTS outcomes (key TEXT PRIMARY KEY, outcome TEXT);
    CREATE TABLE IF NOT EXISTS in_hand (settings TEXT);
"""


class Checkpoint:
    """Outcomes, each under a hash of all that it depends on, so that nothing stale can be served."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._execute = database.execute

    def get(self, key: str) -> Outcome | None:
        row = self._execute("SELECT outcome FROM outcomes WHERE key = ?", [key]).fetchone()
        return Outcome(**json.loads(row[0])) if row else None

    def put(self, key: str, outcome: Outcome) -> None:
        self._execute("REPLACE INTO outcomes VALUES (?, ?)", [key, json.dumps(outcome._asdict())])

    @property
    def is_empty(self) -> bool:
        return not self._execute("SELECT 1 FROM outcomes UNION ALL SELECT 1 FROM in_hand LIMIT 1").fetchone()

    @property
    def fatal_point(self) -> str | None:
        """The settings of a point during which an earlier attempt's own process died."""
        row = self._execute("SELECT settings FROM in_hand").fetchone()
        return row[0] if row else None

    @contextmanager
    def in_hand(self, task: Task) -> Iterator[None]:
        """Notes a task while it runs in this process. The note stands only if the process dies."""
        settings = ", ".join(f"{key}={json.dumps(plain(value))}" for key, value in task.settings.items())
        try:
            self._execute("INSERT INTO in_hand VALUES (?)", [settings])
            yield
        finally:
            self._execute("DELETE FROM in_hand")


@contextmanager
def checkpoint_at(path: Path) -> Iterator[Checkpoint]:
    """The file goes when the block succeeds, or leaves it empty."""
    is_spent = False
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.executescript(_SCHEMA)
            checkpoint = Checkpoint(database)
            try:
                yield checkpoint
                is_spent = True
            finally:
                is_spent = is_spent or checkpoint.is_empty
    except sqlite3.DatabaseError as error:
        raise BacktesterError(
            f"cannot keep the sweep's progress in {path}: {error}. If that file is damaged, delete it"
        ) from None
    finally:
        if is_spent:
            path.unlink(missing_ok=True)
