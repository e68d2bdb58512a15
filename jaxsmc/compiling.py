"""Compiler options that make filters faster on a CPU."""

import functools

import jax
import numpy as np


def compiler_options(*, one_core: bool = False) -> dict[str, int | str]:
    """Options for `jax.jit(function, compiler_options=...)`, which only the outermost `jit` takes.

    They let XLA use 512-bit vectors where the CPU has them. They are empty on an accelerator, and
    on a JAX that does not know them.

    Args:
        one_core: Also keep each kernel on one thread. That is faster below about 10,000
            particles, and whenever other work already fills the cores.
    """
    options: dict[str, int | str] = {"xla_cpu_prefer_vector_width": 512}
    if one_core:
        options["xla_disable_hlo_passes"] = "cpu-parallel-task-assigner"
    return options if _are_accepted(tuple(options.items())) else {}


@functools.cache
def _are_accepted(options: tuple[tuple[str, int | str], ...]) -> bool:
    if jax.default_backend() != "cpu":
        return False
    try:
        jax.jit(lambda x: x, compiler_options=dict(options)).lower(np.float32(0)).compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True
