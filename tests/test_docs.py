"""Every command in the manual runs, on the files that its page gives, and prints what the page shows."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

import backtester
from backtester.config.model import Config
from backtester.config.schema import config_schema
from backtester.config.yaml_text import parse_yaml
from backtester.history.readers.source import Source
from manual import references
from tests.helpers import ROOT
from tests.publishers import Publishers, serving

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WRITTEN = [page for page in PAGES if page.parent.name != "reference"]
WITH_BLOCKS = [page for page in PAGES if "```" in page.read_text()]


@pytest.fixture
def one_futures_file(cli, monkeypatch):
    """Simulated SR3 and ZQ in one file, with one planted gap; ZQ's swaps; and a local server of fixings."""
    gap = {"date": "2023-03-01", "contract": "SR3U2023", "size_bp": 20}
    simulations = {
        "sofr_3m": {"start": "2023-01-03", "days": 120, "gaps": [gap]},
        "fed_funds": {"rates_from": "sofr_3m"},
    }
    markets = {name: {"market": name, "data": {"simulate": each}} for name, each in simulations.items()}
    sofr, fed_funds = map(backtester.load({"markets": markets}).of, markets)
    pd.concat([sofr.futures, fed_funds.futures]).to_csv("futures.csv", index=False)
    fed_funds.curve.to_csv("ois.csv", index=False)
    publishers = Publishers()
    for name, data in (("sofr", sofr), ("effr", fed_funds)):
        fixings = data.overnight
        publishers.overnight[name] = dict(
            zip(fixings["date"].dt.date, fixings["ON"].astype(str), strict=True)
        )
    with serving(monkeypatch, publishers):
        yield


def output_of(cli, line):
    """Runs one line of a page, which must succeed."""
    program, *arguments = shlex.split(os.path.expandvars(line), comments=True)
    if program == "cd":
        return os.chdir(*arguments) or ""
    if (program, arguments) == ("make", ["demo"]):
        program = "backtester"  # which is all that the target runs, once it has installed
    if program == "backtester":
        status, out, err = cli(*arguments)
    else:
        # Another make target would install and run this suite again, so make only plans it.
        commands = {
            "python": [sys.executable],
            "pytest": [sys.executable, "-m", "pytest"],
            "make": ["make", "-n", "-C", ROOT],
        }
        done = subprocess.run([*commands[program], *arguments], capture_output=True, text=True)
        status, out, err = done.returncode, done.stdout, done.stderr
    assert status == 0, (line, out, err)
    return out


def is_excerpt(shown, printed):
    """Whether they have the same words, however wrapped, with `...` standing for any that are cut."""
    words = (r"(?:\S+ )*?" if word == "..." else re.escape(f"{word} ") for word in shown.split())
    return bool(re.fullmatch("".join(words), "".join(f"{word} " for word in printed.split())))


def test_an_excerpt_marks_every_cut_and_changes_no_figure():
    printed = "38 trades made\n  $13,508 in all"
    assert is_excerpt("... made $13,508 ...", printed)
    assert not any(
        is_excerpt(shown, printed)
        for shown in ("... $13,50 ...", "38 made ...", "... made", "... all ... 38")
    )


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize("page", WITH_BLOCKS, ids=lambda page: page.name)
def test_a_pages_commands_run(cli, request, monkeypatch, page):
    text = page.read_text()
    if "$BACKTESTER_MARKET_DATA" in text:
        monkeypatch.setenv("BACKTESTER_MARKET_DATA", str(request.getfixturevalue("market_data")))
    if page.name != "tutorial.md":
        for folder in ("configs", "data", "strategies"):
            shutil.copytree(ROOT / folder, folder)
    if "futures.csv, " in text:
        request.getfixturevalue("one_futures_file")
    printed = None
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            printed = "\n".join(output_of(cli, line) for line in block.splitlines())
        elif language == "text":  # the output of the last commands; or, before any, a diagram
            assert printed is None or is_excerpt(block, printed), f"{block}\nis not in\n{printed}"
        elif language not in ("bat", "shell"):  # those install
            Path(block.splitlines()[0].removeprefix("# ")).write_text(block)
    if page.name == "tutorial.md":
        assert "Walk-forward: patient" in Path("reports/patient-sweep/report.html").read_text()
    if page.name == "README.md":
        trades = pd.read_csv(next(Path("reports/first").rglob("trades.csv")))
        assert trades[["entry_date", "contract"]].to_numpy().tolist() == [["2023-03-01", "SR3U2023"]]


def test_the_tutorial_shows_the_output_of_every_command():
    languages = re.findall(r"```(\w+)\n", (ROOT / "docs/learn/tutorial.md").read_text())
    assert languages[0] == "shell"
    assert {after for before, after in pairwise([*languages, None]) if before == "sh"} == {"text"}


