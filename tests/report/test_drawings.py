"""A chart's axes and points, as a page and an image show them."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from backtester.exhibits.drawings import Drawing, Mark, Panel
from backtester.exhibits.sections import Chart
from backtester.report.figures import stacked_figure
from backtester.report.images import png_of
from backtester.report.layout import laid_out
from backtester.report.scales import scale_of
from backtester.report.sections import drawing_of

BLUE, RED = (0, 114, 178), (213, 94, 0)


def dates(*days):
    return np.array(days, "M8[ns]")


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([0, 1_950_000.5], ["0", "500k", "1M", "1.5M", "2M"]),
        ([-0.0012, 0.0031], ["-0.001", "0", "0.001", "0.002", "0.003"]),
        ([95.0005, 95.0045], ["95.001", "95.002", "95.003", "95.004"]),
        ([0, 4.1e-10], ["0", "1e-10", "2e-10", "3e-10", "4e-10"]),
        ([0, 5e-324], ["-1", "-0.5", "0", "0.5", "1"]),
        ([1, 2], ["1", "2"]),
        ([0.0], ["-1", "0", "1"]),
        (dates("1987-03-02", "2000-11-01"), ["1988", "1990", "1992", "1994", "1996", "1998", "2000"]),
        (dates("2022-01-03", "2022-05-20"), ["2022-01", "2022-02", "2022-03", "2022-04", "2022-05"]),
        (dates("2022-01-04"), ["2022-01-03", "2022-01-04", "2022-01-05"]),
    ],
)
def test_ticks_are_round_and_few(values, labels):
    assert [label for _, label in scale_of([values], 7, None, ()).ticks] == labels


def test_a_tick_stands_where_its_value_is_drawn():
    scale = scale_of([dates("1987-03-02", "2000-11-01")], 7, None, ())
    assert dict(map(reversed, scale.ticks))["1990"] == pytest.approx(scale.along(dates("1990-01-01")).item())


def test_thinning_a_long_line_keeps_a_one_day_spike_each_way():
    y = np.zeros(50_000)
    y[[10_000, 40_001]] = 1, -1
    (plot,) = laid_out(Drawing([Panel([Mark("line", np.arange(50_000), y, "blue")], y_limits=(-1, 1))])).plots
    (line,) = plot.shapes[0].runs
    assert len(line) < 1_300
    assert (line[:, 1].min(), line[:, 1].max()) == (0, plot.height)
    assert line[line[:, 1].argmin(), 0] < line[line[:, 1].argmax(), 0]


def test_a_thinned_line_crosses_a_gap_from_the_last_point_before_it_to_the_first_after():
    x, y = np.concatenate([np.arange(5), 10**6 + np.arange(5)]), np.tile([25, 0, 100, 0, 50], 2)
    panel = Panel([Mark("line", x, y, "blue")], y_limits=(0, 100))
    (line,) = laid_out(Drawing([panel], panel_height=50)).plots[0].shapes[0].runs
    leap = np.diff(line[:, 0]).argmax()
    assert (100 - line[leap : leap + 2, 1]).tolist() == [50, 25]


def test_a_figure_keeps_zero_in_view_and_tells_close_ticks_apart():
    marks = [[Mark("line", np.arange(2), np.array(each), "blue")] for each in ([11, 13], [1e6, 1e6 + 0.04])]
    figure = stacked_figure([("", Drawing([Panel(marks[0], shows_zero=True), Panel(marks[1])]))], False)
    figure.draw_without_rendering()
    assert figure.axes[0].get_ylim()[0] < 0
    assert "1,000,000.02" in [each.get_text() for each in figure.axes[1].get_yticklabels()]


def test_a_heat_map_of_gains_alone_spreads_its_shades_over_them():
    drawing = drawing_of(Chart("map", pd.DataFrame([[4000, 4150, 4400]]), "", "", "P&L"))
    assert [mark.label for mark in drawing.legend] == ["4k to 4.1k", "4.1k to 4.2k", "4.3k to 4.4k"]


def test_a_missing_value_breaks_a_line_and_steps_hold_until_the_next():
    mark = Mark("steps", np.arange(5), np.array([0, 1, np.nan, 1, 0]), "blue")
    panel = Panel([mark], x_limits=(0, 4), y_limits=(0, 1))
    (plot,) = laid_out(Drawing([panel], width=200, panel_height=50)).plots
    assert plot.shapes[0].path == "M0,100,100,100,100,0M300,0,400,0,400,100"


def test_an_image_has_each_mark_in_its_place_and_says_if_it_is_simulated():
    marks = [
        Mark("square", np.array([x]), np.array([y]), ink, size=9)
        for x, y, ink in [(0, 0, "blue"), (1, 1, "red")]
    ]
    chart = laid_out(Drawing([Panel(marks)]))
    plain, simulated = (
        np.asarray(Image.open(io.BytesIO(png_of(chart, each))).convert("RGB")) for each in (False, True)
    )
    (blue_y, blue_x), (red_y, red_x) = (
        np.argwhere((plain == each).all(axis=2)).mean(axis=0) for each in (BLUE, RED)
    )
    assert (red_x - blue_x, blue_y - red_y) == pytest.approx((1200 / 1.08, 480 / 1.08), abs=2)
    assert (simulated[len(plain) :] != 255).any()


def test_a_heat_map_shades_by_size_and_spells_out_long_names():
    cells = pd.DataFrame(
        [[400, -100], [np.nan, 150]],
        pd.Index([1, 2], name="Fee"),
        pd.Index(["a", "a long name"], name="File"),
    )
    drawing = drawing_of(Chart("map", cells, "File", "", "P&L"))
    found = {
        mark.label: (mark.colour, (mark.x + 0.5).tolist(), (mark.y + 0.5).tolist()) for mark in drawing.legend
    }
    assert found == {
        "Failed": ("band", [0], [1]),
        "-100 to 0": ("red", [1], [0]),
        "100 to 200": ("blue", [1], [1]),
        "300 to 400": ("blue", [0], [0]),
    }
    assert (drawing.x_names, re.findall(r"\(2\) [^.]*", drawing.note)) == (
        ["(1)", "(2)"],
        ["(2) a long name"],
    )
