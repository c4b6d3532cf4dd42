"""The points finished so far, in an SQLite file, so that a stopped sweep can resume."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.sweeps.tasks import Outcome

_SCHEMA = """
    PRAGMA locking_mode = EXCLUSIVE; -- so the log needs no shared memory, which a network drive lacks
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    CREATE TABLE IF NOT EXISTS outcomes (key TEXT PRIMARY KEY, outcome BLOB);
"""


class Checkpoint:
    """Outcomes, each under a hash of all that it depends on, so that nothing stale can be served."""

    def __init__(self, path: Path) -> None:
        self.was_killed = Path(f"{path}-wal").exists()
        """Whether an earlier attempt's process died, for SQLite removes its log as it closes."""
        self.database = sqlite3.connect(path, isolation_level=None)

    def get(self, key: str) -> Outcome | None:
        row = self.database.execute("SELECT outcome FROM outcomes WHERE key = ?", [key]).fetchone()
        return Outcome(*json.loads(zlib.decompress(row[0]))) if row else None

    def put(self, key: str, outcome: Outcome) -> None:
        packed = zlib.compress(json.dumps(outcome, separators=(",", ":")).encode(), 1)
        self.database.execute("REPLACE INTO outcomes VALUES (?, ?)", [key, packed])


@contextmanager
def checkpoint_at(path: Path) -> Iterator[Checkpoint]:
    """The file goes when the block succeeds, or leaves it empty."""
    is_spent = False
    try:
        with closing((checkpoint := Checkpoint(path)).database) as database:
            database.executescript(_SCHEMA)
            try:
                yield checkpoint
                is_spent = True
            finally:
                is_spent = is_spent or not database.execute("SELECT 1 FROM outcomes LIMIT 1").fetchone()
    except (sqlite3.DatabaseError, zlib.error) as error:
        raise BacktesterError(
            f"cannot keep the sweep's progress in {path}: {error}. If that file is damaged, delete it"
        ) from None
    finally:
        if is_spent:
            path.unlink(missing_ok=True)
