"""Makes the parts of the manual that come from the code: its references and its pictures."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
