"""Telling the rows of values from the notes among and below them."""

import re
from collections.abc import Sequence

from jaxsmc.formats.cells import is_value
from jaxsmc.formats.draft import Draft
from jaxsmc.formats.grid import Row
from jaxsmc.formats.header import Headed, is_prose, lined_up
from jaxsmc.formats.wording import listed, quoted

_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|mean|average|median|count|std|sd|min|max|n)\b[ a-z()]*[:=]?",
    re.I,
)
_NOTE = re.compile(
    r"(?:notes?|nb|n\.b|sources?|references?|refs?|citation|data|see|modified|compiled|adapted|table"
    r"|abbreviations|exported|generated|updated|copyright|doi|end|quelle|fuente|all (?:ages|dates))\b"
    r"|https?:|©|[*†‡§]+\s*\S+\s+\S|[^\t]{0,80}\bet al\b|[^\W\d][^\d:]{1,30}:(?: |$)",
    re.I,
)
_FOOTNOTE = re.compile(r"[(\[]?\w[.)\]]?\s+[^\W\d]{2,}\s+[^\W\d]+")


def value_rows(
    table: Headed, columns: Sequence[int], draft: Draft, name: int | None = None
) -> tuple[list[Row], list[Row]]:
    """The rows to read and the notes, given the columns that hold dates and their errors.

    A row is passed over only when it is plainly a note. Any other is kept, so that a slip in
    a date is refused by name and never drops an event.
    """
    rows, notes, doubtful = [], [], []
    lined = [lined_up(row, table) for row in table.body]
    has_values = [any(is_value(row.cell(k)) for k in columns) for row in lined]
    is_clean = [
        has and not _is_marked(row, table, name) for row, has in zip(lined, has_values, strict=True)
    ]
    clean = [k for k, each in enumerate(is_clean) if each]
    last = clean[-1] if clean else -1
    # A last row such as "Compiled by J. Smith, 2019" parts at its comma into a name and a date.
    while last > 0 and _is_stray_sentence(lined[last], lined[clean[0]], table):
        is_clean[last] = False
        doubtful.append(lined[last])
        last = clean[-2] if len(clean) > 1 else -1
        clean.pop()
    is_below_notes = False
    for k, (typed, row) in enumerate(zip(table.body, lined, strict=True)):
        if is_clean[k]:
            _refuse_overflow(row, table, columns)
            rows.append(row)
            continue
        is_apart = k > last and (k == 0 or row.number > lined[k - 1].number + 1)
        is_repeat = table.header is not None and typed.cells == table.header.cells
        is_marked = _is_marked(row, table, name)
        is_full = has_values[k] and len(row.cells) >= len(lined[clean[0] if clean else k].cells)
        if is_marked and is_full and k < last:
            rows.append(row)  # An event that is only named like a note.
        elif is_repeat or is_marked or row in doubtful:
            notes.append(typed)
            if is_full and not is_apart and not _SUMMARY.fullmatch(_lead(row, name)):
                doubtful.append(typed)
        elif _is_wordy(typed, row, table, columns, is_apart or is_below_notes):
            notes.append(typed)
            if not (is_apart or is_below_notes):
                doubtful.append(typed)
        else:
            rows.append(row)
        is_below_notes = k > last and bool(notes) and notes[-1] is typed
    if notes:
        draft.remarks.append(f"notes passed over in row {listed(row.number for row in notes)}")
    for row in list({row.number: row for row in doubtful}.values())[:5]:
        draft.warn(f"row {row.number}, {quoted(row.text)}, was taken for a note, not an event.")
    return rows, notes


def _lead(row: Row, name: int | None) -> str:
    return row.cell(name) if _SUMMARY.fullmatch(row.cell(name)) else next(filter(None, row.cells))


def _is_marked(row: Row, table: Headed, name: int | None) -> bool:
    """Whether a row starts as notes and totals do."""
    lead = _lead(row, name)[:200]
    if lead[0].isdigit() or lead[0] == "-":
        return False
    # The first cell of an event's row may be a column of remarks.
    first = next(k for k, cell in enumerate(row.cells) if cell)
    is_remark = first != name and table.heading(first).role in ("other", "") and table.headings
    if is_remark and sum(map(bool, row.cells)) > 2 and not _SUMMARY.fullmatch(lead):
        return False
    text = row.line.strip()[:200] if table.grid.is_spaced else lead
    return bool((len(lead) > 1 and _SUMMARY.fullmatch(lead)) or _NOTE.match(text))


def _is_stray_sentence(row: Row, first: Row, table: Headed) -> bool:
    is_short = len(row.cells) < len(first.cells) or len(row.cells[0].split()) > 4
    is_split = table.grid.separator == "," or table.grid.is_spaced
    return is_split and is_short and is_prose(row, table.grid) and not is_prose(first, table.grid)


def _is_wordy(typed: Row, row: Row, table: Headed, columns: Sequence[int], is_apart: bool) -> bool:
    """Whether a row with no value is a sentence or a heading, rather than a broken event."""
    text = typed.text[:300]
    if not re.search(r"\w", text) and len(set(typed.cells) - {""}) == 1 and is_apart:
        return True
    lead = text if table.grid.is_spaced else next(filter(None, typed.cells))[:300]
    n_words = len(re.findall(r"[^\W\d]{2,}", lead))
    is_alone = table.grid.is_spaced or sum(map(bool, typed.cells)) == 1
    if is_alone and (n_words >= 2 or _FOOTNOTE.match(lead)):
        return is_apart or not re.match(r"(?:\S+ )?(?:before|after|about|pre|post)\b.{,15}\d", lead)
    if is_apart and is_alone:
        return n_words == 1 and not re.search(r"\d", lead) and len(lead) > 3
    return n_words >= 4 or (is_apart and n_words >= 2 and not row.cell(columns[0])[:1].isdigit())


def _refuse_overflow(row: Row, table: Headed, columns: Sequence[int]) -> None:
    """A row longer than the header has had a cell split, unless the excess is a remark."""
    width = len(table.headings)
    if not width or len(row.cells) <= width:
        return
    is_remark = not re.match(r"[-+]?\.?\d", next(filter(None, row.cells[width:])))
    if width - 1 in columns:
        # "1,250 BP" parted at its comma leaves a unit, or a number, beyond the header.
        is_remark &= is_value(row.cell(width - 1)) or not row.cell(width - 1)
        is_remark &= not is_value(f"{row.cell(width - 1)} {row.cell(width)}") or not row.cell(width)
    else:
        is_remark = not is_value(row.cell(width - 1)) or (is_remark and table.grid.is_spaced)
    if not is_remark and (table.grid.separator != "sheet" and row.cell(width)):
        raise table.grid.refusal(
            f"{quoted(row.text)} has {len(row.cells)} cells under {width} headings. Put quotes "
            "around a cell that holds the separator, or give every column a heading.",
            row,
        )
