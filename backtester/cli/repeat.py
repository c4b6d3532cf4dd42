"""The command that runs a saved run again."""

import sys
from collections.abc import Iterator
from pathlib import Path

from backtester.cli.terminal import say, say_if_simulated
from backtester.conventions.counts import counted
from backtester.jobs.rerun import open_saved, run_again
from backtester.store.differences import Change, ChangedTable

_MOST_FIGURES = 20
_MOST_CELLS = 6


def rerun(folder: Path, data_dir: Path | None) -> bool:
    """Returns whether the inputs, the code and the results were all as before."""
    saved = open_saved(folder, data_dir)
    changed = {name: change for name, change in saved.inputs.items() if change}
    say_if_simulated(saved.simulated)
    if saved.inputs:
        unchanged = len(saved.inputs) - len(changed)
        say(
            f"Data, with paths from {saved.document.data_folder.absolute()}: "
            f"{counted(unchanged, 'file')} unchanged."
        )
    for name, how in changed.items():
        say(f"  {name} {how}.")
    strategies = ", ".join(saved.code)
    if strategies:
        say(f"Running the code saved in {folder / 'code'}, for {strategies}.")
    sys.stdout.flush()
    repeat = run_again(saved)
    for strategy, file in repeat.unsaved_code:
        say(f"{strategy} used {file} as it is on disk now, for the run never did.")
    for change in repeat.versions:
        say(f"The version of {change.place[0]} was {change.was}, and is now {change.now}.")
    if repeat.summary:
        say(f"\nsummary.json differs in {counted(len(repeat.summary), 'place')}:")
        main_first = sorted(repeat.summary, key=lambda each: len(each.place))
        say("  " + "\n  ".join(_in_words(main_first, _MOST_FIGURES)))
    for table in repeat.tables:
        _show_table(table)
    has_same_inputs = not repeat.unsaved_code and not changed
    if repeat.tables:
        say("\nThe results differ.")
    elif repeat.summary:
        say("\nThe results differ, though every table is the same.")
    else:
        but = "" if has_same_inputs else ", though the inputs are not"
        say(f"\nThe summary and every table are the same as before{but}.")
    return repeat.is_same


def _show_table(table: ChangedTable) -> None:
    is_resized = table.rows_before != table.rows_now
    length = f"; it had {table.rows_before:,}, and has {table.rows_now:,}" if is_resized else ""
    say(f"\n{table.file} differs in {counted(table.differing_rows, 'row')}{length}.")
    for row in table.first_rows:
        alone = "is new" if table.rows_now > table.rows_before else "is gone"
        label = f" ({row.label})" if row.label else ""
        say(f"  row {row.number:,}{label}: {'; '.join(_in_words(row.cells, _MOST_CELLS)) or alone}")


def _in_words(changes: list[Change], most: int) -> Iterator[str]:
    for place, was, now in changes[:most]:
        yield f"{'.'.join(place)} was {_shown(was)}, now {_shown(now)}"
    if len(changes) > most:
        yield f"and {len(changes) - most:,} more"


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return counted(len(value), "item")
    return "blank" if value in (None, "") else str(value)
