"""From a grid to its tables: each block's headings, its titles and the rows of its body."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from backtester.conventions.errors import suggest
from backtester.history.readers.blocks import Block, Layout
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.numbers import is_number, text_of
from backtester.history.readers.roles import (
    FIELD_ROLES,
    is_about_the_file,
    is_unrelated,
    names_a_series,
    role_of,
)
from backtester.history.readers.source import Reading, Source
from backtester.history.readers.stacks import unstacked
from backtester.history.readers.tables import Column, Table, heading_key

_HEADING_ROWS = 12
_FOOTER = re.compile(r"(grand |sub)?totals?|sum|average|avg|mean|median|min|max|count|rows?|records?|source")
_MONTH_ALONE = re.compile(r"\d{4}[-/m]\d\d?|\d\d?/\d{4}|[a-z]{3,9}[ -]\d{4}|\d{4}[ -][a-z]{3,9}")


def find_tables(grid: CellGrid, source: Source, reading: Reading, name: str) -> Iterator[Table]:
    """The grid's tables, which may stand side by side or one above another. `name` is its file's."""
    layout = Layout(grid, source)
    if joined := layout.with_dates_joined():
        layout = Layout(joined, source)
    for part in unstacked(layout):
        yield from _side_by_side(layout if part is layout.grid else Layout(part, source), reading, name)


def _side_by_side(layout: Layout, reading: Reading, name: str) -> Iterator[Table]:
    grid, source = layout.grid, layout.source
    if upright := layout.upright():
        reading.note("its dates run across the top")
        layout = Layout(upright, source)
    elif dated := layout.dated_by(name):
        reading.note(
            f"it has no column of dates, so its rows are dated {dated.rows[1][0]} from its name or title"
        )
        layout = Layout(dated, source)
    blocks = layout.blocks()
    if not blocks and (unreadable := layout.unreadable_date()):
        row, heading, cell = unreadable
        if _MONTH_ALONE.fullmatch(cell.casefold()) and reading.key.startswith("series."):
            cause = "is a month with no day; set `date_format`, such as '%Y-%m'"
        elif _MONTH_ALONE.fullmatch(cell.casefold()):
            cause = "is a month, so these are monthly figures; download the daily series"
        elif re.search(r"[^\W\d]{3}", cell):
            cause = "cannot be read as a date. Months must be numbers or in English: write it as 2024-03-13"
        else:
            cause = "cannot be read as a date; set `date_format`, such as '%d/%m/%Y'"
        reading.fault(grid.place(row), f"{cell!r} in column {heading} {cause}")
    for block in blocks:
        yield _table(layout, block, reading, name)


class _Above(NamedTuple):
    """What stands over a block's body."""

    headings: list[list[Any]]
    """Rows with a cell for each column, nearest first."""
    titles: list[str]


def _above(layout: Layout, block: Block) -> _Above:
    """A row that says when or how the file was made is neither a heading nor a title."""
    span, is_spaced = block.columns, layout.grid.separator == " "
    rows = [
        row for row in layout.grid.rows[: block.first_row] if any(map(text_of, row[span.start : span.stop]))
    ]
    headings: list[list[Any]] = []
    titles, has_passed_the_main = [], False
    for distance, row in enumerate(reversed(rows)):
        key, own = (
            _cell(row, block.date_column),
            list(filter(None, map(text_of, row[span.start : span.stop]))),
        )
        is_main = role_of(key) == "date" and not has_passed_the_main
        if not is_main and (
            is_about_the_file(key)
            or (not is_spaced and len(own) == 1 and is_about_the_file(own[0].partition(":")[0]))
        ):
            continue
        # A title has one cell; in text split at spaces, only the last line above the body can be a heading.
        is_wide = not is_spaced and distance < _HEADING_ROWS and (not text_of(key) or len(own) > 1)
        if not distance or (is_wide and (not has_passed_the_main or not text_of(key) or names_a_series(key))):
            headings.append(row)
        elif not is_wide:
            titles.append(" ".join(own))
        has_passed_the_main |= is_main
    return _Above(headings, titles[::-1])


def _cell(row: list[Any], column: int) -> Any:
    return row[column] if column < len(row) else ""


