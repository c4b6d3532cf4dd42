"""Saying so when a result takes the place of one that was made in another way."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from backtester.cli.terminal import warn
from backtester.conventions.counts import counted
from backtester.store.manifest import Manifest, has_digests, read_manifest
from backtester.wording.phrases import listed

_MOST_NAMED, _LONGEST_VALUE = 3, 60


@contextmanager
def telling_what_is_replaced(folder: Path) -> Iterator[None]:
    earlier = None
    with suppress(OSError):  # the job says what is wrong with the folder
        earlier = read_manifest(folder) if os.path.isdir(folder) else None
    yield
    if earlier and has_digests(earlier) and (changed := list(_changes(earlier, read_manifest(folder) or {}))):
        more = [counted(len(changed) - _MOST_NAMED, "more difference")] if changed[_MOST_NAMED:] else []
        warn(
            f"This replaced the earlier {earlier['kind']} in {folder}, which had "
            f"{listed([*changed[:_MOST_NAMED], *more])}. To keep two results, give each its own --out DIR."
        )


def _changes(earlier: Manifest, now: Manifest) -> Iterator[str]:
    """What the earlier one had, wherever that differs."""
    before, after = (dict(_dotted(each.get("config", {}))) for each in (earlier, now))
    for key, value in before.items():
        if value != after.get(key):
            yield f"{key}={json.dumps(value)[:_LONGEST_VALUE]}"
    for key in (key for key, value in after.items() if key not in before and value is not None):
        yield f"no {key}"
    for what, key in (("other data", "inputs"), ("other code", "source_sha256")):
        hashes = [
            {value for name, value in _dotted(each) if key in name and "sha256" in name}
            for each in (earlier, now)
        ]
        if hashes[0] != hashes[1]:
            yield what


def _dotted(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict | list):
        yield key, value
        return
    for name, each in value.items() if isinstance(value, dict) else enumerate(value):
        yield from _dotted(each, f"{key}.{name}".lstrip("."))
