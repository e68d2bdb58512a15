"""A model's data as the filter sees them: one `Row` a step."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from jaxsmc.tracing import is_traced


class Row(NamedTuple):
    """One step's data, or all steps' along a first axis.

    Attributes:
        y: The observation.
        inputs: What the model's functions take after `t`: nothing, or the step's input.
    """

    y: Any
    inputs: tuple

    def is_missing(self, partial: bool) -> Bool[Array, ""]:
        """Whether any real entry of one step's `y` is NaN; with `partial`, whether all are."""
        leaves = [leaf for leaf in jax.tree.leaves(self.y) if is_inexact(leaf) and leaf.size]
        if not leaves:
            return jnp.asarray(False)
        gaps = jnp.concatenate([jnp.isnan(leaf).ravel() for leaf in leaves])
        return gaps.all() if partial else gaps.any()


def rows_of(observations: Any, inputs: Any) -> Row:
    """Check that every array has one row a step."""
    rows = Row(as_series("observations", observations), inputs_of(inputs))
    if not jax.tree.leaves(rows.y):
        raise ValueError("observations holds no array. Give one with a row for each step.")
    check_lengths(len(jax.tree.leaves(rows.y)[0]), observations=rows.y, inputs=rows.inputs)
    return rows


def inputs_of(inputs: Any) -> tuple:
    """The arguments that follow `t`."""
    return () if inputs is None else (as_series("inputs", inputs),)


def check_lengths(n_steps: int, **trees: Any) -> None:
    """Refuse an array whose first axis is not of this length."""
    for name, tree in trees.items():
        for leaf in jax.tree.leaves(tree):
            if len(leaf) != n_steps:
                raise ValueError(
                    f"{name} has an array of {len(leaf)} rows, but there are {n_steps} steps. "
                    "Give every array one row a step."
                )


def as_series(name: str, tree: Any) -> Any:
    """The tree with arrays for leaves. A list of numbers is one array; masked entries are NaN."""

    def convert(path: Any, leaf: Any) -> Any:
        place = name + jax.tree_util.keystr(path)
        try:
            if isinstance(leaf, np.ma.MaskedArray):
                leaf = np.ma.filled(leaf.astype(float), np.nan)
            elif isinstance(leaf, list) and _holds_none(leaf):
                leaf = np.array(leaf, float)
            array = leaf if isinstance(leaf, jax.Array) else jnp.asarray(_plain(leaf))
        except (TypeError, ValueError):
            raise ValueError(f"{place} is not an array of numbers. Mark gaps by NaN.") from None
        if array.ndim == 0:
            raise ValueError(f"{place} is a scalar. Give one row a step: for one step, [value].")
        return array

    return jax.tree_util.tree_map_with_path(convert, tree, is_leaf=_is_list_of_numbers)


def is_inexact(leaf: Any) -> bool:
    """Whether the leaf can hold NaN, and has derivatives."""
    return bool(jnp.issubdtype(leaf.dtype, jnp.inexact))


def _plain(leaf: Any) -> Any:
    """NumPy reads a long list, or a pandas column, far faster than JAX does."""
    return leaf if is_traced(leaf) else np.asarray(leaf)


def _holds_none(values: list) -> bool:
    return any(item is None for item in jax.tree.leaves(values, is_leaf=lambda item: item is None))


def _is_list_of_numbers(node: Any) -> bool:
    def is_row(item: Any) -> bool:
        is_number = item is None or np.isscalar(item) or getattr(item, "ndim", None) == 0
        return is_number or _is_list_of_numbers(item)

    return isinstance(node, list) and all(map(is_row, node))
