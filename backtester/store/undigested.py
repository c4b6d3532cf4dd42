"""What can be checked in a folder or a page from release 1.0.0, which recorded no digests.

That release spelled each value in one way only, and a spreadsheet or an editor seldom keeps to it. The
layouts here are facts about files that users have stored, so they must not follow the present writers.
"""

import base64
import io
import json
import math
import re
from pathlib import Path

import pandas as pd
import yaml

from backtester.store.digests import BARE_GENERATOR_TAG, unix_lines
from backtester.store.manifest import Manifest

_PAGE_START = f'<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n{BARE_GENERATOR_TAG}\n'
_PAGE_END = "</section>\n</body>\n</html>"
_CHART_START = re.compile(
    rb"\x89PNG\r\n\x1a\n\0\0\0\rIHDR.{17}\0\0\0\tpHYs(\0\0\x11\xb0){2}.{9}IDAT", re.DOTALL
)
"""No metadata but the resolution, which is 115 dots an inch, or 0x11B0 a metre."""

_DATE, _WHOLE, _DECIMAL, _FLAG = r"\d{4}-\d\d-\d\d", r"-?\d+", r"-?(\d+\.\d+|inf)", "true|false"
_ANY_TEXT = "(?s).*"


def _columns(names: str, spelling: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), spelling)


_SPELLINGS = {
    **_columns("strategy contract side status financing kind account outcome reason action name", _ANY_TEXT),
    **_columns("source series detail field error", _ANY_TEXT),
    **_columns("date signal_date entry_date end_date start end maturity delivery", _DATE),
    **_columns("train_start train_end test_start test_end", _DATE),
    **_columns("unwound suspect suspect_quote across_year_end wide_tenor_gap persistent_gap stale", _FLAG),
    "bucket": r"0-3|3-6|6-9|9\+",
}
"""By column. Any other column holds only whole numbers, or only decimals."""
_HEADINGS = {
    "findings.csv": "date|source|series|kind|detail|suspect",
    "changes.csv": "date|source|series|field|old|new",
    "sweep.csv": "strategy|trades|promised|realised|unrealised|cash_interest|rounding|pnl|sharpe|error",
    "walk_forward.csv": "fold|strategy|(train|test)_(start|end)|(in|out_of)_sample_\\w+|error",
}
"""Of the tables whose columns no manifest lists."""
_SIMULATED_HEADINGS = r"date|contract|maturity|delivery|open|high|low|close|discount|bid|ask|ON|\d+[DWMY]"
_CHUNK_ROWS = 100_000


class _ChangeError(Exception):
    """Says how a file differs from any that the release could have written."""


def is_undigested_page(page: bytes) -> bool:
    """Whether this begins and ends as the release's pages did, and like them has no comment."""
    page = unix_lines(page).rstrip()
    return page.startswith(_PAGE_START.encode()) and page.endswith(_PAGE_END.encode()) and b"<!--" not in page


def is_chart_on_page(image: bytes, page: bytes) -> bool:
    """Whether the page shows this very image, as a page does each of the charts written with it."""
    return b'base64,%b"' % base64.b64encode(image) in page


def looks_like_a_chart(image: bytes) -> bool:
    """Whether the image is encoded as the release's charts were, for when its page is gone."""
    return _CHART_START.match(image) is not None and image.endswith(b"IEND\xaeB`\x82")


def sign_of_change(path: Path, manifest: Manifest) -> str | None:
    """What shows that a table, summary or config has changed, as a clause; or None if nothing does."""
    try:
        content = unix_lines(path.read_bytes())
        if path.suffix == ".csv":
            _check_table(path, content, manifest)
        elif path.name == "summary.json":
            _check_summary(content, manifest)
        elif path.name == "config.yaml":
            _check_simulated_config(content, manifest)
    except _ChangeError as change:
        return str(change)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, yaml.YAMLError):
        return "it no longer has the layout that was written"
    return None


def _check_summary(content: bytes, manifest: Manifest) -> None:
    summary = json.loads(content)
    names = [*manifest["strategies"], *manifest.get("also", {}).get("strategies", ())]
    if (
        set(summary) != {"format", "simulated", "warnings", "strategies"}
        or list(summary["strategies"]) != names
    ):
        raise _ChangeError("its keys are not those that were written")


def _check_simulated_config(content: bytes, manifest: Manifest) -> None:
    """The config said nothing that the names of the data files do not, so it can be written again."""
    market = yaml.safe_load(content)["market"]
    name = re.sub("[^A-Za-z0-9_]", "_", market) if isinstance(market, str) else r"\w+"
    data: dict[str, object] = {"simulated": True}
    for key in ("curve", "overnight", "bills", "futures"):
        for file in manifest["files"]:
            if re.fullmatch(f"simulated_{name}_{key}.csv", file):
                data[key] = file
    use = "tbill_discount" if "bills" in data else "term_carry"
    config = {"market": market, "data": data, "strategies": [{"use": use}]}
    if content != yaml.safe_dump(config, sort_keys=False).encode():
        raise _ChangeError("it is not the config that goes with these data files")


