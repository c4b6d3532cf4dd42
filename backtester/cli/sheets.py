"""The commands that show one day: its pricing sheet, and the morning sheet."""

from contextlib import nullcontext
from pathlib import Path

from backtester.analysis.day_sheet import DaySheet
from backtester.analysis.morning import Morning
from backtester.cli.as_json import print_json
from backtester.cli.streams import output_to_errors
from backtester.cli.terminal import paragraph, say, say_if_simulated, table, warn_of
from backtester.jobs import today as job
from backtester.jobs.arguments import ConfigSource, as_date
from backtester.jobs.price import price_day
from backtester.wording.blocks import Blocks, Columns, Paragraph
from backtester.wording.morning_sheet import morning_in_words
from backtester.wording.pricing_sheet import prices_in_words


def price(config: ConfigSource, when: str | None, market: str | None, as_json: bool) -> None:
    sheet = price_day(config, None if when is None else as_date(when, "--date"), market)
    _show(sheet, prices_in_words(sheet), as_json)


def today(config: ConfigSource, when: str | None, out: Path | None, as_json: bool) -> None:
    day = None if when is None else as_date(when, "--date")
    with output_to_errors() if as_json else nullcontext():  # a plug-in may print
        sheet = job.today(config, date=day, out=out).sheet
    _show(sheet, morning_in_words(sheet), as_json)
    if out and not as_json:
        say(f"\nWrote {out}")


def _show(sheet: DaySheet | Morning, words: Blocks, as_json: bool) -> None:
    if as_json:
        print_json(sheet._asdict())
    else:
        say_if_simulated(sheet.simulated)
        for block in words:
            if isinstance(block, Columns):
                table(*block)
            elif isinstance(block, Paragraph):
                paragraph(*block)
            else:
                say(block)
    warn_of(sheet.warnings)
