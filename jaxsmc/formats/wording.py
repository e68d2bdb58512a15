"""Making a user's text fit for a name or a one-line message."""

import unicodedata
from collections.abc import Iterable


def printable(text: str) -> str:
    """The text without line breaks or terminal codes."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def quoted(text: str) -> str:
    """The text in quotes, cut short if it is long."""
    return f'"{printable(text if len(text) <= 60 else text[:57] + "...")}"'


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    words = [printable(str(item)[:80]) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def year(date: float) -> str:
    """A calendar year with no exponent and no needless decimals."""
    return f"{date:.2f}".rstrip("0").rstrip(".")


def event_name(cell: str) -> str | None:
    """A name as typed, on one line and with accents in one form."""
    return printable(unicodedata.normalize("NFC", " ".join(cell[:200].split()))) or None
