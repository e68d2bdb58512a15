"""Tables with one event a row."""

import datetime
import re
import unicodedata
from collections import Counter

from jaxsmc.formats import limits, scales
from jaxsmc.formats.body import value_rows
from jaxsmc.formats.certainty import read_certainty
from jaxsmc.formats.columns import Columns, choose_columns
from jaxsmc.formats.conventions import Conventions
from jaxsmc.formats.dating import Span, SpanReader, dating_error
from jaxsmc.formats.draft import Draft, Event
from jaxsmc.formats.grid import Row
from jaxsmc.formats.header import Headed
from jaxsmc.formats.headings import understand
from jaxsmc.formats.numerals import Numerals, is_number, tidy
from jaxsmc.formats.options import SHAPES, Options
from jaxsmc.formats.scales import Scale
from jaxsmc.formats.wording import listed, printable, quoted

_SHAPE_WORDS = {shape: shape for shape in SHAPES} | {"gaussian": "normal", "boxcar": "uniform"}
_SHAPE_WORDS |= dict.fromkeys(("exact", "historical"), "normal")


def read_table(table: Headed, options: Options) -> Draft:
    """Read a date or an age, with an uncertainty or two bounds, from each row."""
    grid, draft = table.grid, Draft(table.grid.place, "table")
    # At once, with room for notes; the exact count follows.
    limits.refuse_above(limits.EVENTS, len(table.body) - 1000, "events", grid.place)
    columns = choose_columns(table, options, draft)
    rows, notes = value_rows(table, columns.times, draft, columns["name"])
    conventions = Conventions(grid, table.titles + notes, options, draft)
    conventions.refuse_uncalibrated(map(table.heading, columns.times), table.header)
    numerals = Numerals(
        (row.cell(k) for row in rows for k in columns.times), grid.separator, options.decimal
    )
    eras, shapes, levels = _per_row_settings(columns, rows, options)
    scale = _scale(columns, rows, conventions, bool(eras), draft)
    reader, spans = SpanReader(columns, scale, numerals, conventions), []
    for row in rows:
        with grid.at(row):
            spans.append(reader.read(row, eras.get(row.number)))
    certainties = [1.0] * len(rows)
    if (column := columns["certainty"]) is not None:
        certainties = read_certainty(
            grid, rows, column, table.heading(column), options.decimal, draft
        )

    series, used_shapes = "", set()
    for row, span, certainty in zip(rows, spans, certainties, strict=True):
        shape = options.shape or shapes.get(row.number, "normal")
        stated = levels.get(row.number, span.level)
        is_wide = span.earlier + span.later > 0
        level = conventions.level(stated) if is_wide and shape == "normal" else 1.0
        date, error = dating_error(span, shape, level)
        used_shapes.add((shape, type(error).__name__, options.sigma_level or stated))
        series = tidy(row.cell(columns["series"])) or series
        name = event_name(row.cell(columns["name"]))
        latest = span.date + span.later
        draft.events.append(
            Event(f"row {row.number}", date, error, latest, name, certainty, series, span.date)
        )
    _describe(columns, used_shapes, options, draft)
    conventions.report()
    _warn(columns, rows, spans, draft)
    return draft


def event_name(cell: str) -> str | None:
    """A name as typed, on one line and with accents in one form."""
    return printable(unicodedata.normalize("NFC", " ".join(cell[:200].split()))) or None


def _per_row_settings(
    columns: Columns, rows: list[Row], options: Options
) -> tuple[dict[int, Scale], dict[int, str], dict[int, float]]:
    """By row number, what columns of eras (AD, BP), shapes and σ levels say."""
    eras, shapes, levels = {}, {}, {}
    taken = {
        k for role, k in columns.chosen.items() if role != "certainty" or role in options.columns
    }
    for k in set(range(min(200, max((len(row.cells) for row in rows), default=0)))) - taken:
        cells = {row.number: tidy(row.cell(k)[:50]) for row in rows if row.cell(k)}
        said = {text: understand(text) for text in set(list(cells.values()))}
        words = columns.table.heading(k).words
        if not cells or len(said) > 20:
            continue
        if all(h.scale and h.is_unit and not re.search(r"\d\d\d", h.text) for h in said.values()):
            for number, text in cells.items():
                if said[text].is_uncalibrated:
                    message = f"{quoted(text)} marks an uncalibrated age. {scales.CALIBRATE}."
                    raise columns.table.grid.refusal(message, Row(number, []))
                eras[number] = said[text].scale or scales.CE
            columns.chosen["units"] = k
        elif set(said) <= set(_SHAPE_WORDS) and words & {
            "shape",
            "distribution",
            "pdf",
            "error",
            "type",
        }:
            shapes = {number: _SHAPE_WORDS[text] for number, text in cells.items()}
            columns.chosen["shape"] = k
        elif words & {"confidence", "level", "sigma"}:
            unit = "σ" if "sigma" in words else "%"
            found = {t: understand(t + unit if is_number(t) else t).level for t in said}
            if set(found.values()) <= {1.0, 2.0, 3.0}:
                levels = {number: found[text] or 0.0 for number, text in cells.items()}
                columns.chosen = {r: c for r, c in columns.chosen.items() if c != k} | {
                    "σ level": k
                }
    return eras, shapes, levels


