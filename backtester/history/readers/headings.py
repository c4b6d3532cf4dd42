"""From a grid to its tables: each block's headings, its titles and the rows of its body."""

import re
from collections.abc import Iterator
from itertools import pairwise

from backtester.conventions.errors import suggest
from backtester.history.readers import reshaping, roles
from backtester.history.readers.blocks import Block, Layout
from backtester.history.readers.cell_grid import CellGrid
from backtester.history.readers.cells import folded, is_number
from backtester.history.readers.roles import role_of
from backtester.history.readers.source import Reading, Source
from backtester.history.readers.tables import Column, DatedTable, Wanted

_HEADING_ROWS = 12
_FOOTER = re.compile(r"#|(grand |sub)?total|sum|average|avg|mean|median|min|max|count|row|record|source")
_MONTH_ALONE = re.compile(r"\d{4}[-/m]\d\d?|\d\d?/\d{4}|[a-z]{3,9}[ -]\d{4}|\d{4}[ -][a-z]{3,9}")


def find_tables(
    grid: CellGrid, source: Source, reading: Reading, wanted: Wanted, name: str
) -> Iterator[DatedTable]:
    """The grid's tables, which may stand side by side or one above another. `name` is its file's."""
    for layout in reshaping.unstacked(Layout(reshaping.with_dates_joined(grid), source)):
        if turned := reshaping.upright(layout):
            reading.note("its dates run across the top")
            layout = Layout(turned, source)
        elif dated := reshaping.dated_by_caption(layout, name):
            reading.note(f"it has no column of dates, so its name or title dates its rows {dated.rows[1][0]}")
            layout = Layout(dated, source)
        if not (blocks := layout.blocks()):
            _refuse_unreadable_dates(layout, reading)
        for block in blocks:
            yield _table(layout, block, reading, wanted, name)


def _refuse_unreadable_dates(layout: Layout, reading: Reading) -> None:
    """Names the first cell under a heading of dates, if there is one."""
    pairs = (pair for cells in layout.top for pair in enumerate(pairwise(cells), 1))
    for row, (heading, cell) in pairs:
        if not (cell and layout.heads_dates(heading)):
            continue
        if _MONTH_ALONE.fullmatch(cell.casefold()) and reading.key.startswith("series."):
            cause = "is a month with no day; set `date_format`, such as '%Y-%m'"
        elif _MONTH_ALONE.fullmatch(cell.casefold()):
            cause = "is a month, so these are monthly figures; download the daily series"
        elif re.search(r"[^\W\d]{3}", cell):
            cause = "cannot be read as a date. Months must be numbers or in English: write it as 2024-03-13"
        else:
            cause = "cannot be read as a date; set `date_format`, such as '%d/%m/%Y'"
        reading.fault(layout.grid.place(row), f"{cell[:40]!r} in column {heading} {cause}")
        return


def _table(layout: Layout, block: Block, reading: Reading, wanted: Wanted, name: str) -> DatedTable:
    grid, source = layout.grid, layout.source
    headings, titles = _above(grid, block)
    rows = _body_rows(layout, block, headings)
    body, width = [grid.rows[row] for row in rows], max(map(len, headings), default=0)
    if source.columns and layout.by_position and any(len(row) > width for row in body):
        headings, width = [], 0  # they cannot be matched with the columns, which the user has named
    end = block.columns.stop
    padded = [row if len(row) >= end else row + [""] * (end - len(row)) for row in body]
    columns = {}
    for index, labels in _labels(headings, block).items():
        named = list(filter(None, map(source.name_for, labels)))
        if source.columns and index in layout.by_position:
            named = [layout.by_position[index]]
        heading, cells = labels[0][:60] if labels else str(index + 1), [row[index] for row in padded]
        columns[index] = Column(tuple(named or labels), heading, cells, index + 1, bool(named))
    blank = [index for index, each in columns.items() if not each.labels and not any(each.cells)]

    def is_legend(index: int) -> bool:
        is_apart = any(min(index, block.date_column) < gap < max(index, block.date_column) for gap in blank)
        return is_apart and columns[index].role is None and not columns[index].has_numbers

    date = columns.pop(block.date_column)
    kept = [each for index, each in columns.items() if index not in blank and not is_legend(index)]
    table = DatedTable(grid, source, reading, wanted, rows, date, kept, titles, name)
    _check_widths(table, width)
    _apply_where(table)
    return table