def _check_table(path: Path, content: bytes, manifest: Manifest) -> None:
    """Raises `_ChangeError` at the first sign that release 1.0.0 did not write the table so."""
    if content.startswith(b"\xef\xbb\xbf"):
        raise _ChangeError("it begins with a byte-order mark, as a spreadsheet saves it")
    if not content.endswith(b"\n"):
        raise _ChangeError("its last line is cut short")
    if manifest["kind"] == "study" and content == b"\n":  # a table that the data could not support
        return
    headings, rows, cells = _distinct_cells(content)
    grid = manifest["config"]["sweep"]["grid"] if manifest["kind"] == "sweep" else {}
    _check_headings(path, [each for each in headings if each not in grid], manifest)
    _check_rows(path, rows, manifest)
    for heading, values in zip(headings, cells, strict=True):
        if manifest["kind"] == "study":
            _check_study_column(heading, values)
        elif heading not in grid:
            _check_column(heading, values - {""})
    if manifest["kind"] == "run":
        _check_figures(path, content)


def _distinct_cells(content: bytes) -> tuple[list[str], int, list[set[str]]]:
    """A table's headings, its count of rows, and each column's distinct cells as they are spelled."""
    headings: list[str] = []
    cells: list[set[str]] = []
    rows = 0
    for chunk in pd.read_csv(
        io.BytesIO(content), header=None, dtype=object, na_filter=False, chunksize=_CHUNK_ROWS
    ):
        if not headings:
            headings, chunk = chunk.iloc[0].tolist(), chunk.iloc[1:]
            cells = [set() for _ in headings]
        rows += len(chunk)
        for values, (_, column) in zip(cells, chunk.items(), strict=True):
            values.update(column.unique())
    return headings, rows, cells


def _check_headings(path: Path, headings: list[str], manifest: Manifest) -> None:
    if manifest["kind"] == "run":
        written = manifest["columns"][path.stem]
        if missing := [each for each in written if each not in headings]:
            raise _ChangeError(f"it has no column {missing[0]!r}")
        added = [each for each in headings if each not in written]
        if not added and headings != written:
            raise _ChangeError("its columns are not in the order that was written")
    else:
        known = (
            _SIMULATED_HEADINGS if manifest["kind"] == "simulation" else _HEADINGS.get(path.name, _ANY_TEXT)
        )
        added = [each for each in headings if not re.fullmatch(known, each)]
    if added:
        raise _ChangeError(f"it has gained the column {added[0]!r}")


def _check_rows(path: Path, rows: int, manifest: Manifest) -> None:
    if manifest["kind"] == "run":
        written = manifest["rows"][path.stem]
    elif path.name == "sweep.csv":
        config = manifest["config"]
        grid = config["sweep"]["grid"]
        points = math.prod(map(len, grid.values()))
        may_vary_in_number = any(re.fullmatch(r"strategies(\.[^.]*)?", key) for key in grid)
        written = max(rows, points) if may_vary_in_number else points * len(config["strategies"])
    else:
        return
    if rows != written:
        raise _ChangeError(f"it has {rows:,} rows, and {written:,} were written")


def _check_column(heading: str, values: set[str]) -> None:
    if (spelling := _SPELLINGS.get(heading)) is None:
        spelling = _DECIMAL if any("." in value or "inf" in value for value in values) else _WHOLE
    is_spelled = re.compile(spelling).fullmatch
    if odd := [value for value in values if not is_spelled(value)]:
        raise _ChangeError(f"its column {heading!r} holds {min(odd)[:40]!r}, which is not how it was spelled")


def _check_study_column(heading: str, values: set[str]) -> None:
    """A study's columns vary and mix words with figures, so only a spreadsheet's own spellings tell."""
    respelled = re.compile(
        r"TRUE|FALSE|WAHR|FALSCH|\d\d?[/.]\d\d?[/.]\d{2,4}|-?[$€£][\d,.]+|-?[\d.]+E[+-]\d+"
    )
    if odd := [value for value in values if respelled.fullmatch(value)]:
        raise _ChangeError(f"its column {heading!r} holds {min(odd)!r}, as a spreadsheet spells it")


def _check_figures(path: Path, content: bytes) -> None:
    """Holds the money in a run's tables against the totals that were written elsewhere."""
    if path.stem == "journal":
        journal = pd.read_csv(io.BytesIO(content), usecols=["entry", "amount"])
        if len(journal) and journal.groupby("entry")["amount"].sum().abs().max() > 0.005:
            raise _ChangeError("one of its entries no longer sums to zero")
    elif path.stem in ("trades", "equity"):
        table = pd.read_csv(
            io.BytesIO(content), dtype={"strategy": str}, keep_default_na=False, na_values=[""]
        )
        try:
            strategies = json.loads(path.with_name("summary.json").read_bytes())["strategies"].values()
        except FileNotFoundError:
            return
        if path.stem == "trades":
            totals = {key: table[key].astype(float).sum() for key in ("promised", "realised")}
        else:
            totals = {"pnl": table.groupby("strategy")["pnl"].last().sum()}
        rounded_figures = len(strategies) + (len(table) if path.stem == "trades" else 0)
        for key, total in totals.items():
            stated = sum(each[key] for each in strategies)
            if not math.isclose(total, stated, rel_tol=1e-9, abs_tol=0.01 * rounded_figures):
                raise _ChangeError(f"its {key} comes to {total:,.2f}, and summary.json has {stated:,.2f}")
