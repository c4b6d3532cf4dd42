"""From a grid to its tables: each block's headings, its titles and the rows of its body."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from backtester.conventions.counts import counted
from backtester.conventions.errors import suggest
from backtester.history.readers import reshaping
from backtester.history.readers.blocks import NEAR_ROWS, Block, Survey
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.cells import folded, is_number
from backtester.history.readers.dates import ISO_DATE
from backtester.history.readers.headings import FIELD_ROLES, VOCABULARY, Meaning, meaning_of, says
from backtester.history.readers.source import Reading, Source
from backtester.history.readers.tables import Column, Slot, Table

_HEADING_ROWS = 12
_SHEET_ROLES = ("open", "high", "low", "bid", "ask", "volume")
"""A sheet so named has that field of each series."""
_FOOTER = re.compile(r"#|(grand |sub)?total|sum|average|avg|mean|median|min|max|count|row|record|source")
_MONTH_ALONE = re.compile(r"\d{4}[-/m]\d\d?|\d\d?/\d{4}|[a-z]{3,9}[ -]\d{4}|\d{4}[ -][a-z]{3,9}")


def find_tables(grid: CellGrid, source: Source, reading: Reading, slot: Slot, name: str) -> Iterator[Table]:
    """The grid's tables, which may stand side by side or one above another. `name` is its file's."""
    top, published = {cell.lower() for row in grid.rows[:NEAR_ROWS] for cell in row}, []
    for known in (each for each in VOCABULARY["layouts"] if top.issuperset(each["headings"])):
        source, published = source.over(known["options"]), [known["title"]]
        reading.note(f"it is laid out as {known['title']}")
    whole = Survey(reshaping.with_dates_joined(grid), source, not slot.key.startswith("series"))
    for survey in reshaping.unstacked(whole):
        if turned := reshaping.upright(survey):
            reading.note("its dates run across the top")
            survey = survey.of(turned)
        if not (blocks := survey.blocks()) and (dated := reshaping.dated_by_caption(survey, name)):
            reading.note("it has no column of dates, so its name or its title dates its rows")
            blocks = (survey := survey.of(dated)).blocks()
        if not blocks and (cause := _why_undated(survey, name)):
            reading.fault(*cause)
        yield from (_table(survey, block, reading, slot, published, name) for block in blocks)


def _why_undated(survey: Survey, name: str) -> tuple[str, str] | None:
    """The place and the cause: the first cell under a heading of dates, or dates of something else."""
    for row, (heading, cell) in (pair for cells in survey.top for pair in enumerate(pairwise(cells), 1)):
        if cell and survey.role_of(heading) == "date" and not survey.is_date(cell):
            cause = "cannot be read as a date; set `date_format`, such as '%d/%m/%Y'"
            if _MONTH_ALONE.fullmatch(cell.casefold()) and survey.are_quotes:
                cause = "is a month, so these are monthly figures; download the daily series"
            elif _MONTH_ALONE.fullmatch(cell.casefold()):
                cause = "is a month with no day; set `date_format`, such as '%Y-%m'"
            elif re.search(r"[^\W\d]{3}", cell):
                cause = "cannot be read as a date. Months must be numbers or in English, as in 2024-03-13"
            return survey.grid.place(row), f"{cell[:40]!r} in column {heading} {cause}"
    for _, _, heading in survey.dates[:1]:
        cause = (
            f"its prices or rates have no date, since column {heading} is not the day of their quote. Add a "
            f"column `date`, or put their one day in the file's name, as in {name}_2024-03-13"
        )
        option = Source.option(columns=survey.source.columns | {heading: "date"})
        is_another = survey.role_of(heading) in ("maturity", "start") or meaning_of(heading).has("meeting")
        return survey.grid.place(), cause if is_another else f"{cause}. If it is that day, set {option}"
    return None


def _table(survey: Survey, block: Block, reading: Reading, slot: Slot, titles: list[str], name: str) -> Table:
    grid, source, end = survey.grid, survey.source, block.columns.stop
    headings, own_titles = _above(survey, block, slot)
    rows, width = _body_rows(survey, block, headings), max(map(len, headings), default=0)
    body = [grid.rows[row] for row in rows]
    if survey.by_position and any(len(row) > width for row in body):
        headings, width = [], 0  # they cannot be matched with the columns, which the user has named
    body = [row if len(row) >= end else row + [""] * (end - len(row)) for row in body]
    labels = _labels(headings, block, slot, source)
    if (field := meaning_of(grid.sheet)).role in _SHEET_ROLES and not field.unknown:
        for own in (each for each in labels.values() if each and not any(it.role for it in each.values())):
            own[grid.sheet] = Meaning(role=field.role)
    columns = {n: _column(survey, slot, n, labels[n], [row[n] for row in body]) for n in block.columns}
    date = columns.pop(block.date_column)
    blank = [n for n, each in columns.items() if not each.labels and not any(each.cells)]
    # Words that a blank column parts from the dates are a legend.
    left = max((n for n in blank if n < block.date_column), default=-1)
    near = range(left + 1, min((n for n in blank if n > block.date_column), default=end))
    others = [each for n, each in columns.items() if n in near or each.role or each.has_numbers]
    captions = [*titles, *own_titles, grid.sheet, name]
    table = Table(grid, source, reading, slot, rows, date, others, captions, np.ones(len(rows), bool))
    _check_widths(table, width)
    _apply_where(table)
    return table


def _column(survey: Survey, slot: Slot, index: int, labels: dict[str, Meaning], cells: list[str]) -> Column:
    """The user's word for one label replaces the rest, but for a series' field or a field's series."""
    source, heading = survey.source, next(iter(labels), str(index + 1))[:60]
    if name := survey.by_position.get(index):
        labels = given = slot.meanings([name], "", source)
    elif given := {text: each for text, each in labels.items() if source.name_for(text)}:
        has_name = any(each.series for each in given.values())
        known = {text: each for text, each in labels.items() if each.name or each.role in FIELD_ROLES}
        labels = given | {text: each for text, each in known.items() if bool(each.name) != has_name}
    return Column(index + 1, heading, labels, cells, source.decimal, bool(given))


