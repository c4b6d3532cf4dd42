"""Downloads official rates into a folder, or brings the files there up to date."""

from datetime import date
from pathlib import Path

from backtester.conventions.errors import BacktesterError
from backtester.history.publishers.download import Downloader, mirror
from backtester.history.publishers.publication import Publication
from backtester.history.publishers.saved_form import from_csv, to_csv
from backtester.history.publishers.updates import Update, first_day_to_ask
from backtester.report.progress import showing_progress
from backtester.store.fetched_files import read_fetched, save_fetched


def fetch(publication: Publication, out: Path, today: date) -> list[Update]:
    """Gives an update for each of its files. They are written only if all of its replies pass."""
    layouts = {out / layout.name: layout for layout in publication.files}
    before = {path: read_fetched(path) for path in layouts}
    saved = {path: from_csv(layouts[path], content) for path, content in before.items()}
    since = min(first_day_to_ask(publication, figures) for figures in saved.values())
    downloader = Downloader(mirror())
    try:
        with showing_progress(True, at_once=True) as bar:
            bar.begin(f"Fetching the {publication.title}")
            fetched = publication.download(downloader.get, since, today)
        updates = [Update(path, saved[path], each, since) for path, each in zip(saved, fetched, strict=True)]
        for update in updates:
            update.check(today)
    except BacktesterError as error:
        raise BacktesterError(f"{downloader.address}: {error}. Nothing was written") from None
    save_fetched(before, {each.path: to_csv(layouts[each.path], each.figures) for each in updates})
    return updates