@pytest.mark.parametrize(("column", "fixing_pct"), list(enumerate([4.0, 5.8, 7.0])))
def test_the_worked_examples_cash_flows_are_the_ledgers(tmp_path, column, fixing_pct):
    text = (ROOT / "docs/learn/the-trade.md").read_text()
    for name, content in re.findall(r"```\w+\n# (\S+)\n(.*?)```", text, re.DOTALL):
        at_fixing = content.replace("4.00,", f"{fixing_pct},").replace("96.00", f"{100 - fixing_pct:.2f}")
        (tmp_path / name).write_text(at_fixing)
    rows = re.findall(r"^\| (?:\d+ \w+: |realised)[^|]*\|(.*)\|$", text, re.MULTILINE)
    *flows, profit = (float(row.split("|")[column].replace(",", "")) for row in rows)
    result = backtester.run(tmp_path / "trade.yaml")
    future, near, far, third = result.legs.itertuples()
    assert flows == [
        result.trades["futures_fees"].item(),
        far.opening_cash,
        near.opening_cash,
        future.closing_cash,
        near.closing_cash,
        third.opening_cash,
        third.closing_cash,
        far.closing_cash,
    ]
    assert round(sum(flows), 2) == profit == result.trades["realised"].item()


def test_make_uses_the_programs_of_a_windows_environment():
    command = ["make", "--dry-run", "--always-make", "-C", ROOT, "OS=Windows_NT", "demo", "test", "bench"]
    plan = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "/bin/" not in plan
    assert all(
        text in plan for text in (".venv/Scripts/backtester demo", "venv .venv\n", "venv .venv-bench\n")
    )


def test_the_readme_gives_windows_commands_that_need_no_make():
    (block,) = re.findall(r"```bat\n(.*?)```", PAGES[0].read_text(), re.DOTALL)
    programs = {line.split()[0] for line in block.splitlines()}
    assert programs == {"py", r".venv\Scripts\python", r".venv\Scripts\backtester"}


def anchors_in(page):
    """As GitHub makes them: a heading that comes again is numbered."""
    seen = Counter()
    for heading in re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE):
        anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1


def links_in(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        yield (page.parent / file).resolve() if file else page, anchor


def test_links_lead_somewhere():
    for page in [*PAGES, ROOT / "CHANGELOG.md"]:
        for target, anchor in links_in(page):
            assert target.exists(), (page.name, target)
            assert not anchor or anchor in anchors_in(target), (page.name, anchor)


def test_the_index_has_every_page_and_the_written_ones_are_short():
    index = ROOT / "docs/index.md"
    assert set(PAGES) - {target for target, _ in links_in(index)} == {index}
    assert sum(len(page.read_text().split()) for page in WRITTEN) <= 22_000


def test_the_references_are_as_the_code_has_them_and_explain_every_name():
    made = references.pages()
    assert {page: page.read_text() for page in PAGES if page not in WRITTEN} == made, "run `make docs`"
    assert re.findall(r"^.*\|  \|$", "".join(made.values()), re.MULTILINE) == []


def test_every_config_key_is_in_its_reference():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/reference/config.md").read_text()))
    models = [each.get("anyOf", [each])[-1] for each in config_schema()["$defs"].values()]
    assert {*Config.model_fields, *(key for model in models for key in model["properties"])} <= named


@pytest.mark.slow
def test_the_site_builds_with_its_contents_and_its_search(tmp_path):
    options = ["--quiet", "--fail-on-warning", "--conf-dir", ROOT / "manual"]
    subprocess.run([sys.executable, "-m", "sphinx", *options, ROOT, tmp_path], check=True)
    assert "breakeven_funding_bp" in (tmp_path / "searchindex.js").read_text()
    assert 'href="../reference/config.html">Config<' in (tmp_path / "docs/do/book.html").read_text()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")
def test_one_command_draws_every_picture(tmp_path):
    (folder := tmp_path / "pictures").mkdir()
    script = "import sys, pathlib, manual.pictures as p; p.draw(*map(pathlib.Path, sys.argv[1:]))"
    subprocess.run([sys.executable, "-c", script, folder, tmp_path], cwd=ROOT, check=True)
    shown = {target.name for page in WRITTEN for target, _ in links_in(page) if target.suffix == ".png"}
    assert {each.name for each in folder.iterdir()} == shown


def test_the_readmes_ladder_is_the_real_historys(market_data):
    papers = {"quotes": "all", "interpolation": {"method": "linear", "doubt_sd": 0}, "convexity": "none"}
    result = backtester.run(ROOT / "configs/fed_funds_long.yaml", data_dir=market_data / "tidy", set=papers)
    rungs = result.summary["strategies"]["term_carry"]["reality"]["ladder"].values()
    shown = re.findall(r"^\| .* \| \**(-?)\$([\d,]+)", PAGES[0].read_text(), re.MULTILINE)
    assert ["".join(each) for each in shown] == [f"{each:,.0f}" for each in rungs]


def test_each_publishers_config_line_is_valid():
    lines = re.findall(
        r"\| `(?:curve|overnight|bills|futures): (.*)` \|", (ROOT / "docs/do/your-data.md").read_text()
    )
    assert len([Source.model_validate(parse_yaml(line, "data.md")[0]) for line in lines]) == 14
