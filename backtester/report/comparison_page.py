"""The page that compares saved runs."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.doubts import DOUBTS
from backtester.analysis.run_record import HEADLINE_FIRST, RunRecord, main_figures_of
from backtester.report.render import Page, number
from backtester.report.run_page import input_key, settings
from backtester.report.sections import sections_page
from backtester.studies.study import Chart, Section

_HASH_CHARACTERS = 12
_CHECKS = {
    "undoubted": "Under no flag",
    "at_next_quote": "A quote later",
    "clean_at_next_quote": "A quote later, without suspect trades",
    "breakeven_funding_bp": "Funding spread that wipes it out (bp)",
}
_OLDER = (
    "{} was saved without daily trading P&L, so its line, drawdown and returns include the interest on cash. "
    "Run it again to compare like with like."
)


def comparison_report(runs: Mapping[str, RunRecord]) -> Page:
    """A column for each strategy of each run."""
    columns: dict[str, dict[str, str]] = {}
    curves, verdicts, older = {}, [], []
    for run, result in runs.items():
        for name, each in result.summary["strategies"].items():
            label = f"{len(columns) + 1}. {run}: {name}" + " (simulated)" * result.summary["simulated"]
            columns[label] = _column(each)
            equity = result.equity[result.equity["strategy"] == name]
            if "trading_pnl" in equity:
                curves[f"{len(columns)}. {name}"] = equity.set_index("date")["trading_pnl"]
            else:
                curves[f"{len(columns)}. {name}, with interest"] = equity.set_index("date")["pnl"]
                older.append(run)
            verdicts.append(Section(label, " ".join(each["verdict"])))
    differences = _differences(runs)
    chart = Chart("equity", pd.DataFrame(curves), "", "In each run's currency")
    lacking = " ".join(_OLDER.format(run) for run in dict.fromkeys(older))
    sections = [
        *verdicts,
        Section("Trading P&L", lacking, charts=(chart,)),
        Section("Side by side", table=pd.DataFrame(columns).rename_axis("figure").reset_index()),
        Section(
            "Settings that differ",
            "" if len(differences) else "None.",
            differences if len(differences) else None,
        ),
    ]
    simulated = any(result.summary["simulated"] for result in runs.values())
    warnings = [f"{run}: {each}" for run, result in runs.items() for each in result.summary["warnings"]]
    return sections_page("Runs compared", ", ".join(runs), sections, warnings, simulated)


def _column(strategy: dict[str, Any]) -> dict[str, str]:
    """One strategy's figures as text, by label. An older run lacks the conclusion and the causes."""
    reality = strategy["reality"]
    words = {
        "conclusion": CONCLUSIONS.get(reality.get("conclusion"), "not measured"),
        "main cause": CAUSES.get(
            reality.get("main_cause"), "none" if "causes" in reality else "not measured"
        ),
        "currency": strategy["currency"],
    }
    figures = {key: main_figures_of(strategy)[key] for key in HEADLINE_FIRST}
    figures |= dict(
        zip(("95% interval, low", "95% interval, high"), reality.get("interval") or (None, None), strict=True)
    )
    figures |= {LINES[key]: amount for key, amount in strategy["attribution"].items()}
    figures |= {f"Gap: {label.lower()}": reality.get("causes", {}).get(key) for key, label in CAUSES.items()}
    figures |= {label: reality[key] for key, label in (DOUBTS | _CHECKS).items() if key in reality}
    return words | {
        key.replace("_", " "): number(value, 0 if isinstance(value, int) else 2)
        for key, value in (figures | strategy["risk"]).items()
    }


def _differences(runs: Mapping[str, RunRecord]) -> pd.DataFrame:
    """A row for each setting, input file, plug-in file or release on which the runs do not all agree."""
    given = pd.DataFrame({run: _given(result.manifest) for run, result in runs.items()}).fillna("")
    return given[given.nunique(axis=1) > 1].rename_axis("setting").reset_index(allow_duplicates=True)


def _given(manifest: dict[str, Any]) -> dict[str, str]:
    """All that went into a run. The demo's manifest holds a second run under `also`."""
    also = _given(manifest["also"]) if "also" in manifest else {}
    own = dict(settings(manifest)) | dict(_inputs(manifest)) | dict(_reading_options(manifest))
    return own | {f"also {key}": value for key, value in also.items()}


def _inputs(manifest: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each file by its name and the start of its hash, since a file can change and keep its name."""

    def told(file: str, sha256: str) -> str:
        return f"{file} (SHA-256 {sha256[:_HASH_CHARACTERS]})"

    files: dict[str, list[str]] = {}
    for row in manifest.get("inputs", ()):
        files.setdefault(input_key(row), []).append(told(row["file"], row["sha256"]))
    for key, each in files.items():
        yield f"input {key}", ", ".join(each)
    for name, strategy in manifest["strategies"].items():
        yield f"code of {name}", ", ".join(told(*pair) for pair in strategy.get("source_sha256", {}).items())
    for package, version in manifest.get("versions", {}).items():
        yield f"version of {package}", version


def _reading_options(manifest: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The options such as `units` and `only`, with which one file can give different data."""
    entries = {f"markets.{name}.": each for name, each in (manifest["config"].get("markets") or {}).items()}
    for prefix, entry in (entries or {"": manifest["config"]}).items():
        yield from ((prefix + key, value) for key, value in _options_in(entry["data"]))


def _options_in(data: dict[str, Any]) -> Iterator[tuple[str, str]]:
    blocks = data | {f"series.{name}": sources for name, sources in data.get("series", {}).items()}
    for key, sources in blocks.items():
        for position, source in enumerate(sources if isinstance(sources, list) else ()):
            for option, value in source.items():
                if option != "path" and value:
                    place = f"data.{key}.{position}" if len(sources) > 1 else f"data.{key}"
                    yield f"{place}.{option}", value if isinstance(value, str) else json.dumps(value)
