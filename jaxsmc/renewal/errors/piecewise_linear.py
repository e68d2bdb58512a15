"""The maths of a density that is linear between knots."""

from typing import ClassVar

import jax.numpy as jnp

from jaxsmc.renewal.errors.base import DatingError, log_or_minus_infinity, nonzero
from jaxsmc.renewal.host import Values, array_module


class PiecewiseLinear(DatingError):
    """A density with `heights` at rising `offsets`. A knot may repeat."""

    _fields: ClassVar[tuple[str, ...]] = ("offsets", "heights")
    offsets: Values
    heights: Values

    @property
    def mean(self) -> Values:
        return self._moment(0.0, 1)

    @property
    def sd(self) -> Values:
        return self._moment(array_module(self).expand_dims(self.mean, -1), 2) ** 0.5

    @property
    def bounds(self) -> tuple[Values, Values]:
        xp = array_module(self)
        has_mass = self._masses > 0
        lower = xp.where(has_mass, self.offsets[..., :-1], self.offsets[..., -1:]).min(axis=-1)
        upper = xp.where(has_mass, self.offsets[..., 1:], self.offsets[..., :1]).max(axis=-1)
        return lower, upper

    def log_density(self, offset: Values) -> Values:
        offset = array_module(self, offset).asarray(offset)
        _, start, width, height, rise = self._segment(self.offsets, offset)
        is_inside = (offset >= self.offsets[0]) & (offset <= self.offsets[-1])
        return log_or_minus_infinity((height + rise * ((offset - start) / width)) * is_inside)

    def quantile(self, p: Values) -> Values:
        xp = array_module(self, p)
        cumulative = self._cumulative
        p = xp.asarray(p) * cumulative[-1]
        index, start, width, height, rise = self._segment(cumulative, p)
        # The root of a quadratic, in the form that survives a flat segment.
        mass = (p - cumulative[index]) / width
        square = height**2 + 2 * rise * mass
        root = xp.where(square > 0, xp.sqrt(nonzero(square)), 0.0)
        return xp.clip(start + width * (2 * mass / nonzero(height + root)), *self.bounds)

    def _rule(
        self, lower: Values, upper: Values, nodes: Values, weights: Values, edges: Values
    ) -> tuple[Values, Values, Values]:
        """Give each node the mass of its cell, so that no narrow peak falls between nodes."""
        edges = lower + (upper - lower) * edges
        below = self._cdf(edges)
        # Reflected past the median: a difference of values near 1 loses the upper tail.
        mirror = PiecewiseLinear._unflatten(None, (-self.offsets[::-1], self.heights[::-1]))
        masses = jnp.where(below[1:] < 0.5, jnp.diff(below), -jnp.diff(mirror._cdf(-edges)))
        return lower + (upper - lower) * nodes, log_or_minus_infinity(masses), edges

    def _cdf(self, offset: Values) -> Values:
        index, start, width, height, rise = self._segment(self.offsets, offset)
        share = jnp.clip((offset - start) / width, 0, 1) * (self.offsets[index + 1] > start)
        return self._cumulative[index] + width * share * (height + rise * share / 2)

    def _segment(self, table: Values, value: Values) -> tuple[Values, ...]:
        """The index, start, width, first height and rise of the segment that holds `value`."""
        xp = array_module(self, value)
        offsets, heights = xp.asarray(self.offsets), xp.asarray(self.heights)
        index = xp.searchsorted(table[1:-1], value, side="right")
        start, height = offsets[index], heights[index]
        width = nonzero(offsets[index + 1] - start)
        return index, start, width, height, heights[index + 1] - height

    @property
    def _masses(self) -> Values:
        widths = self.offsets[..., 1:] - self.offsets[..., :-1]
        return widths * (self.heights[..., 1:] + self.heights[..., :-1]) / 2

    @property
    def _cumulative(self) -> Values:
        xp = array_module(self)
        return xp.pad(xp.cumsum(self._masses), (1, 0))

    def _moment(self, centre: Values, power: int) -> Values:
        """By Simpson's rule, which is exact here."""
        x, height = self.offsets - centre, self.heights
        a, b, height_a, height_b = x[..., :-1], x[..., 1:], height[..., :-1], height[..., 1:]
        middle = 2 * (height_a + height_b) * ((a + b) / 2) ** power
        return ((b - a) / 6 * (height_a * a**power + middle + height_b * b**power)).sum(axis=-1)
