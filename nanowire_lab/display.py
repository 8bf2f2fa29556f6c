"""How results show themselves in a notebook."""

from collections.abc import Mapping
from dataclasses import fields
from html import escape

import numpy as np


def _text(value: object) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(map(_text, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def html_table(title: str, rows: Mapping[str, object]) -> str:
    """Names and values, less the empty ones. Text stays text."""
    cell = '<td style="text-align:left">{}</td>'.format
    lines = [
        f"<tr>{cell(escape(name))}{cell(escape(_text(value)))}</tr>"
        for name, value in rows.items()
        if value is not None and _text(value) not in ("", "nan")
    ]
    return f'<table><caption style="text-align:left">{title}</caption>{"".join(lines)}</table>'


class Tabular:
    """Shows a dataclass's fields as a table."""

    def _repr_html_(self) -> str:
        names = [each.name for each in fields(self) if each.repr]  # type: ignore[arg-type]
        return html_table(type(self).__name__, {name: getattr(self, name) for name in names})
