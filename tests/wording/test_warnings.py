"""Every notice that the source raises has a sentence that its fields fill, and no sentence is left unused."""

import ast
from string import Formatter

from backtester.conventions.notices import notice
from backtester.wording.warnings import SENTENCES, each_once, told
from tests.helpers import ROOT, day


def notices_in_the_source():
    """Each code that a call of `notice` can have, with the names of the fields that the call gives."""
    texts = (path.read_text(encoding="utf-8") for path in (ROOT / "backtester").rglob("*.py"))
    for tree in (ast.parse(text) for text in texts if "notice(" in text):
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "notice":
                code = call.args[0]
                for each in (code.body, code.orelse) if isinstance(code, ast.IfExp) else (code,):
                    yield each.value, {field.arg for field in call.keywords}


def test_the_notices_and_the_sentences_match():
    raised = list(notices_in_the_source())
    assert {code for code, _ in raised} == set(SENTENCES)
    for code, given in raised:
        assert {name for _, name, _, _ in Formatter().parse(SENTENCES[code]) if name} <= given, code


def test_a_users_name_stays_text_inside_another_notice():
    inner = notice("series_ends", name="{last}", last=day("2001-01-03"))
    assert told(notice("of_market", market="{about.code}", about=inner)) == (
        "Market {about.code}: Series {last} ends on 2001-01-03; its last value stands for the rest of the "
        "period."
    )


def test_a_warning_is_told_once():
    found = [notice("no_prices", price="open"), "A reader's.", notice("no_prices", price="open")]
    assert each_once(found) == ["The futures have no open prices, so none can be dealt.", "A reader's."]
