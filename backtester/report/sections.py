"""A page made of plain sections, as a study, a comparison and a sweep are."""

from collections.abc import Sequence

from backtester.exhibits.sections import Chart, Section
from backtester.report.canvas import Drawing, heat_map, line_chart
from backtester.report.render import Page, render


def sections_page(
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    warnings: Sequence[str],
    simulated: bool,
) -> Page:
    charts = {chart.name: drawing_of(chart).png() for section in sections for chart in section.charts}
    text = {"title": title, "subtitle": subtitle, "sections": sections, "warnings": warnings}
    return render("sections.html", charts, simulated=simulated, **text)


def drawing_of(chart: Chart) -> Drawing:
    if chart.colour_label:
        return heat_map(chart.lines, chart.colour_label)
    return line_chart(chart.lines, chart.x_label, chart.y_label)
