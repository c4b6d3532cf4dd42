"""Output for scripts: one JSON object on standard output, and nothing else there."""

import json
import math
from datetime import date
from typing import Any

import pandas as pd

from backtester.conventions.notices import Notice
from backtester.wording.warnings import told


def print_json(content: dict[str, Any]) -> None:
    """A table becomes a list of rows, a record an object, a date ISO text, and a missing value null."""
    print(json.dumps(_for_json(content), indent=2, allow_nan=False))


def _for_json(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _for_json(value.to_dict("records"))
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return _for_json(value._asdict())
    if isinstance(value, Notice):
        return told(value)
    if isinstance(value, dict):
        return {key: _for_json(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_for_json, value))
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    return f"{value:%Y-%m-%d}" if isinstance(value, date) else value
