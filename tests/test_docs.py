"""Every command in the manual runs, on the files that the same page gives."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import backtester
from backtester.config.model import Config
from backtester.config.schema import config_schema
from backtester.config.yaml_text import parse_yaml
from backtester.history.readers.source import Source
from tests.helpers import ROOT
from tests.publishers import Publishers, serving

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def one_futures_file(cli, monkeypatch):
    """Simulated SR3 and ZQ in one file, with one planted gap, and a local server that has their fixings."""
    gap = {"date": "2023-03-01", "contract": "SR3U2023", "size_bp": 20}
    simulations = {
        "sofr_3m": {"start": "2023-01-03", "days": 120, "gaps": [gap]},
        "fed_funds": {"rates_from": "sofr_3m"},
    }
    markets = {name: {"market": name, "data": {"simulate": each}} for name, each in simulations.items()}
    sofr, fed_funds = map(backtester.load({"markets": markets}).of, markets)
    pd.concat([sofr.futures, fed_funds.futures]).to_csv("futures.csv", index=False)
    publishers = Publishers()
    for name, data in (("sofr", sofr), ("effr", fed_funds)):
        fixings = data.overnight
        publishers.overnight[name] = dict(
            zip(fixings["date"].dt.date, fixings["ON"].astype(str), strict=True)
        )
    with serving(monkeypatch, publishers):
        yield


def run_line(cli, line):
    program, *arguments = shlex.split(os.path.expandvars(line), comments=True)
    if program == "cd":
        return os.chdir(*arguments) or 0
    if program == "backtester":
        return cli(*arguments).status
    # A make target would install and run this suite again, so make only plans it.
    commands = {
        "python": [sys.executable],
        "pytest": [sys.executable, "-m", "pytest"],
        "make": ["make", "-n", "-C", ROOT],
    }
    return subprocess.run([*commands[program], *arguments]).returncode


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_run(cli, request, monkeypatch, page):
    text = page.read_text()
    if "$BACKTESTER_MARKET_DATA" in text:
        monkeypatch.setenv("BACKTESTER_MARKET_DATA", str(request.getfixturevalue("market_data")))
    if page.name != "tutorial.md":
        for folder in ("configs", "data", "strategies"):
            shutil.copytree(ROOT / folder, folder)
    if page.name == "data.md":
        request.getfixturevalue("one_futures_file")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "bat":
            continue
        if language != "sh":
            Path(block.splitlines()[0].removeprefix("# ")).write_text(block)
            continue
        for line in block.splitlines():
            assert run_line(cli, line) == 0, line
    if page.name == "tutorial.md":
        assert "Walk-forward: patient" in Path("reports/patient-sweep/report.html").read_text()
    if page.name == "data.md":
        trades = pd.read_csv(next(Path("reports/first").rglob("trades.csv")))
        assert trades[["entry_date", "contract"]].to_numpy().tolist() == [["2023-03-01", "SR3U2023"]]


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


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                anchor
            )


def test_every_config_key_is_documented():
    manual = set(
        re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", "".join(page.read_text() for page in PAGES))))
    )
    models = [each.get("anyOf", [each])[-1] for each in config_schema()["$defs"].values()]
    assert {*Config.model_fields, *(key for model in models for key in model["properties"])} <= manual


def test_each_publishers_config_line_is_valid():
    lines = re.findall(
        r"\| `(?:curve|overnight|bills|futures): (.*)` \|", (ROOT / "docs/data.md").read_text()
    )
    assert len([Source.model_validate(parse_yaml(line, "data.md")[0]) for line in lines]) == 14
