"""The files that a new project or a new strategy starts with."""

import json
import keyword
import os
import re
from contextlib import ExitStack
from pathlib import Path
from string import Template

from backtester.config.schema import config_schema
from backtester.conventions.errors import BacktesterError
from backtester.plugins.loading import BUNDLED
from backtester.store.single_files import make_folders, writing

_STARTER = Path(__file__).with_name("starter")


def project_files() -> dict[str, bytes]:
    """Configs, simulated data and one strategy, by their paths in the project."""
    files = {f"configs/{name}": (_STARTER / name).read_bytes() for name in ("backtest.yaml", "sweep.yaml")}
    files["configs/schema.json"] = (json.dumps(config_schema(), indent=1) + "\n").encode()
    files |= {
        f"data/{path.name}": path.read_bytes()
        for path in sorted((BUNDLED / "data").glob("simulated_eurodollar_*"))
    }
    files["reports/.gitignore"] = b"*\n!.gitignore\n"
    return files | strategy_files("wide_gap")


def strategy_files(name: str) -> dict[str, bytes]:
    """A strategy and its test, by their paths in the project."""
    stem = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|-", "_", name.removesuffix(".py")).lower()
    if (
        not re.fullmatch(r"[a-z][a-z0-9_]{0,60}", stem)
        or keyword.iskeyword(stem.title())
        or stem.startswith("test_")
    ):
        raise BacktesterError(f"{name!r} cannot name a strategy; use letters, digits and _, as in wide_gap")
    class_name = stem.title().replace("_", "")
    if class_name in ("Book", "Market", "Order", "Strategy", "Iterator"):  # which the file imports
        class_name += "Trade"
    places = {f"strategies/{stem}.py": "strategy.txt", f"tests/test_{stem}.py": "test.txt"}
    texts = {path: Template((_STARTER / name).read_text(encoding="utf-8")) for path, name in places.items()}
    return {path: text.substitute(name=stem, class_name=class_name).encode() for path, text in texts.items()}


def write_new(folder: Path, files: dict[str, bytes]) -> list[Path]:
    """Writes all of the files or none, and never over or through anything that is there."""
    if there := [name for name in files if os.path.lexists(folder / name)]:
        raise BacktesterError(f"{folder / there[0]} already exists, so nothing was written")
    with ExitStack() as undo:
        for name, content in files.items():
            with writing(path := folder / name, ". No file was written"):
                make_folders(path.parent)
                with path.open("xb") as file:
                    undo.callback(path.unlink)
                    file.write(content)
        undo.pop_all()
    return [folder / name for name in files]
