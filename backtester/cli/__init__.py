"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import gc
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backtester.cli.stopping import clearing_up_when_stopped
from backtester.cli.streams import Guarded
from backtester.cli.terminal import say, warn
from backtester.conventions.collecting import collecting_seldom
from backtester.conventions.errors import OUT_OF_MEMORY, BacktesterError
from backtester.conventions.version import VERSION

if TYPE_CHECKING:
    from backtester.jobs.arguments import ConfigSource

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
strategy_app = typer.Typer(no_args_is_help=True, help="Work on plug-ins.", rich_markup_mode=None)
app.add_typer(strategy_app, name="strategy")

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML config.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder to write. By default, one under reports/.")
]
DataDir = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where data paths start. By default, the config's folder.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Gives a dotted key a YAML value; repeatable."),
]
Day = Annotated[str | None, typer.Option(metavar="DAY", help="As 1987-10-20. By default, the newest day.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the text.")]
Project = Annotated[Path, typer.Option("--dir", metavar="DIR", help="The project's folder.")]


def _opened(config: Path, data_dir: Path | None, settings: list[str] | None) -> "ConfigSource":
    from backtester.jobs.arguments import open_document

    return open_document(config, data_dir).with_settings(settings or [])


def _version(wanted: bool) -> None:
    if wanted:
        print(f"stir-backtester {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Backtest arbitrage between short-term interest-rate futures and the cash curve."""


@app.command()
def demo(out: Out = None) -> None:
    """Show a real gap, a bet and an artefact, on simulated data."""
    from backtester.cli import runs

    runs.demo(out or Path("reports/demo"))


@app.command()
def run(
    config: Config,
    out: Out = None,
    data_dir: DataDir = None,
    settings: Settings = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html and its charts.")] = False,
    xlsx: Annotated[
        bool, typer.Option("--xlsx", help="Also write result.xlsx, with a sheet a table.")
    ] = False,
    as_json: Json = False,
    by_contract: Annotated[
        bool, typer.Option("--by-contract", help="Also print each contract's annualised profit.")
    ] = False,
) -> None:
    """Run a backtest, and print its verdict and totals."""
    from backtester.cli import runs

    document, out = _opened(config, data_dir, settings), out or Path("reports", config.stem)
    runs.run(document, out, report=not no_report, xlsx=xlsx, as_json=as_json, by_contract=by_contract)


@app.command()
def price(
    config: Config,
    date: Day = None,
    data_dir: DataDir = None,
    settings: Settings = None,
    as_json: Json = False,
    market: Annotated[
        str | None, typer.Option(metavar="NAME", help="An entry of `markets`. By default, the first.")
    ] = None,
) -> None:
    """Show one day's pricing sheet: dates, rates, band, legs and sizes."""
    from backtester.cli import sheets

    sheets.price(_opened(config, data_dir, settings), date, market, as_json)


@app.command()
def today(
    config: Config,
    date: Day = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write it as a page.")] = None,
    data_dir: DataDir = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Show one day's gaps, policy path, orders, open trades and risk, and the last days explained."""
    from backtester.cli import sheets

    sheets.today(_opened(config, data_dir, settings), date, out, as_json)


@app.command()
def rerun(
    run_dir: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A saved run or sweep.")],
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where its data paths start. By default, it is sought nearby."),
    ] = None,
) -> None:
    """Repeat a saved run or sweep on its own code, and say what differs. The status is 1 if it does."""
    from backtester.cli import repeat

    raise typer.Exit(0 if repeat.rerun(run_dir, data_dir) else 1)


@app.command()
def check(
    config: Config,
    out: Out = None,
    data_dir: DataDir = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Say how each file was read, and audit the data."""
    from backtester.cli import data

    data.check(_opened(config, data_dir, settings), out or Path("reports", f"{config.stem}-check"), as_json)


@app.command()
def report(
    run_dirs: Annotated[list[Path], typer.Argument(metavar="RUN_DIR...", help="Saved runs.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="By default, the run's own report.html; for a window, a file beside the run's folder.",
        ),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DAY", help="Draw a window from this day, as 2007-08-09.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="DAY", help="Draw a window up to this day, included.")
    ] = None,
) -> None:
    """Rebuild a saved run's report, draw a window of it, or compare several runs."""
    from backtester.jobs.arguments import Window
    from backtester.jobs.reports import write_pages

    window = None if start is None and end is None else Window.of(start, end, ("--from", "--to"))
    say(f"Wrote {write_pages(run_dirs, out, window)}")


@app.command()
def study(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help="mispricing, forward_futures, convexity_sign, bill_forwards or gaps."
        ),
    ],
    config: Config,
    out: Out = None,
    data_dir: DataDir = None,
    settings: Settings = None,
    latex: Annotated[bool, typer.Option("--latex", help="Also write each table as LaTeX.")] = False,
) -> None:
    """Make a paper's tables from the config's data, or study its gap by era and horizon."""
    from backtester.cli import research

    out = out or Path("reports", f"{config.stem}-{name}")
    research.study(name, _opened(config, data_dir, settings), out, latex)


