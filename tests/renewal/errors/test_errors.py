import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from jaxsmc import Normal, Tabulated, Triangular, TwoPiece, Uniform

P = np.array([1e-5, 0.03, 0.3, 0.5, 0.8, 0.999])
TWO_PEAKS = Tabulated([-9, -6, -5, -4, 1, 1.5, 7, 8], [0, 0, 4, 0, 0, 2, 0, 0])


@pytest.mark.parametrize(
    ("error", "reference"),
    [
        (Uniform(3), stats.uniform(-1.5, 3)),
        (Normal(2), stats.norm(0, 2)),
        (TwoPiece(0, 2), stats.halfnorm(0, 2)),
        (Triangular(1, 3), stats.triang(0.25, -1, 4)),
        (Triangular(0, 3), stats.triang(0, 0, 3)),
        (Triangular(3, 0), stats.triang(1, -3, 3)),
        (Tabulated([0, 1, 3, 4], [0, 7, 7, 0]), stats.trapezoid(0.25, 0.75, 0, 4)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_errors_match_scipy(error, reference):
    x = np.linspace(-5, 5, 42)
    np.testing.assert_allclose(error.density(x), reference.pdf(x), atol=1e-12)
    np.testing.assert_allclose(error.quantile(P), reference.ppf(P), atol=1e-9)
    np.testing.assert_allclose([error.mean, error.sd], [reference.mean(), reference.std()])
    np.testing.assert_allclose(error.quantile(jnp.asarray(P)), reference.ppf(P), atol=3e-5)


@pytest.mark.parametrize("error", [TwoPiece(1, 3), TWO_PEAKS], ids=repr)
def test_moments_and_quantiles_are_those_of_the_density(error):
    x = np.linspace(-30, 30, 600_001)
    density = error.density(x)
    cdf = integrate.cumulative_trapezoid(density, x, initial=0)
    np.testing.assert_allclose(np.interp(error.quantile(P), x, cdf), P, atol=1e-7)
    assert error.mean == pytest.approx(np.trapezoid(x * density, x))
    assert error.sd**2 == pytest.approx(np.trapezoid((x - error.mean) ** 2 * density, x))


def test_a_tables_bounds_leave_out_its_empty_ends():
    assert TWO_PEAKS.bounds == (-6, 7)


@given(st.lists(st.integers(-(10**6), 10**6), min_size=2, max_size=50, unique=True))
def test_a_density_from_samples_keeps_their_mean_and_sd(samples):
    error = Tabulated.from_samples(samples)
    assert error.mean == pytest.approx(np.mean(samples), abs=1e-3 * np.std(samples))
    assert error.sd == pytest.approx(np.std(samples), rel=1e-3)


def test_a_density_from_samples_keeps_two_peaks_apart():
    rng = np.random.default_rng(0)
    error = Tabulated.from_samples(rng.normal(rng.choice([-30, 30], 4000), 5))
    assert error.density(0) < 0.01 * min(error.density([-30, 30]))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Normal(-1), "Normal sd is -1"),
        (lambda: Uniform([1, -2]), r"Uniform width\[1\] is -2"),
        (lambda: TwoPiece(1, np.nan), "TwoPiece later is nan"),
        (lambda: Triangular("wide", 1), "must be numbers"),
        (lambda: Tabulated([0, 0], [1, 1]), r"offsets\[1\] is 0"),
        (lambda: Tabulated([0, 1], [1, -1]), "cannot be negative"),
        (lambda: Tabulated([0, 1], [0, 0]), "all zero"),
        (lambda: Tabulated([0, 1, 2], [1, 1]), "equally long"),
        (lambda: Tabulated.from_samples([3, 3]), "two different samples"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