def _above(grid: CellGrid, block: Block) -> tuple[list[list[str]], list[str]]:
    """The rows of headings over a block's body, nearest first, and its titles.

    A row that says when or how the file was made is neither.
    """
    span, is_spaced = slice(block.columns.start, block.columns.stop), grid.separator == " "
    rows = [row for row in grid.rows[: block.first_row] if any(row[span])]
    headings, titles, has_passed_the_main = [], [], False
    for distance, row in enumerate(reversed(rows)):
        key, own = _cell(row, block.date_column), list(filter(None, row[span]))
        is_main = role_of(key) == "date" and not has_passed_the_main
        topic = own[0].partition(":")[0] if len(own) == 1 and not is_spaced else key
        if not is_main and roles.is_about_the_file(topic):
            continue
        # A title has one cell; in text split at spaces, only the last line above the body can be a heading.
        is_wide = not is_spaced and distance < _HEADING_ROWS and (not key or len(own) > 1)
        if not distance or (is_wide and (not has_passed_the_main or not key or roles.names_a_series(key))):
            headings.append(row)
        elif not is_wide:
            titles.append(" ".join(own))
        has_passed_the_main |= is_main
    return headings, titles[::-1]


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _labels(headings: list[list[str]], block: Block) -> dict[int, list[str]]:
    """Each column's headings.

    A name covers the fields to its right, as a merged cell does, or the one column beside its dates.
    """
    labels: dict[int, list[str]] = {column: [] for column in block.columns}
    for row in headings:
        covering = ""
        for column, own in labels.items():
            is_field = any(role_of(each) in roles.FIELD_ROLES or roles.is_unrelated(each) for each in own)
            is_the_only_value = not own and block.columns == range(block.date_column, block.date_column + 2)
            if cell := _cell(row, column):
                covering = "" if column == block.date_column and roles.names_a_series(cell) else cell
                own.append(cell)
            elif covering and (is_field or (is_the_only_value and role_of(covering) is None)):
                own.append(covering)
            else:
                covering = ""
    return labels


def _body_rows(layout: Layout, block: Block, headings: list[list[str]]) -> list[int]:
    """Rows with a date, and rows with figures that lack one, so that those are reported and not lost."""
    grid, (first, column, span) = layout.grid, block

    def has_figures(row: list[str]) -> bool:
        cells = row[span.start : span.stop]
        words = [folded(cell) for cell in cells if cell and not is_number(cell)]
        is_note = grid.separator == " " and len(words) > 2
        is_footer = is_note or any(map(_FOOTER.match, words[:1]))
        return any(map(is_number, cells)) and not is_footer and row not in headings

    others = {row for row in layout.undated_rows(column) if not has_figures(grid.rows[row])}
    return [row for row in range(first, len(grid.rows)) if row not in others]


def _check_widths(table: DatedTable, width: int) -> None:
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
        table.warn(f"{len(short)} row(s) end early; the cells left out are read as missing", short[0])


def _apply_where(table: DatedTable) -> None:
    by_heading = {folded(column.heading): column for column in table.columns}
    for heading, wanted in table.source.where.items():
        if column := by_heading.get(folded(heading)):
            table.keep([folded(cell) == folded(wanted) for cell in column.cells])
        else:
            hint = suggest(heading, (each.heading for each in table.columns))
            table.fault(f"`where` names no column {heading!r}. {hint}")
