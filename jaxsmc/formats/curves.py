"""Columns of years and probabilities to tabulated dating errors."""

import numpy as np
from numpy.typing import NDArray

from jaxsmc.formats import limits, scales
from jaxsmc.formats.cells import parse
from jaxsmc.formats.conventions import Conventions, checked_years
from jaxsmc.formats.draft import Draft, Event
from jaxsmc.formats.grid import Grid, Row
from jaxsmc.formats.headings import Heading
from jaxsmc.formats.numerals import Numerals, is_number, suggestion
from jaxsmc.formats.options import Options
from jaxsmc.formats.scales import Scale
from jaxsmc.formats.wording import quoted, year
from jaxsmc.renewal.errors import Exact, Tabulated

Floats = NDArray[np.float64]


def numerals_of(grid: Grid, rows: list[Row], columns: list[int], options: Options) -> Numerals:
    """The reader for the numbers in these columns."""
    return Numerals((row.cell(k) for row in rows for k in columns), grid.separator, options.decimal)


def number_column(
    grid: Grid, rows: list[Row], column: int, numerals: Numerals, *, is_years: bool = False
) -> Floats:
    """A column of finite numbers; anything else is refused by its row."""
    values = np.empty(len(rows))
    for k, row in enumerate(rows):
        text = row.cell(column)
        try:
            if not text:
                raise ValueError(f"column {column + 1} is empty.{suggestion(text)}")
            if text.endswith("%") and not is_years:
                values[k] = numerals.read(text[:-1].strip()) / 100
            else:
                values[k] = numerals.read(text, is_years=is_years)
            if not abs(values[k]) <= (limits.YEARS if is_years else 1e200):
                raise ValueError(f"{quoted(text)} is too large. Check it and its unit.")
        except ValueError as error:
            raise grid.refusal(str(error), row) from None
    return values


def year_column(
    grid: Grid,
    rows: list[Row],
    column: int,
    heading: Heading,
    scale: Scale,
    numerals: Numerals,
    conventions: Conventions,
) -> Floats:
    """A column as calendar years. A cell may carry its own unit."""
    years = np.empty(len(rows))
    for k, row in enumerate(rows):
        text = row.cell(column)
        try:
            if is_number(text):
                numeral, own = text, scale
            else:
                cell = parse(text)
                if not cell.value or cell.minus or cell.bounds:
                    raise ValueError(f"{quoted(text)} is not a single year. Give one number.")
                numeral, own = cell.value.numeral, cell.value.scale or scale
            value = numerals.read(numeral, is_years=abs(own.step) == 1)
            years[k] = checked_years(conventions.to_year(value, own, heading), text)
        except ValueError as error:
            raise grid.refusal(str(error), row) from None
    return years


def curve_scale(heading: Heading, conventions: Conventions) -> Scale:
    """Calendar years, unless something says otherwise."""
    return conventions.stated_scale(heading) or heading.hint or scales.CE


def curve_event(
    grid: Grid,
    name: str,
    rows: list[Row],
    years: Floats,
    heights: Floats,
    draft: Draft,
    *,
    is_density: bool,
) -> Event:
    """An event dated at the mean of its curve. A single row is an exact date."""
    order = np.argsort(years, kind="stable")
    years, heights = years[order], heights[order]
    label, peak = quoted(name), heights.max()
    # Interpolation leaves specks below zero in published tables.
    if heights.min() < -1e-4 * max(peak, 0):
        bad = int(heights.argmin())
        message = f"the probability {heights[bad]:g} of {label} is negative. Correct it."
        raise grid.refusal(message, rows[order[bad]])
    if peak <= 0:
        raise grid.refusal(f"every probability of {label} is zero. Correct or remove it.", rows[0])
    place = f"row {rows[0].number}"
    if len(years) == 1:
        return Event(place, float(years[0]), Exact(), float(years[0]), name)
    steps = np.diff(years)
    if (is_repeat := steps <= 1e-12 * max(np.abs(years).max(), 1.0)).any():
        k = int(is_repeat.argmax())
        raise grid.refusal(
            f"{label} has the year {year(years[k])} twice (also in row {rows[order[k]].number}). "
            "Give each event its own name, and each of its years one row.",
            rows[order[k + 1]],
        )
    heights = np.maximum(heights, 0)
    if not is_density and _are_masses(years, heights):
        years, heights = _spread_masses(years, heights)
        draft.warn(
            f"the probabilities of {label} sum to 1 over unevenly spaced years, so each was read as "
            'the share of its own step. If they are heights, head the column "density".'
        )
    positive = np.flatnonzero(heights)
    kept = slice(max(positive[0] - 1, 0), positive[-1] + 2)
    years, heights = years[kept], heights[kept] / heights.max()
    mean = float(years[0] + Tabulated(years - years[0], heights).mean)
    error = Tabulated(years - mean, heights)
    return Event(place, mean, error, mean + float(error.quantile(0.975)), name)


def _are_masses(years: Floats, heights: Floats) -> bool:
    """On an even grid it makes no difference; on an uneven one, the total tells."""
    steps = np.diff(years)
    is_even = np.ptp(steps) <= 0.02 * steps.min()
    total, area = heights.sum(), np.trapezoid(heights, years)
    return bool(not is_even and abs(total - 1) < 2e-3 and abs(area - 1) > 0.02)


def _spread_masses(years: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Heights from masses. A lone long step in an even grid is a run of zeros left out."""
    steps = np.diff(years)
    least = steps.min()
    is_least = np.pad(steps < 1.02 * least, 1, constant_values=True)
    holes = np.flatnonzero((steps > 2.5 * least) & is_least[:-2] & is_least[2:])
    if is_least[1:-1].mean() > 0.75:
        edges = np.column_stack([years[holes] + least, years[holes + 1] - least]).ravel()
        places = np.repeat(holes + 1, 2)
        years, masses = np.insert(years, places, edges), np.insert(masses, places, 0)
    return years, masses / np.gradient(years)
