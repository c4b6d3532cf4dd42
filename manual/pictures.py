"""Draws docs/pictures, all from simulated data. The sweep and the strip are those that their pages give."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import yaml
from PIL import Image
from playwright.sync_api import sync_playwright

import backtester
from backtester.plugins.starter_files import project_files, write_new
from manual import DOCS, ROOT

_COLOURS = 128
"""Enough for a chart, and a third of the size of a full-colour file."""


def draw(folder: Path, work: Path) -> None:
    demo = backtester.run(ROOT / "configs/demo.yaml", out=work / "demo")
    write_new(work / "desk", project_files())
    tutorial = backtester.run(work / "desk/configs/backtest.yaml")
    trusting = backtester.run(work / "desk/configs/backtest.yaml", set={"quotes": "all"})
    grid = _config_on("do/sweeps.md") | {"extends": str(ROOT / "configs/eurodollar.yaml")}
    figures = {
        "band": tutorial.plot("band"),
        "equity": tutorial.plot("equity"),
        "ladder": trusting.plot("ladder"),
        "causes": demo.plot("causes", strategy="term_carry"),
        "strips": backtester.run(_config_on("do/strips.md")).plot("strips"),
        "sweep": backtester.sweep(grid).plot(),
    }
    for name, figure in figures.items():
        figure.savefig(work / f"{name}.png")
    _photograph(work / "demo/report.html", work / "report.png")
    for picture in work.glob("*.png"):
        Image.open(picture).convert("RGB").quantize(_COLOURS).save(folder / picture.name, optimize=True)


def _config_on(page: str) -> dict[str, Any]:
    return dict(
        yaml.safe_load(re.findall(r"```yaml\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)[0])
    )


def _photograph(report: Path, picture: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 740})
        page.goto(report.as_uri())
        page.screenshot(path=picture)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        draw(DOCS / "pictures", Path(work))
