"""One step of the quadrature: from one event's weighted nodes to the density at the next's."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxsmc.renewal.errors.base import log_or_minus_infinity, nonzero
from jaxsmc.renewal.laws import Law

_NEAR_CELLS = 3


class Grid(NamedTuple):
    """Rising nodes, and the edges of the cells that they stand for. All are 0 for an exact date."""

    nodes: Float[Array, " nodes"]
    edges: Float[Array, " nodes+1"]

    def share_before(self, limit: Array) -> Float[Array, " nodes"]:
        """How much of each cell lies at or before `limit`."""
        widths = jnp.diff(self.edges)
        inside = (limit - self.edges[:-1]) / nonzero(widths)
        return jnp.where(self.edges[1:] <= limit, 1, jnp.where(inside > 0, inside, 0))


def log_predictive(
    law: Law, before: Grid, log_weights: Array, interval: Array, after: Grid
) -> Float[Array, " nodes"]:
    """The log-density of the next true date at the nodes `after`."""
    # Seen backwards in time, the earlier grid is the later one. So one routine can average over
    # the cells of whichever grid is the coarser.
    is_forward = jnp.ptp(after.edges) >= jnp.ptp(before.edges)
    points = jnp.where(is_forward, before.nodes, -after.nodes[::-1]) - interval
    cells = jax.tree.map(lambda a, b: jnp.where(is_forward, a, -b[::-1]), after, before)
    kernel = _log_kernel(law, points, cells)
    return lax.cond(
        is_forward,
        lambda: _log_sum(kernel + log_weights[:, None], axis=0),
        lambda: _log_sum(kernel + log_weights[::-1], axis=1)[::-1],
    )


def _log_kernel(law: Law, points: Array, cells: Grid) -> Float[Array, "points nodes"]:
    """The law's log-density from each point to each node.

    A law may jump or be infinite at an interval of zero, which point values cannot integrate.
    Where windows overlap, the few cells next to that take the law's exact mean over the cell.
    """
    size = cells.nodes.size
    first = jnp.searchsorted(cells.edges[1:], points, side="right", method="compare_all")
    near = first[:, None] + jnp.arange(_NEAR_CELLS + 1)
    edges = cells.edges[jnp.minimum(near, size)] - points[:, None]
    widths = jnp.diff(edges)
    is_near = (widths > 0) & (edges[:, :-1] < _NEAR_CELLS * widths)
    log_means = _log_masses(law, edges) - jnp.log(nonzero(widths))

    kernel = law.log_density(cells.nodes - points[:, None])
    slots = jnp.arange(size)[:, None], jnp.where(is_near, near[:, :-1], size)
    return kernel.at[slots].set(log_means, mode="drop")


def _log_masses(law: Law, edges: Array) -> Array:
    """The log of the law's mass between neighbouring edges, from the nearer tail."""
    below, above = law.log_cdf(edges), law.log_survivor(edges)
    is_early = below[:, 1:] < above[:, :-1]
    larger = jnp.where(is_early, below[:, 1:], above[:, :-1])
    smaller = jnp.where(is_early, below[:, :-1], above[:, 1:])
    has_mass = larger > smaller
    share = -jnp.expm1(jnp.where(has_mass, smaller - larger, -1))
    return jnp.where(has_mass, larger + jnp.log(share), -jnp.inf)


def _log_sum(terms: Array, axis: int) -> Array:
    """`logsumexp`, with finite derivatives where every term is −inf."""
    peak = lax.stop_gradient(jnp.max(terms, axis, keepdims=True))
    peak = jnp.where(peak > -jnp.inf, peak, 0)
    return peak.squeeze(axis) + log_or_minus_infinity(jnp.sum(jnp.exp(terms - peak), axis))
