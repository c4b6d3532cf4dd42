"""A study's page."""

from collections.abc import Sequence

from backtester.report.render import Page
from backtester.report.sections import sections_page
from backtester.studies.study import Study
from backtester.wording.labels import MARKETS


def study_report(study: Study, about: str, warnings: Sequence[str], simulated: bool) -> Page:
    """`about` is a sentence on the data, in which a market's key is put into words."""
    for key, words in MARKETS.items():
        about = about.replace(f" {key} data", f" {words} data")
    return sections_page(study.title, f"After {study.source}. {about}", study.sections, warnings, simulated)
