"""Cheaper normal draws for a model's samplers.

Once keys are cheap, XLA's `erf_inv` is half of a typical filter step on a CPU. So within a sampler
the body of `jax.random.normal` is exchanged for one that takes the same bits to the same float32
value, up to rounding. Should JAX rename that body, samplers simply run as they were written.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import ClosedJaxpr, JaxprEqn, jaxpr_as_fun
from jaxtyping import Array, Float, PRNGKeyArray

from jaxsmc.smc.fast_math import normal_from_erf
from jaxsmc.smc.noise import to_uniform


def fast_normal(key: PRNGKeyArray, shape: tuple[int, ...]) -> Float[Array, "..."]:
    """Standard normal values in float32."""
    return normal_from_erf(2 * to_uniform(jax.random.bits(key, shape, jnp.uint32)) - 1)


def with_fast_normals(sample: Callable[[], Any]) -> Any:
    """Call `sample`, with `fast_normal` wherever it draws a float32 normal outside a loop."""
    traced, shapes = jax.make_jaxpr(sample, return_shape=True)()
    return jax.tree.unflatten(jax.tree.structure(shapes), jaxpr_as_fun(_exchanged(traced))())


def _exchanged(closed: ClosedJaxpr) -> ClosedJaxpr:
    equations = [_exchanged_call(equation) for equation in closed.jaxpr.eqns]
    return ClosedJaxpr(closed.jaxpr.replace(eqns=equations), closed.consts)


def _exchanged_call(call: JaxprEqn) -> JaxprEqn:
    if call.primitive.name != "jit":
        return call
    body = call.params["jaxpr"]
    is_normal = call.params["name"] == "_normal_real" and len(body.in_avals) == 1
    if is_normal and [out.dtype for out in body.out_avals] == [jnp.float32]:
        draw = functools.partial(fast_normal, shape=body.out_avals[0].shape)
        body = jax.make_jaxpr(draw)(*body.in_avals)
    else:
        body = _exchanged(body)
    return call.replace(params={**call.params, "jaxpr": body})
