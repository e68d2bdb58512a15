"""Compiler options that make filters faster on a CPU."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np

from jaxsmc.tracing import is_traced

T = TypeVar("T")
_MOST_FOR_ONE_CORE = 20_000


def compiler_options(*, one_core: bool = False) -> dict[str, Any]:
    """Options for `jax.jit(function, compiler_options=...)`, which only the outermost `jit` takes.

    They let XLA use 512-bit vectors where the CPU has them. They are empty on an accelerator, and
    on a JAX that does not know them.

    Args:
        one_core: Also keep each kernel on one thread. That is faster up to about 20,000
            particles, and whenever other work already fills the cores.
    """
    options: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}
    if one_core:
        options["xla_disable_hlo_passes"] = "cpu-parallel-task-assigner"
    return options if _are_accepted(tuple(options.items())) else {}


def call_compiled(function: Callable[..., T], n_particles: int, settings: tuple, *arrays: Any) -> T:
    """`function(settings, …)` under `jit`, with `compiler_options` if it is the outermost."""
    # Inside another transformation, the arguments or any new array are tracers.
    is_nested = is_traced(arrays, jax.device_put(np.float32(0)))
    one_core = None if is_nested else n_particles <= _MOST_FOR_ONE_CORE
    return _jitted(function, one_core)(settings, *arrays)


@functools.cache
def _jitted(function: Callable[..., T], one_core: bool | None) -> Callable[..., T]:
    options = None if one_core is None else compiler_options(one_core=one_core)
    return jax.jit(function, static_argnums=0, compiler_options=options)


@functools.cache
def _are_accepted(options: tuple[tuple[str, int | str], ...]) -> bool:
    if jax.default_backend() != "cpu":
        return False
    try:
        jax.jit(lambda x: x, compiler_options=dict(options)).lower(np.float32(0)).compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True
