"""How a job's result shows itself: as text at a prompt, and as HTML in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import pandas as pd

from backtester.wording.phrases import number

_MOST_ROWS = 20


class Card(NamedTuple):
    """A heading, one small table and a few sentences. Nothing that a user wrote is read as markup."""

    title: str
    table: pd.DataFrame
    sentences: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def text(self) -> str:
        table = self.table.to_string(float_format=number, max_rows=_MOST_ROWS, na_rep="n/a")
        return "\n".join([self.title, table, *self._paragraphs])

    def html(self) -> str:
        table = self.table.to_html(float_format=number, max_rows=_MOST_ROWS, na_rep="n/a")
        paragraphs = "".join(f"<p>{escape(each)}</p>" for each in self._paragraphs)
        # Without these classes, a notebook sets the text between two dollar signs as mathematics.
        classes = "tex2jax_ignore mathjax_ignore"
        return f'<div class="{classes}"><h4>{escape(self.title)}</h4>{table}{paragraphs}</div>'

    @property
    def _paragraphs(self) -> list[str]:
        return [*self.sentences, *(f"Warning: {each}" for each in self.warnings)]


class ShownAsCard:
    """A base for results. A subclass gives its card, which serves for both kinds of display."""

    def _card(self) -> Card:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()


def on_simulated(title: str, is_simulated: bool) -> str:
    """A card's title, which says so if the data is simulated."""
    return f"{title} on simulated data" if is_simulated else title
