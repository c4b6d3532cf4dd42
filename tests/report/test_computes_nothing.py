"""The report draws what the analysis found. It sums, averages and divides only to lay a page out."""

import ast
import re
from pathlib import Path

import pytest
from jinja2 import Environment, nodes

import backtester

PACKAGE = Path(backtester.__file__).parent
AGGREGATES = re.compile(
    r"(cum|nan|f)?(sum|prod|mean|median|std|var|min|max|quantile|percentile)|average|accumulate|reduce(at)?|"
    r"agg|aggregate|transform|pivot_table|rolling|expanding|resample|diff|pct_change|count|value_counts|cut"
)
LAYOUT = {
    "report/scales.py": "an axis's ends and ticks",
    "report/layout.py": "where each point is drawn",
    "report/images.py": "where each word and stroke of an image is",
    "exhibits/drawings.py:upright_bars": "the sides of bars",
    "report/clipping.py": "where an axis is cut",
    "report/figures.py": "the sizes of stacked charts",
    "report/sections.py:_heat_map": "its ticks and its scale",
    "report/sweep_page.py:_walks": "the one currency of a column of names",
    "exhibits/latex.py:_side_by_side": "which columns fit across a page",
    "exhibits/tables.py:bars": "the lengths of bars",
    "exhibits/tables.py:_places": "a column's decimal places",
}
"""The files and functions that may do such arithmetic, and what for."""


def is_arithmetic(node):
    match node:
        case ast.Call(func=ast.Attribute(attr=name)):
            return bool(AGGREGATES.fullmatch(name))
        case ast.Call(func=ast.Name(id=name)):
            return name not in ("min", "max") and bool(AGGREGATES.fullmatch(name))
        case ast.BinOp(op=ast.Div(), right=ast.JoinedStr() | ast.Constant(value=str())):  # a path
            return False
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div)


def computing_in(source):
    """The names of a module's functions and classes that work something out."""
    return {
        getattr(each, "name", "")
        for each in ast.parse(source).body
        if any(map(is_arithmetic, ast.walk(each)))
    }


def computes(template):
    tree = Environment().parse(template)
    filters = {each.name for each in tree.find_all(nodes.Filter)}
    return bool(filters & {"sum", "min", "max"} or tree.find((nodes.Sub, nodes.Mul, nodes.Div)))


def test_only_the_layout_does_arithmetic():
    found = set()
    for path in [*PACKAGE.glob("report/*.py"), *PACKAGE.glob("exhibits/*.py")]:
        file = path.relative_to(PACKAGE).as_posix()
        names = computing_in(path.read_text(encoding="utf-8"))
        found |= {file if file in LAYOUT else f"{file}:{name}" for name in names}
    assert found == set(LAYOUT)


def test_no_template_works_out_a_figure():
    templates = {path.name: path.read_text(encoding="utf-8") for path in PACKAGE.glob("report/*/*.html")}
    assert "run.html" in templates
    assert [name for name, template in templates.items() if computes(template)] == ["chart.html"]  # places


@pytest.mark.parametrize(
    "figure",
    ["trades.groupby('year')['realised'].sum()", "np.cumsum(gains)", "sum(parts)", "100 * part / total"],
)
def test_a_figure_in_a_module_is_found(figure):
    assert computing_in(f"def chart():\n    def draw():\n        return {figure}") == {"chart"}


@pytest.mark.parametrize("figure", ["s.causes.values() | sum", "s.pnl - s.cash_interest"])
def test_a_figure_in_a_template_is_found(figure):
    assert computes("<td>{{ " + figure + " }}</td>")