def _labels(headings: list[list[Any]], block: Block) -> dict[int, list[Any]]:
    """Each column's headings.

    A name covers the fields to its right, as a merged cell does, or the one column beside its dates.
    """
    labels: dict[int, list[Any]] = {column: [] for column in block.columns}
    for row in headings:
        covering = ""
        for column, own in labels.items():
            is_field = any(role_of(each) in FIELD_ROLES or is_unrelated(text_of(each)) for each in own)
            is_the_only_value = not own and list(block.columns) == [block.date_column, column]
            if text_of(cell := _cell(row, column)):
                covering = "" if column == block.date_column and names_a_series(cell) else cell
                own.append(cell)
            elif text_of(covering) and (is_field or (is_the_only_value and role_of(covering) is None)):
                own.append(covering)
            else:
                covering = ""
    return labels


def _table(layout: Layout, block: Block, reading: Reading, name: str) -> Table:
    grid, (headings, titles) = layout.grid, _above(layout, block)
    rows, width = _body_rows(layout, block), max(map(len, headings), default=0)
    if layout.by_position and any(len(grid.rows[row]) > width for row in rows):
        headings = []  # they cannot be matched with the columns, which the user has named
    else:
        _check_widths(grid, reading, rows, width)
    body, all_labels = [grid.rows[row] for row in rows], _labels(headings, block)
    shortest = min(map(len, body), default=0)

    def column(index: int) -> Column:
        labels = all_labels[index]
        named = (
            [layout.by_position[index]]
            if index in layout.by_position
            else list(filter(None, map(layout.renamed, labels)))
        )
        cells = [row[index] for row in body] if index < shortest else [_cell(row, index) for row in body]
        return Column(
            tuple(named or labels),
            text_of(labels[0])[:60] if labels else str(index + 1),
            cells,
            index + 1,
            bool(named),
        )

    columns, date_column = {index: column(index) for index in block.columns}, block.date_column
    blank = [index for index, each in columns.items() if not each.labels and not any(each.cells)]

    def is_legend(index: int) -> bool:
        low, high = sorted((index, date_column))
        apart = any(low < gap < high for gap in blank)
        return apart and columns[index].role is None and not columns[index].has_numbers

    kept = [each for i, each in columns.items() if i != date_column and i not in blank and not is_legend(i)]
    table = Table(grid, layout.source, reading, rows, columns[date_column], kept, titles, name)
    _apply_where(table)
    return table


def _body_rows(layout: Layout, block: Block) -> list[int]:
    """Rows with a date, and rows with figures that lack one, so that those are reported and not lost."""
    grid, (first, date_column, span) = layout.grid, block
    seen: dict[Any, bool] = {}
    rows = []
    for number, row in enumerate(grid.rows[first:], start=first):
        cell = row[date_column] if date_column < len(row) else ""
        if cell not in seen:
            seen[cell] = layout.is_date(cell)
        if not seen[cell]:
            cells = row[span.start : span.stop]
            words = [word for each in cells if not is_number(each) and (word := heading_key(each))]
            is_note = grid.separator == " " and len(words) > 2
            is_footer = bool(words) and (_FOOTER.match(words[0]) or words[0].startswith("#") or is_note)
            if is_footer or not any(map(is_number, cells)):
                continue
        rows.append(number)
    return rows


def _check_widths(grid: CellGrid, reading: Reading, rows: list[int], width: int) -> None:
    """A row with too many or too few cells may have its figures under the wrong headings."""
    short = []
    for number in rows:
        if len(row := grid.rows[number]) == width or not width:
            continue
        if len(row) < width and grid.separator != " ":
            short.append(number)
        elif len(row) < width or any(map(text_of, row[width:])):
            advice = "name the columns by position, as in `columns: {2: 1M, 3: 3M}` or `{5: close}`"
            if grid.separator == ",":
                advice = f"a decimal comma needs quotes or another separator. Otherwise, {advice}"
            reading.fault(grid.place(number), f"has {len(row)} cells under {width} headings; {advice}")
    if grid.ends_mid_line and short == [len(grid.rows) - 1] and len(rows) > 1:
        reading.fault(
            grid.place(short[0]),
            "the file stops in the middle of this row, so its last figure may have lost digits. Download it "
            "again, or complete or delete the row",
        )
    elif 0 < len(short) < len(rows):
        reading.warnings.append(
            f"{reading.file}{grid.place(short[0])}: {len(short)} row(s) end early; the cells left out are "
            "read as missing"
        )


def _apply_where(table: Table) -> None:
    by_heading = {heading_key(column.heading): column for column in table.columns}
    for heading, wanted in table.source.where.items():
        if (column := by_heading.get(heading_key(heading))) is None:
            headings = (each.heading for each in table.columns)
            table.fault(None, f"`where` names no column {heading!r}. {suggest(heading, headings)}")
        else:
            table.keep([heading_key(cell) == heading_key(wanted) for cell in column.cells])
