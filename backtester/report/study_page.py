"""A study's page."""

from collections.abc import Sequence

from backtester.report.render import Page
from backtester.report.sections import sections_page
from backtester.studies.study import Study


def study_report(study: Study, about: str, warnings: Sequence[str], simulated: bool) -> Page:
    return sections_page(study.title, f"After {study.source}. {about}", study.sections, warnings, simulated)
