"""A pytree of bounded parameters as one unconstrained vector."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PyTree

Vector = Float[Array, "size"]


def is_concrete(tree: PyTree) -> bool:
    """Whether every leaf has a value now, so that it can be checked on the host."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def select(condition: Array, if_true: PyTree, if_false: PyTree) -> PyTree:
    """`jnp.where` over two pytrees of one structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


@dataclass(frozen=True)
class Layout:
    """Where each leaf of the parameters lies in a flat vector, and what it is called."""

    structure: Any
    shapes: tuple[tuple[int, ...], ...]
    leaf_names: tuple[str, ...]

    @classmethod
    def of(cls, params: PyTree) -> "Layout":
        pairs, structure = jax.tree.flatten_with_path(params)
        names = (jax.tree_util.keystr(path, simple=True, separator=".") for path, _ in pairs)
        shapes = tuple(jnp.shape(leaf) for _, leaf in pairs)
        return cls(structure, shapes, tuple(name or "parameter" for name in names))

    @property
    def names(self) -> list[str]:
        """One name for each scalar, such as `sigma` or `weights[2]`."""
        return [
            name + (str(list(index)) if index else "")
            for name, shape in zip(self.leaf_names, self.shapes, strict=True)
            for index in np.ndindex(shape)
        ]

    def flatten(self, params: PyTree) -> Float[Array, "*batch size"]:
        parts = []
        for leaf, shape in zip(jax.tree.leaves(params), self.shapes, strict=True):
            batch = jnp.shape(leaf)[: jnp.ndim(leaf) - len(shape)]
            parts.append(jnp.asarray(leaf, float).reshape(*batch, math.prod(shape)))
        return jnp.concatenate(parts, axis=-1)

    def unflatten(self, vector: Float[Array, "*batch size"]) -> PyTree:
        leaves, end = [], 0
        for shape in self.shapes:
            begin, end = end, end + math.prod(shape)
            leaves.append(vector[..., begin:end].reshape(vector.shape[:-1] + shape))
        return jax.tree.unflatten(self.structure, leaves)

    def per_leaf(self, given: Any, argument: str) -> list[Any]:
        """What an option says of each leaf: it is a dict by name, or a prefix of the pytree."""
        if isinstance(given, Mapping) and set(given) <= set(self.leaf_names):
            return [given.get(name) for name in self.leaf_names]
        positions = jax.tree.unflatten(self.structure, range(len(self.shapes)))
        try:
            values, prefix = jax.tree.flatten(given, is_leaf=lambda node: node is None)
            subtrees = prefix.flatten_up_to(positions)
        except (ValueError, TypeError):
            raise ValueError(
                f"{argument} does not match the parameters: give a pytree like them, or a dict "
                f"with keys among {', '.join(self.leaf_names)}."
            ) from None
        pairs = zip(values, subtrees, strict=True)
        return [value for value, subtree in pairs for _ in jax.tree.leaves(subtree)]

    def broadcast(self, given: Any, default: float, argument: str) -> Vector:
        """An option as a flat vector, with `default` wherever it is silent."""
        parts = []
        values = self.per_leaf(given, argument)
        for name, shape, value in zip(self.leaf_names, self.shapes, values, strict=True):
            part = jnp.asarray(default if value is None else value, float)
            if part.shape not in (shape, shape[len(shape) - part.ndim :]):
                raise ValueError(
                    f"{argument} for {name} has shape {part.shape}: give a number or shape {shape}."
                )
            parts.append(jnp.broadcast_to(part, shape).ravel())
        return jnp.concatenate(parts)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Coordinates:
    """A map between parameters and an unconstrained position, which is zero at `centre`.

    A parameter with one bound moves on the log scale of its distance from it, one with two on
    the logit scale, and a free one in units of `scale`.
    """

    centre: Vector
    lower: Vector
    upper: Vector
    scale: Vector
    layout: Layout = field(metadata={"static": True})

    @classmethod
    def around(
        cls, start: PyTree, lower: Any = None, upper: Any = None, scale: Any = None
    ) -> "Coordinates":
        layout = Layout.of(start)
        if not layout.names:
            raise ValueError("start holds no parameters: give at least one number.")
        centre = layout.flatten(start)
        units = layout.broadcast(scale, jnp.nan, "scale")
        coordinates = cls(
            centre,
            layout.broadcast(lower, -jnp.inf, "lower"),
            layout.broadcast(upper, jnp.inf, "upper"),
            jnp.where(jnp.isnan(units), jnp.maximum(jnp.abs(centre), 1.0), units),
            layout,
        )
        coordinates.check_inside(centre, "start")
        if is_concrete(coordinates) and not np.all(np.asarray(coordinates.scale) > 0):
            raise ValueError(f"scale is {coordinates.scale}: it must be positive.")
        return coordinates

    def check_inside(self, values: Float[Array, "*batch size"], argument: str) -> None:
        if not is_concrete((self, values)):
            return
        flat, lower, upper = map(np.asarray, (values, self.lower, self.upper))
        for *batch, i in np.argwhere(~((lower < flat) & (flat < upper))):
            raise ValueError(
                f"{argument} has {self.layout.names[i]} = {flat[(*batch, i)]:g}: it must lie "
                f"strictly between its bounds, {lower[i]:g} and {upper[i]:g}."
            )

    def _gaps(self, values: Array) -> tuple[Array, Array]:
        """Distances to the two bounds; 1 where there is none, which keeps derivatives finite."""
        return (
            jnp.where(jnp.isfinite(self.lower), values - self.lower, 1.0),
            jnp.where(jnp.isfinite(self.upper), self.upper - values, 1.0),
        )

    def values(self, position: Float[Array, "*batch size"]) -> Float[Array, "*batch size"]:
        """The flat parameters at a position."""
        floored, capped = jnp.isfinite(self.lower), jnp.isfinite(self.upper)
        below, above = self._gaps(self.centre)
        lower, upper = jnp.where(floored, self.lower, 0.0), jnp.where(capped, self.upper, 0.0)
        limited = jnp.clip(position, -80.0, 80.0)
        logit = limited + jnp.log(below / above)
        between = jnp.where(
            logit < 0,
            lower + (upper - lower) * jax.nn.sigmoid(logit),
            upper - (upper - lower) * jax.nn.sigmoid(-logit),
        )
        beyond = jnp.where(
            floored, lower + below * jnp.exp(limited), upper - above * jnp.exp(-limited)
        )
        free = self.centre + self.scale * position
        return jnp.where(floored & capped, between, jnp.where(floored | capped, beyond, free))

    def params(self, position: Float[Array, "*batch size"]) -> PyTree:
        return self.layout.unflatten(self.values(position))

    def position(self, values: Float[Array, "*batch size"]) -> Float[Array, "*batch size"]:
        """The inverse of `values`."""
        (below, above), (below_centre, above_centre) = self._gaps(values), self._gaps(self.centre)
        bounded = jnp.log(below / below_centre) - jnp.log(above / above_centre)
        free = jnp.isinf(self.lower) & jnp.isinf(self.upper)
        return jnp.where(free, (values - self.centre) / self.scale, bounded)

    def slopes(self, position: Vector) -> Vector:
        """The derivative of each parameter in its own coordinate."""
        return jax.jvp(self.values, (position,), (jnp.ones_like(position),))[1]

    def toward_bound(self, position: Vector) -> Vector:
        """−1 or 1, the way to each parameter's nearer bound; 0 if it has none."""
        values = self.values(position)
        below, above = values - self.lower, self.upper - values
        return jnp.where(jnp.isinf(below) & jnp.isinf(above), 0, jnp.where(below < above, -1, 1))
