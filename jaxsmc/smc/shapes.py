"""Trace a model once, to learn its state's shape and to refuse a function that breaks it."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxsmc.smc.keys import particle_key
from jaxsmc.smc.model import Function, StateSpaceModel
from jaxsmc.smc.observations import Row

STEP = jax.ShapeDtypeStruct((), jnp.int32)


class Layout(NamedTuple):
    """The shapes and types of one particle, and whether the samplers take fast keys."""

    state: Any
    fast_keys: bool

    def cast(self, x: Any) -> Any:
        """One particle, or many, in the state's types."""
        return jax.tree.map(lambda like, leaf: _as_type(leaf, like.dtype), self.state, x)

    def placeholders(self, size: int) -> Any:
        """Particles of zeros, to stand before the first step."""
        return jax.tree.map(lambda like: jnp.zeros((size, *like.shape), like.dtype), self.state)


def layout_of(model: StateSpaceModel, rows: Row) -> Layout:
    """Check every function of the model against one row of the data."""
    row = one_row(rows)
    if model.fast_keys and model.noise_dim is None:
        try:
            return Layout(_checked_state(model, row, fast_keys=True), True)
        except NotImplementedError:
            pass  # jax.random.poisson, for one, takes only Threefry keys.
    return Layout(_checked_state(model, row, fast_keys=False), False)


def one_row(tree: Any) -> Any:
    """The shapes of the tree without its first axis."""
    return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[1:], leaf.dtype), tree)


def check_like(subject: str, found: Any, like: Any, other: str = "sample_initial returns") -> None:
    """Refuse a pytree whose structure or shapes are not those of `like`."""
    if shapes_of(found) != shapes_of(like):
        raise ValueError(
            f"{subject} shape {_describe(found)}, but {other} shape {_describe(like)}. "
            "Give both the same structure and shapes."
        )


def shapes_of(tree: Any) -> tuple[Any, list[tuple[int, ...]]]:
    """The structure, and each leaf's shape."""
    return jax.tree.structure(tree), [leaf.shape for leaf in jax.tree.leaves(tree)]


def check_scalar(name: str, function: Function | None, *arguments: Any) -> None:
    """Refuse a log-density that is not one number."""
    if function is None:
        return
    found = result_of(name, function, *arguments)
    if getattr(found, "shape", None) != ():
        raise ValueError(
            f"{name} returns shape {_describe(found)}, but must return shape (): one number for "
            "one particle. Sum over the components."
        )


def result_of(name: str, function: Function, *arguments: Any) -> Any:
    """The shapes that a function returns. If it fails, the error says which function it was."""
    try:
        # A fresh lambda, as eval_shape caches by function and some callables cannot be hashed.
        return jax.eval_shape(lambda *arguments: function(*arguments), *arguments)
    except jax.errors.TracerArrayConversionError as error:
        raise ValueError(
            f"{name} gives NumPy a traced value. Use jax.numpy, also for arrays indexed by t."
        ) from error
    except jax.errors.ConcretizationTypeError as error:
        raise ValueError(
            f"{name} needs a traced value to be concrete. Use jnp.where in place of `if`."
        ) from error
    except (TypeError, ValueError, IndexError) as error:
        given = ", ".join(_describe(argument) for argument in arguments)
        cause = str(error).partition("\n")[0]
        raise ValueError(
            f"{name} fails on {len(arguments)} argument(s), {given}: {cause}"
        ) from error


def _checked_state(model: StateSpaceModel, row: Row, fast_keys: bool) -> Any:
    if model.noise_dim is None:
        source = jax.eval_shape(lambda: particle_key(jax.random.key(0), 0, fast_keys))
    else:
        source = jax.ShapeDtypeStruct((model.noise_dim,), jnp.result_type(float))
    y, when = row.y, (STEP, *row.inputs)

    x = result_of("sample_initial", model.sample_initial, source)
    if not jax.tree.leaves(x):
        raise ValueError(f"sample_initial returns {x!r}. Return the first state.")
    moved = result_of("sample_transition", model.sample_transition, source, x, *when)
    check_like("sample_transition returns", moved, x)
    # A chain that starts at the integer 0 and then moves by reals has a real state.
    x = jax.tree.map(_promoted, x, moved)

    check_scalar("log_observation", model.log_observation, y, x, *when)
    check_scalar("log_initial", model.log_initial, x)
    check_scalar("log_transition", model.log_transition, x, x, *when)
    check_scalar("look_ahead", model.look_ahead, y, x, *when)
    if (proposal := model.proposal) is not None:
        name = "proposal.sample"
        check_like(f"{name} returns", result_of(name, proposal.sample, source, x, y, *when), x)
        check_scalar("proposal.log_density", proposal.log_density, x, x, y, *when)
        if proposal.sample_initial is not None:
            name = "proposal.sample_initial"
            check_like(f"{name} returns", result_of(name, proposal.sample_initial, source, y), x)
            check_scalar("proposal.log_initial", proposal.log_initial, x, y)
    return x


def _promoted(first: Any, later: Any) -> jax.ShapeDtypeStruct:
    dtype = first.dtype if first.dtype == later.dtype else jnp.result_type(first, later)
    return jax.ShapeDtypeStruct(first.shape, dtype)


def _as_type(leaf: Any, dtype: Any) -> Any:
    return leaf if jnp.issubdtype(dtype, jax.dtypes.extended) else jnp.asarray(leaf, dtype)


def _describe(tree: Any) -> str:
    return repr(jax.tree.map(lambda leaf: leaf.shape, tree))