@app.command()
def sweep(
    config: Config,
    out: Out = None,
    data_dir: DataDir = None,
    settings: Settings = None,
    jobs: Annotated[int, typer.Option(min=1, max=1024, metavar="N", help="Local processes.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, in place of --jobs.")
    ] = None,
) -> None:
    """Run a grid of backtests. After an interruption, the same command resumes."""
    from backtester.cli import research

    out = out or Path("reports", f"{config.stem}-sweep")
    research.sweep(_opened(config, data_dir, settings), out, jobs, scheduler)


@app.command()
def simulate(
    config: Annotated[
        Path | None, typer.Argument(metavar="[CONFIG]", help="A config with data.simulate.")
    ] = None,
    out: Out = None,
    market: Annotated[str | None, typer.Option(metavar="NAME", help="By default, eurodollar.")] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The same seed gives the same market.")
    ] = None,
    days: Annotated[int | None, typer.Option(metavar="N", help="Business days; by default 500.")] = None,
    settings: Settings = None,
) -> None:
    """Write a simulated market, with a config that runs on it. --set takes any key of data.simulate."""
    from backtester.jobs.simulate import simulate_files

    options = {"market": market, "data.simulate.seed": seed, "data.simulate.days": days}
    simulate_files(config, options, settings or [], out := out or Path("reports/simulated"))
    say(f"Wrote a simulated market to {out}. Try: backtester run {out / 'config.yaml'}")


@app.command()
def fetch(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME...", help="sofr, effr, bills, auctions, estr or sonia."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")] = Path("data"),
    list_names: Annotated[
        bool, typer.Option("--list", help="Show each name with its publisher and terms.")
    ] = False,
) -> None:
    """Download official rates from their publishers, or bring them up to date."""
    from backtester.cli import fetching

    if bool(names) == list_names:
        raise BacktesterError("give either the names to fetch, as in `backtester fetch sofr`, or --list")
    if not names:
        fetching.list_names()
    elif not fetching.fetch_each(names, out):
        raise typer.Exit(2)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Start a project folder that runs at once."""
    from backtester.plugins.starter_files import project_files, write_new

    for path in write_new(folder, project_files()):
        say(f"Wrote {path}")
    say(f"\nTry: cd {folder} && backtester run configs/backtest.yaml")


@app.command()
def schema() -> None:
    """Print the config's JSON Schema, for editors."""
    from backtester.config.schema import config_schema

    print(json.dumps(config_schema(), indent=1))


@strategy_app.command("list")
def list_strategies(folder: Project = Path()) -> None:
    """Show the local, bundled and installed strategies."""
    from backtester.cli import authors

    authors.list_strategies(folder)


@strategy_app.command("new")
def new_strategy(name: Annotated[str, typer.Argument(metavar="NAME")], folder: Project = Path()) -> None:
    """Write a working strategy and its test."""
    from backtester.plugins.starter_files import strategy_files, write_new

    for path in (paths := write_new(folder, strategy_files(name))):
        say(f"Wrote {path}")
    say(f"\nAdd `- use: {paths[0].stem}` under `strategies` in a config.")


@strategy_app.command("check")
def check_strategies(
    config: Config,
    data_dir: DataDir = None,
    settings: Settings = None,
    samples: Annotated[
        int, typer.Option(min=1, metavar="N", help="Dates at which to cut off and alter the future.")
    ] = 9,
) -> None:
    """Check the config's strategies for look-ahead and repeatability."""
    from backtester.cli import authors

    authors.check(_opened(config, data_dir, settings), samples)


def invoke(arguments: list[str]) -> int:
    """Runs one command, and returns its exit status.

    By default a job on `NAME.yaml` writes the folder `reports/NAME`, or `NAME-check`, `NAME-sweep` and the
    like.

    The exit status is 0 on success, findings included. It is 2 for a fault in the config, the data, a plug-in
    or the output folder. Results go to standard output. Warnings go to standard error, as does a progress bar
    once a job in a terminal has taken two seconds.

    With `--json`, standard output has one JSON object and nothing else, or nothing at all after a fault. What
    a plug-in prints goes to standard error. A table is a list of rows, a date is ISO text, and a missing
    figure is `null`.
    """
    with redirect_stdout(Guarded(sys.stdout)) as output, redirect_stderr(Guarded(sys.stderr)):
        status = _status_of(arguments)
        output.flush()
        if isinstance(output.failure, BrokenPipeError):  # the reader had seen enough, as `head` does
            return status or 1
        if output.failure:
            return _fail(f"cannot write to standard output: {output.failure.strerror}. No file is affected")
    return status


def _status_of(arguments: list[str]) -> int:
    try:
        app(arguments, prog_name="backtester")
    except SystemExit as stop:
        return int(stop.code or 0)
    except BacktesterError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        pass  # the message waits until the error, and all that its frames hold, is let go
    else:
        return 0
    return _fail(OUT_OF_MEMORY)


def _fail(message: str) -> int:
    warn(f"error: {message}")
    return 2


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    with clearing_up_when_stopped(), collecting_seldom():
        status = invoke(sys.argv[1:])
        gc.freeze()  # or all that was made would be looked through once more, on the way out
    sys.exit(status)
