"""The HTML table that results show in a notebook."""

from collections.abc import Iterable, Mapping
from html import escape

import numpy as np

_MOST_ROWS = 40


def html_table(columns: Mapping[str, Iterable[object]], caption: str = "") -> str:
    """Lay out equally long columns as an escaped table, eliding the middle of a long one."""
    rows = [_row("td", cells) for cells in zip(*columns.values(), strict=True)]
    if len(rows) > _MOST_ROWS:
        half = _MOST_ROWS // 2
        rows = [*rows[:half], _row("td", ["…"] * len(columns)), *rows[-half:]]
    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    head = _row("th", columns)
    return f"<table>{title}<thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>"


def _row(tag: str, cells: Iterable[object]) -> str:
    texts = (
        f"{cell:.6g}" if isinstance(cell, float | np.floating) else str(cell) for cell in cells
    )
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"
