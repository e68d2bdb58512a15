"""The host-side check of a law's parameters."""

from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxsmc.tracing import is_traced

Parameter = float | Float[Array, "..."]


def checked(law: str, name: str, value: Any, *, positive: bool = True) -> Parameter:
    """Return `value` as a float or an array of floats; a traced value is not inspected.

    Raises:
        ValueError: If a concrete value is not a finite number, or not positive when it must be.
    """
    if is_traced(value):
        return _floating(jnp.asarray(value))
    try:
        numbers = np.asarray(value)
    except ValueError:
        numbers = np.asarray(None)
    if numbers.dtype.kind not in "fiu":
        shown = " ".join(repr(value).split())
        raise ValueError(f"{law}: {name} is {shown}, which is not a real number; give a number.")
    bad = ~np.isfinite(numbers) | (positive & (numbers <= 0))
    if bad.any():
        wanted = "a finite number above 0" if positive else "a finite number"
        place = str(np.argwhere(bad)[0].tolist()) if numbers.ndim else ""
        raise ValueError(f"{law}: {name}{place} is {numbers[bad][0]:g}; it must be {wanted}.")
    if isinstance(value, jax.Array):
        return _floating(value)
    # A NumPy array stays on the host, in double precision, until the law is evaluated.
    return cast(Array, numbers.astype(float)) if numbers.ndim else float(numbers)


def check_shapes(law: str, parameters: dict[str, Parameter]) -> None:
    """Raise a ValueError unless the parameters broadcast against each other."""
    shapes = {name: np.shape(value) for name, value in parameters.items()}
    try:
        jnp.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = " and ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
        raise ValueError(f"{law}: {listed}; give shapes that broadcast.") from None


def _floating(value: Array) -> Array:
    return value if jnp.issubdtype(value.dtype, jnp.floating) else value.astype(float)
