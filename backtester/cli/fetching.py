"""The command that downloads official rates."""

from itertools import groupby
from pathlib import Path

from backtester.cli.terminal import paragraph, say, table, warn, warn_of
from backtester.history.publishers.catalogue import PUBLICATIONS
from backtester.history.publishers.publication import Publication
from backtester.history.publishers.updates import Update


def list_names() -> None:
    rows = (
        [each.name, each.title, each.data_key, ", ".join(file.name for file in each.files)]
        for each in PUBLICATIONS.values()
    )
    table([["name", "holds", "key under data", "files"], *rows], left=4)
    for publication in PUBLICATIONS.values():
        say(f"\n{publication.name}")
        _credit(publication)


def fetch(names: list[str], out: Path) -> bool:
    """Prints what came of each name as it ends, and returns whether all succeeded."""
    from backtester.jobs.fetch import fetch

    all_succeeded = True
    for fetched in fetch(names, out):
        publication = fetched.publication
        if fetched.failure:
            warn(f"error: {publication.name}: {fetched.failure}")
            all_succeeded = False
            continue
        through = f", from the mirror {fetched.mirror}" if fetched.mirror else ""
        say(f"{publication.name}: {publication.title}{through}")
        for update in fetched.updates:
            _show(update, out)
        _credit(publication)
        warn_of(fetched.warnings)
    return all_succeeded


def _show(update: Update, out: Path) -> None:
    added = f"{len(update.new_days):,} new day(s)" if update.new_days else "no new days"
    paragraph(f"{out / update.file}: {added}; it has {min(update.figures).day} to {max(update.figures).day}")
    for cell, old, new in update.revisions:
        paragraph(f"revised: {cell.day} {cell.label} was {old}, and is now {new}", "    ")
    for day, cells in groupby(update.withdrawn, key=lambda cell: cell.day):
        figures = ", ".join(f"{cell.label} {update.withdrawn[cell]}" for cell in cells)
        paragraph(f"withdrawn by the publisher, and kept in the file: {day} {figures}", "    ")


def _credit(publication: Publication) -> None:
    paragraph(f"Source: {publication.publisher}. {publication.terms}")
