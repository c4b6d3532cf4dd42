"""A page made of plain sections, as a study, a comparison and a sweep are."""

from collections.abc import Mapping, Sequence

from backtester.report.canvas import line_chart
from backtester.report.render import Page, render
from backtester.studies.study import Section


def sections_page(
    title: str,
    subtitle: str,
    sections: Sequence[Section],
    warnings: Sequence[str],
    simulated: bool,
    images: Mapping[str, bytes] | None = None,
) -> Page:
    """`images` stands in for the drawing of any chart that it names."""
    charts = {
        chart.name: (images or {}).get(chart.name) or line_chart(chart.lines, chart.x_label, chart.y_label)
        for section in sections
        for chart in section.charts
    }
    text = {"title": title, "subtitle": subtitle, "sections": sections, "warnings": warnings}
    return render("sections.html", charts, simulated=simulated, **text)