def _above(survey: Survey, block: Block, slot: Slot) -> tuple[list[list[str]], list[str]]:
    """The rows of headings over a block's body, nearest first, and its titles.

    A row that says when or how the file was made is neither.
    """
    span, is_spaced = slice(block.columns.start, block.columns.stop), survey.grid.separator == " "
    rows = [row for row in survey.grid.rows[: block.first_row] if any(row[span])]
    headings, titles, has_passed_the_main = list[list[str]](), list[str](), False
    for distance, row in enumerate(reversed(rows)):
        key, own = _cell(row, block.date_column), list(filter(None, row[span]))
        is_main = survey.role_of(key) == "date" and not has_passed_the_main
        topic = own[0].partition(":")[0] if len(own) == 1 and not is_spaced else key
        if not is_main and says("about_the_file", topic):
            continue
        if len(own) == 1:  # a lone cell heads its column only if it names a series or a field
            meaning = slot.meanings(own, "", survey.source)[own[0]]
            is_understood = bool(meaning.name or meaning.role) and not meaning.unknown
            is_heading = is_main or (is_understood and not key and not row[0])
        else:
            is_full = len(own) == len(block.columns) > 2
            is_heading = not has_passed_the_main or not key or says("names_a_series", key) or is_full
        # In text that is split at spaces, only the last line above the body can be a heading.
        if not distance or (is_heading and not is_spaced and distance < _HEADING_ROWS):
            headings.append(row)
        else:
            titles.append(" ".join(own))
        has_passed_the_main |= is_main
    return headings, titles[::-1]


def _labels(
    headings: list[list[str]], block: Block, slot: Slot, source: Source
) -> dict[int, dict[str, Meaning]]:
    """Each column's headings, with their meanings.

    Like a merged cell, one covers the blanks to its right: those over a field if it names a series, and
    otherwise those over a series. Above the dates, it may name the one column beside them.
    """
    labels: dict[int, dict[str, Meaning]] = {column: {} for column in block.columns}
    is_a_pair = block.columns == range(block.date_column, block.date_column + 2)
    for row in headings:
        covering, cells = "", [_cell(row, column) for column in block.columns]
        dated = list(filter(ISO_DATE.fullmatch, cells))
        if dated[1:] and all(each.endswith("-01") for each in dated):  # as a spreadsheet writes Dec 87
            cells = [cell[:7] if cell in dated else cell for cell in cells]
        meanings = slot.meanings([*cells, *row], _cell(row, block.date_column), source)
        for (column, own), cell in zip(labels.items(), cells, strict=True):
            is_a_key = column == block.date_column and (says("names_a_series", cell) or meanings[cell].role)
            is_lacking = bool(covering and meanings[covering].name) != any(each.name for each in own.values())
            is_covered = is_lacking if own else is_a_pair
            covering = "" if is_a_key else cell or (covering if is_covered else "")
            if label := cell or covering:
                own.setdefault(label, meanings[label])
    return labels


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _body_rows(survey: Survey, block: Block, headings: list[list[str]]) -> list[int]:
    """Rows with a date, and rows with figures that lack one, so that those are reported and not lost."""
    grid, (first, column, span) = survey.grid, block

    def has_figures(row: list[str]) -> bool:
        cells = row[span.start : span.stop]
        words = [folded(cell) for cell in cells if cell and not is_number(cell)]
        is_note = grid.separator == " " and len(words) > 2
        is_footer = is_note or any(map(_FOOTER.match, words[:1]))
        return any(map(is_number, cells)) and not is_footer and row not in headings

    others = {row for row in survey.undated_rows(column) if not has_figures(grid.rows[row])}
    return [row for row in range(first, len(grid.rows)) if row not in others]


def _check_widths(table: Table, width: int) -> None:
    """A row with too many or too few cells may have its figures under the wrong headings."""
    grid, short = table.grid, []
    for number, row in enumerate(map(grid.rows.__getitem__, table.rows)) if width else ():
        if len(row) < width and grid.separator != " ":
            short.append(number)
        elif len(row) != width and (len(row) < width or any(row[width:])):
            table.fault(
                f"has {len(row)} cells under {width} headings. A number must not hold the separator; if none "
                "does, name the columns by position, as in `columns: {2: 1M, 3: 3M}` or `{5: close}`",
                number,
            )
    if not 0 < len(short) < len(table.rows):
        return
    if grid.ends_mid_line and table.rows[short[0]] == len(grid.rows) - 1:
        cause = "the file stops in the middle of this row, so its last figure may have lost digits"
        table.fault(f"{cause}. Download it again, or complete or delete the row", short[0])
    else:
        table.warn(
            f"cells are left out at the end of {counted(len(short), 'row')}, and read as missing", short[0]
        )


def _apply_where(table: Table) -> None:
    by_heading = {folded(column.heading): column for column in table.columns}
    for heading, wanted in table.source.where.items():
        if column := by_heading.get(folded(heading)):
            matches = [cell for cell in table.distinct(column) if folded(cell) == folded(wanted)]
            table.kept = table.rows_with(column, matches)
        else:
            hint = suggest(heading, (each.heading for each in table.columns))
            table.fault(f"`where` names no column {heading!r}. {hint}")
