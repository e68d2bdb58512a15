import jax
import numpy as np
import pytest
from scipy import stats

from jaxsmc.smc.noise import random_bits, random_uniform, to_uniform

SIZE = 2**20
LEVEL = 1e-4  # For each of the few hundred statistics below.


def draws(seed, stream=1):
    return np.asarray(random_uniform(jax.random.key(seed), stream, SIZE), float)


def is_even(*coordinates, cells):
    index = np.ravel_multi_index(
        [(c * cells).astype(int) for c in coordinates], (cells,) * len(coordinates)
    )
    p = stats.chisquare(np.bincount(index, minlength=cells ** len(coordinates))).pvalue
    return LEVEL < p < 1 - LEVEL


@pytest.mark.parametrize("seed", [0, 1, 2**31])
def test_values_are_uniform_alone_in_pairs_and_in_triples(seed):
    u = draws(seed)
    assert stats.kstest(u, "uniform").pvalue > LEVEL
    assert is_even(u, cells=4096)
    assert is_even(u[:-1:3], u[1::3], u[2::3], cells=16)
    for lag in 2 ** np.arange(17):
        first, second = u.reshape(-1, 2, lag).transpose(1, 0, 2).reshape(2, -1)
        assert is_even(first, second, cells=64)


def test_neighbouring_keys_and_streams_are_independent():
    for other in (draws(1), draws(2), draws(0, stream=0), draws(0, stream=2)):
        assert is_even(draws(0), other, cells=128)


def test_one_particles_noise_is_uniform_and_uncorrelated_over_keys():
    keys = jax.vmap(jax.random.key)(np.arange(2**18))
    u = np.asarray(jax.vmap(lambda key: random_uniform(key, 1, 2))(keys), float)
    assert is_even(u[:, 0], u[:, 1], cells=64)
    assert is_even(u[::2, 0], u[1::2, 0], cells=64)


def test_flipping_any_counter_bit_flips_each_output_bit_half_the_time():
    bits = np.asarray(random_bits(jax.random.key(3), 1, 2**17))
    for lag in 2 ** np.arange(17):
        pairs = bits.reshape(-1, 2, lag)
        flips = np.unpackbits((pairs[:, 0] ^ pairs[:, 1]).ravel().view(np.uint8)).reshape(-1, 32)
        z = (flips.mean(0) - 0.5) * 2 * np.sqrt(len(flips))
        assert stats.chi2(32).sf(np.sum(z**2)) > LEVEL


def test_gaps_between_rare_values_are_geometric():
    gaps = np.diff(np.flatnonzero(draws(4) < 1 / 16))
    expected = stats.geom(1 / 16).pmf(np.arange(1, 80))
    counts = np.bincount(np.minimum(gaps, 80))[1:]
    assert (
        stats.chisquare(counts, np.append(expected, 1 - expected.sum()) * gaps.size).pvalue > LEVEL
    )


def test_noise_is_never_zero_or_one():
    low, high = to_uniform(jax.numpy.array([0, 2**32 - 1], "uint32"))
    assert low > 0
    assert high < 1
