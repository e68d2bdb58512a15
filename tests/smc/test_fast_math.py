import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsmc.smc.fast_math import fast_exp, fast_log, folded


def test_fast_exp_is_as_accurate_as_it_says():
    x = np.linspace(-87, 87.9, 200_001).astype(np.float32)
    error = np.abs(jax.jit(fast_exp)(x) / np.exp(x.astype(float)) - 1)
    assert np.all(error < 4e-7 * (1 + np.abs(x)))


def test_fast_exp_is_exact_at_zero_and_at_minus_infinity():
    assert jax.jit(fast_exp)(jnp.array([0, -89, -1e30, -jnp.inf])).tolist() == [1, 0, 0, 0]


def test_fast_log_is_as_accurate_as_it_says():
    x = np.append(np.geomspace(1e-37, 1e37, 100_001), np.linspace(0.5, 2, 100_001)).astype("f4")
    np.testing.assert_allclose(jax.jit(fast_log)(x), np.log(x.astype(float)), rtol=4e-7)


def test_the_fast_functions_have_the_true_derivatives():
    assert jax.grad(jax.grad(fast_exp))(1.0) == pytest.approx(np.e, rel=1e-6)
    assert jax.grad(jax.grad(fast_log))(2.0) == pytest.approx(-0.25)


@pytest.mark.parametrize("size", [5, 1000, 1024])
def test_folding_keeps_the_reduction(size):
    x = -1.0 - np.arange(size, dtype=np.float32)
    assert jax.jit(lambda x: folded(jnp.add, x, 0).sum())(x) == x.sum()
    assert jax.jit(lambda x: folded(jnp.maximum, x, -np.inf).max())(x) == -1
