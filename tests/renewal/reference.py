"""The reference record of the paper's model, and values computed for it in float64 elsewhere."""

import jax
import numpy as np

import jaxsmc

LAW = jaxsmc.LogNormal(mu=1.0, sigma=0.125)
LOG_LIKELIHOOD = -71.881966
SCORE = np.array([62.7987, -21.3338])
FAR_OFF = [(0.5, 0.125, -893.089), (1.6, 0.05, -6942.072), (1, 0.03, -229.743), (1, 1, -193.693)]


def record(width=1.0):
    rng = np.random.default_rng(0)
    times = np.cumsum(np.exp(1 + 0.125 * rng.standard_normal(100))) + rng.random(100) - 0.5
    return jaxsmc.Record.from_times(times, error=jaxsmc.Uniform(width=width), origin=0.0)


def mixed_record():
    """Every kind of error, overlapping windows, a gap, and a last window that reaches past now."""
    errors = [
        jaxsmc.Normal(30),
        jaxsmc.Uniform(160),
        jaxsmc.Triangular(70, 40),
        jaxsmc.Exact(),
        jaxsmc.Tabulated([-60, -40, -10, 5, 30, 80], [0, 3, 0.5, 0.2, 2, 0]),
        jaxsmc.TwoPiece(15, 40),
        jaxsmc.Uniform(90),
    ]
    times = [1000, 1090, 1160, 1270, 1600, 1690, 1800]
    return jaxsmc.Record.from_times(times, errors, now=1830, series=[0, 0, 0, 0, 1, 1, 1])


def over_seeds(function, count):
    """`function(key)` for `count` keys, as rows of float64."""
    keys = jax.random.split(jax.random.key(2009), count)
    columns = jax.tree.leaves(jax.jit(lambda keys: jax.lax.map(function, keys))(keys))
    return np.column_stack(columns).astype(float).squeeze()


def standard_errors_off(draws, expected):
    return np.abs(draws.mean(0) - expected) / (draws.std(0, ddof=1) / np.sqrt(len(draws)))
