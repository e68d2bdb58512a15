"""Tabulated and triangular dating errors."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from jaxsmc.renewal.errors.base import nonzero
from jaxsmc.renewal.errors.kernel_estimate import kernel_estimate
from jaxsmc.renewal.errors.piecewise_linear import PiecewiseLinear
from jaxsmc.renewal.host import Values, array_module, finite_numbers, refuse_where
from jaxsmc.tracing import is_traced


class Tabulated(PiecewiseLinear):
    """A density of any shape: linear between knots, and zero beyond them.

    Args:
        offsets: The knots, as rising offsets from the stated date, at any spacing.
        density: The height at each knot, in any unit. It is kept, normalised, as `heights`.
    """

    _parameter_rank = 1

    def __init__(self, offsets: Values, density: Values) -> None:
        offsets = finite_numbers("Tabulated offsets", offsets)
        density = finite_numbers("Tabulated density", density)
        if offsets.ndim != 1 or offsets.shape != density.shape or offsets.size < 2:
            raise ValueError(
                f"Tabulated has offsets of shape {offsets.shape} and a density of shape "
                f"{density.shape}. Give two equally long lists of at least two numbers."
            )
        xp = array_module(offsets, density)
        steps = xp.diff(offsets, prepend=-np.inf)
        refuse_where(steps <= 0, "Tabulated offsets", offsets, "Each must exceed the one before.")
        refuse_where(density < 0, "Tabulated density", density, "A density cannot be negative.")
        area = xp.trapezoid(density, offsets)
        refuse_where(area <= 0, "Tabulated area", area, "Give a density that is not all zero.")
        # Leaving a normalised table alone lets it be stored and read back bit for bit.
        is_normalised = not is_traced(area) and abs(area - 1) < 1e-12
        self._set(offsets=offsets, heights=density if is_normalised else density / area)

    @staticmethod
    def from_samples(offsets: Values) -> "Tabulated":
        """Estimate a density from sampled offsets, keeping their mean and variance."""
        return Tabulated(*kernel_estimate(finite_numbers("samples", offsets)))

    def _scaled(self, factor: Values) -> Self:
        return self._unflatten(None, (self.offsets * factor, self.heights / nonzero(factor)))

    @classmethod
    def _stack(cls, errors: Sequence[Self]) -> Self:
        """Repeat each table's last knot up to a power of two, so that records share shapes."""
        size = 1 << (max(error.offsets.size for error in errors) - 1).bit_length()
        xp = array_module(errors)
        columns = zip(*((error.offsets, error.heights) for error in errors), strict=True)
        padded = ([xp.pad(row, (0, size - row.size), mode="edge") for row in c] for c in columns)
        return cls._unflatten(None, map(xp.stack, padded))

    def _row(self, event: int) -> Self:
        size = 1 + np.count_nonzero(np.diff(self.offsets[event]))
        return self._unflatten(None, (self.offsets[event, :size], self.heights[event, :size]))


class Triangular(PiecewiseLinear):
    """A density that peaks at the stated date and falls linearly to zero on both sides.

    Args:
        earlier: How long before the stated date the density starts.
        later: How long after it the density ends.
    """

    _fields = ("earlier", "later")
    earlier: Values
    later: Values

    def __init__(self, earlier: Values, later: Values) -> None:
        self._set_widths(earlier=earlier, later=later)

    @property
    def offsets(self) -> Values:
        xp = array_module(self)
        return xp.stack(xp.broadcast_arrays(-self.earlier, 0 * self.later, self.later), axis=-1)

    @property
    def heights(self) -> Values:
        peak = 2 / nonzero(self.earlier + self.later)
        return array_module(self).stack([0 * peak, peak, 0 * peak], axis=-1)
