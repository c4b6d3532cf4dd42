"""Fetched figures as the text of a CSV file, oldest first, and back again."""

from datetime import date

from backtester.conventions.tenors import by_length
from backtester.history.publishers.publication import Cell, Figures, FileLayout


def to_csv(layout: FileLayout, figures: Figures) -> bytes:
    """The file's content. No cell needs quoting, since each is a date, a tenor or a number."""
    if layout.row_per_label:
        rows = [[str(cell.day), cell.label, figures[cell]] for cell in sorted(figures)]
        headings = list(layout.headings)
    else:
        labels = layout.headings[1:] or sorted({cell.label for cell in figures}, key=by_length)
        days = sorted({cell.day for cell in figures})
        rows = [[str(day), *(figures.get(Cell(day, label), "") for label in labels)] for day in days]
        headings = [layout.headings[0], *labels]
    return "".join(",".join(row) + "\n" for row in [headings, *rows]).encode()


def from_csv(layout: FileLayout, content: bytes) -> Figures:
    """The figures of a file that is known to be as `to_csv` made it, or is empty."""
    if not content:
        return {}
    headings, *rows = (line.split(",") for line in content.decode().splitlines())
    if layout.row_per_label:
        return {Cell(date.fromisoformat(day), label): figure for day, label, figure in rows}
    return {
        Cell(date.fromisoformat(day), label): figure
        for day, *figures in rows
        for label, figure in zip(headings[1:], figures, strict=True)
        if figure
    }
