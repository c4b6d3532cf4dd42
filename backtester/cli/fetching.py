"""The command that downloads official rates."""

from datetime import date
from itertools import groupby
from pathlib import Path

from backtester.cli.terminal import paragraph, say, table, warn, warn_of
from backtester.conventions.counts import counted
from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.catalogue import PUBLICATIONS
from backtester.history.publishers.download import mirror
from backtester.history.publishers.updates import Update
from backtester.jobs.arguments import one_of
from backtester.jobs.fetch import fetch_one


def list_names() -> None:
    rows = (
        [name, each.title, each.data_key, ", ".join(file.name for file in each.files)]
        for name, each in PUBLICATIONS.items()
    )
    table([["name", "holds", "key under data", "files"], *rows], left=4)
    for name, publication in PUBLICATIONS.items():
        say(f"\n{name}")
        paragraph(f"Source: {publication.credit}")


def fetch_each(names: list[str], out: Path) -> bool:
    """Returns whether all succeeded. One name's failure does not stop the next."""
    wanted = {name: PUBLICATIONS[one_of(name, PUBLICATIONS, "name")] for name in names}
    through, all_succeeded = f", from the mirror {mirror()}" if mirror() else "", True
    for name, publication in wanted.items():
        try:
            updates = fetch_one(publication, out, date.today())
        except BacktesterError as error:
            warn(f"error: {name}: {error}")
            all_succeeded = False
            continue
        say(f"{name}: {publication.title}{through}")
        for update in updates:
            _show(update)
            warn_of(update.warnings(publication.first_day))
        paragraph(f"Source: {publication.credit}")
    return all_succeeded


def _show(update: Update) -> None:
    added = counted(len(update.new_days), "new day") if update.new_days else "no new days"
    paragraph(f"{update.path}: {added}; it has {min(update.figures).day} to {max(update.figures).day}")
    for cell, old, new in update.revisions:
        paragraph(f"revised: {cell.day} {cell.label} was {old}, and is now {new}", "    ")
    for day, cells in groupby(update.withdrawn, key=lambda cell: cell.day):
        figures = ", ".join(f"{cell.label} {update.saved[cell]}" for cell in cells)
        paragraph(f"withdrawn by the publisher, and kept in the file: {day} {figures}", "    ")