def _scale(
    columns: Columns, rows: list[Row], conventions: Conventions, has_eras: bool, draft: Draft
) -> Scale:
    """What a number with no unit beside it means."""
    table = columns.table
    roles = [role for role in ("date", "lower", "upper") if role in columns.chosen]
    headings = [columns.heading(role) for role in roles]
    if stated := conventions.stated_scale(*headings):
        return stated
    texts = [row.cell(columns[role]) for row in rows for role in roles]
    bare = [
        text
        for text in texts
        if text and not re.search(r"[a-df-z]{2}|[ac]\.?[ed]|-\d\d?-", tidy(text))
    ]
    numbers = [float(n) for text in bare for n in re.findall(r"^-?\d+(?:\.\d+)?", text)]
    spread = columns.heading("uncertainty")
    hint = next(filter(None, (heading.hint for heading in headings)), None)
    if spread.scale and spread.scale.is_age and (hint is None or spread.scale is scales.BP):
        return spread.scale
    if not bare or has_eras:
        return hint or scales.CE
    if hint is scales.BP:
        if len(bare) < sum(map(bool, texts)):
            draft.warn(f"{quoted(bare[0])} has no unit, and was read as years BP. See --scale.")
        elif numbers and max(numbers) < 100 and any(n % 1 for n in numbers):
            draft.warn(
                "the ages are small, and were read as years. If they are ka, pass --scale ka."
            )
    if hint:
        return hint
    first, second = columns.heading("lower"), columns.heading("upper")
    pairs = [(row.cell(columns["lower"]), row.cell(columns["upper"])) for row in rows]
    plain = [
        (float(a), float(b)) for a, b in pairs if re.fullmatch(r"(-?\d+(\.\d+)? ){2}", f"{a} {b} ")
    ]
    rises = {a < b for a, b in plain if a != b}
    if first.side and second.side and len(rises) == 1:
        # The older bound is the smaller of two calendar years, and the larger of two ages.
        return scales.CE if rises.pop() == (first.side == "older") else scales.BP
    if max(numbers, default=0) > datetime.date.today().year + 200:
        raise table.grid.refusal(
            "nothing says whether the numbers are calendar years or ages, and some would lie far "
            "in the future. Pass --scale BP, ka or CE, or put the unit in the header.",
            table.header,
        )
    draft.warn(
        "no unit is stated; the numbers were read as calendar years. For ages, pass --scale BP."
    )
    return scales.CE


def _describe(
    columns: Columns, shapes: set[tuple[str, str, float | None]], options: Options, draft: Draft
) -> None:
    used = sorted(columns.chosen.items(), key=lambda item: item[1])
    draft.description = (
        "a table (" + ", ".join(f"{r} from {columns.title(k)}" for r, k in used) + ")"
    )
    kinds = {kind for _, kind, _ in shapes} - {"Exact"}
    words = {"Normal": "normal", "TwoPiece": "two-piece normal"}
    said = " and ".join(words.get(kind, kind.lower()) for kind in sorted(kinds))
    bounded = [level for shape, kind, level in shapes if shape != "normal" and kind != "Exact"]
    source = (
        "--shape"
        if options.shape
        else "from the file"
        if columns["shape"]
        else "default; see --shape"
    )
    ends = " that end at the stated bounds" if bounded else ""
    draft.remarks.insert(0, f"{said} errors{ends} ({source})" if kinds else "every date exact")
    if any(level is not None and level < 2 for level in bounded):
        draft.warn("the bounds are under 2σ, yet a uniform or triangular error ends at them.")
    taken = set(columns.chosen.values())
    ignored = [h.text for k, h in enumerate(columns.table.headings) if h.text and k not in taken]
    if ignored:
        draft.remarks.append(f"ignored {listed(map(quoted, ignored))}")


def _warn(columns: Columns, rows: list[Row], spans: list[Span], draft: Draft) -> None:
    table, pairs = columns.table, list(zip(rows, spans, strict=True))
    unstated = [(row, span) for row, span in pairs if not span.is_stated]
    if rough := [row.number for row, span in unstated if span.is_rough]:
        draft.warn(f"the approximate date in row {listed(rough)} has no uncertainty, so is exact.")
    if 0 < len(unstated) < len(rows):
        numbers = listed(row.number for row, _ in unstated)
        draft.remarks.append(f"exact for want of an uncertainty in row {numbers}")
        if old := [row.number for row, span in unstated if span.date < 0]:
            draft.warn(f"row {listed(old)} has no uncertainty, so was taken as an exact date.")
    elif unstated:
        for k, heading in enumerate(table.headings[:200]):
            is_unknown = heading.role in ("", "plus", "minus") and k not in columns.chosen.values()
            if is_unknown and any(is_number(row.cell(k)) for row in rows):
                draft.warn(
                    f"no uncertainty was found, so every date is exact. If {columns.title(k)} "
                    f"holds it, pass --columns uncertainty={k + 1}."
                )
                break
    for k in table.having("site"):
        if len(sites := {row.cell(k) for row in rows} - {""}) > 1:
            draft.warn(
                f"rows of {listed(map(quoted, sorted(sites)))} were read as one fault's record."
            )
    names = Counter((event.name, event.series) for event in draft.events if event.name)
    if repeated := [name for (name, _), count in names.items() if count > 1]:
        draft.warn(f"the name {listed(repeated)} repeats. Each row was read as a separate event.")
    if table.grid.is_spaced and columns["name"] is not None and len(unstated) == len(rows) > 0:
        # A title such as "Event dates" splits into headings as well as a header does.
        if all(re.fullmatch(r"-?\d{3,}\.?\d*", row.cell(columns["name"])) for row in rows):
            raise table.grid.refusal(
                "the names look like dates, so this may be a title and not a header. "
                "Add a header such as Date Uncertainty, or pass --columns.",
                table.header,
            )
