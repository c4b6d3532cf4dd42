"""The morning sheet as a page: the terminal's words and tables, with the book first, and a chart."""

from backtester.analysis.daily import running_lines
from backtester.analysis.morning import Morning
from backtester.exhibits.sections import Chart, Section
from backtester.exhibits.tables import Table
from backtester.report.render import Page
from backtester.report.sections import sections_page
from backtester.wording.blocks import Blocks, Columns
from backtester.wording.morning_sheet import books_in_words, markets_in_words, opening_words


def morning_report(sheet: Morning) -> Page:
    sections = _sections(books_in_words(sheet))
    if len((lines := running_lines(sheet.explained)).columns):
        sections.append(Section("Each line so far", charts=(Chart("daily", lines, "", sheet.currency),)))
    sections += _sections(markets_in_words(sheet))
    subtitle = " ".join(each if isinstance(each, str) else str(each[0]) for each in opening_words(sheet))
    return sections_page(f"The book on {sheet.date}", subtitle, sections, sheet.warnings, sheet.simulated)


def _sections(blocks: Blocks) -> list[Section]:
    """A line that follows an empty one, and is neither indented nor a sentence, is a heading."""
    sections, title, text = [], "", list[str]()
    for block in blocks:
        if isinstance(block, Columns):
            headings, *rows = ([str(cell) for cell in row] for row in block.rows)
            table = Table(headings, [place >= block.left for place in range(len(headings))], rows)
            sections.append(Section(title, " ".join(text), table))
            title, text = "", []
        elif isinstance(block, str) and block.startswith("\n") and block[1] != " " and block[-1] != ".":
            sections.append(Section(title, " ".join(text)))
            title, text = block.strip(), []
        else:
            text.append((block if isinstance(block, str) else block.text).strip())
    return [*sections, Section(title, " ".join(text).strip())]
