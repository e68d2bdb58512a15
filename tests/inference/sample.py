"""A normal sample, whose maximum, information and profiles have closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.stats import norm

N = 100
DATA = 1 + 0.125 * np.random.default_rng(0).standard_normal(N)
MAXIMUM = {"mu": DATA.mean(), "sigma": DATA.std()}
ERRORS = {"mu": DATA.std() / N**0.5, "sigma": DATA.std() / (2 * N) ** 0.5}
START = {"mu": 0.8, "sigma": 0.3}
LOWER = {"sigma": 0}


def loglik(params):
    return norm.logpdf(DATA, params["mu"], params["sigma"]).sum()


def noisy(key, sd):
    """Like a particle filter at one key: value and gradient jump, apart, at the least change.

    The gradient's noise is `sd` per standard error.
    """

    def noisy_loglik(params):
        point = jnp.stack([params["mu"], params["sigma"]])
        fixed = jax.lax.stop_gradient(point)
        bits = jax.lax.bitcast_convert_type(fixed.astype(jnp.float32), jnp.uint32)
        noise = sd * jax.random.normal(jax.random.fold_in(key, bits[0] * 7919 + bits[1]), (3,))
        tilt = noise[1:] / jnp.array([ERRORS["mu"], ERRORS["sigma"]])
        return loglik(params) + noise[0] + tilt @ (point - fixed)

    return noisy_loglik


def distance(estimate):
    """From the maximum, in standard errors."""
    return np.hypot(*((estimate[name] - MAXIMUM[name]) / ERRORS[name] for name in MAXIMUM))
