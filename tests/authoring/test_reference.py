"""The plug-in reference has every public field, and every method as its signature stands."""

import dataclasses
import inspect
import re

import pytest

import backtester
from backtester import testing
from tests.helpers import ROOT

PAGE = (ROOT / "docs/plugins.md").read_text()
SECTIONS = {
    heading.strip("`"): text
    for heading, text in re.findall(r"^##+ (.*?)\n(.*?)(?=^##|\Z)", PAGE, re.DOTALL | re.MULTILINE)
}
CLASSES = {
    name: kind
    for name in backtester.__all__
    if (kind := getattr(backtester, name)).__module__.startswith("backtester.authoring")
    and name != "Order"  # it has no members
}
LEGS = [name for name, kind in CLASSES.items() if kind.__module__.endswith(".legs")]


def as_called(name, function):
    """As the manual writes it: no `self`, no types, and double quotes."""
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
    return name + str(bare).replace("'", '"')


def own_members(kind):
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return {
        as_called(name, member) if inspect.isfunction(member := vars(kind).get(name)) else name
        for name in (*fields, *vars(kind))
        if not name.startswith("_") and (kind, name) != (backtester.Trade, "of")  # only the engine calls that
    }


def explained_in(section):
    """The code in the first cell of each row whose last cell says something."""
    cells = re.findall(r"^\| (`[^|]*) \|.* \w[^|]* \|$", SECTIONS[section], re.MULTILINE)
    return set(re.findall(r"`(.*?)`", " ".join(cells)))


@pytest.mark.parametrize("name", sorted(CLASSES.keys() - {*LEGS, "BandStrategy"}))
def test_a_class_has_a_row_for_each_member_and_for_no_other(name):
    assert explained_in(name) == own_members(CLASSES[name])


def test_the_band_strategys_parameters_and_methods_have_rows():
    rows = explained_in("BandStrategy") | explained_in("The bundled strategies")
    assert own_members(backtester.BandStrategy) <= rows


def test_each_leg_has_its_signature():
    assert explained_in("Legs") == {as_called(name, CLASSES[name]) for name in LEGS}
    assert f"`{as_called('Package', backtester.Package)}`" in SECTIONS["Package"]
    for leg in map(CLASSES.get, LEGS):
        for name, method in inspect.getmembers(leg, inspect.isfunction):
            assert name.startswith("_") or f"`{as_called(name, method)}`" in SECTIONS["Legs"]


def test_the_testing_helpers_have_their_signatures():
    helpers = {as_called(name, getattr(testing, name)) for name in testing.__all__}
    assert explained_in("Testing a strategy") == helpers
