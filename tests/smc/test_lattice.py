import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxsmc import smc
from jaxsmc.smc.lattice import lattice_generator


def test_a_fibonacci_size_gets_the_fibonacci_lattice():
    assert [lattice_generator(n) for n in (89, 987, 4181)] == [34, 377, 1597]


@pytest.mark.parametrize("size", [12, 13])
def test_noise_rises_fills_every_stratum_and_is_independent_of_the_ancestor(size):
    cloud = smc.Cloud(None, jnp.full(size, -np.log(size)))
    select = jax.jit(jax.vmap(lambda key: smc.QuasiMonteCarlo()(key, cloud, 1.0, 2)))
    ancestors, _, uniform = jax.device_get(select(jax.random.split(jax.random.key(0), 20_000)))
    assert np.all(np.abs(uniform[..., 0] * size - np.arange(size) - 0.5) <= 0.5 + 1e-5)
    assert np.all(np.sort(ancestors) == np.arange(size))

    # One point of each set, picked at random, must be uniform on the cube.
    rows = np.arange(len(ancestors)), np.random.default_rng(0).integers(size, size=len(ancestors))
    points = np.column_stack([(ancestors[rows] + 0.5) / size, uniform[rows]])
    counts, _ = np.histogramdd(points, bins=(size, 20, 4), range=[(0, 1)] * 3)
    assert stats.chisquare(counts.ravel()).pvalue > 1e-3
