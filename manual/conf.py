"""Sphinx's settings. The pages stay plain Markdown: the site's contents are read from the index's lists."""

import re
from typing import Any

project = html_title = "stir-backtester"
extensions = ["myst_parser"]
root_doc = "docs/index"
include_patterns = ["README.md", "CHANGELOG.md", "docs", "docs/**"]
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = html_copy_source = False
suppress_warnings = ["misc.highlighting_failure"]  # CSV and output are shown as plain text


def _add_contents(_: Any, name: str, source: list[str]) -> None:
    if name == "CHANGELOG":  # or it would lead the results for any word that it repeats
        source[0] = f"---\nnosearch: true\n---\n{source[0]}"
    if name == root_doc:
        for caption, text in re.findall(r"^#+ (.*)\n([^#]*)", source[0], re.MULTILINE):
            pages = "\n".join(re.findall(r"\]\((.*?)\.md\)", text))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def setup(app: Any) -> None:
    app.connect("source-read", _add_contents)
