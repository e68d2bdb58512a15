"""The exact answers for a linear-Gaussian model, in NumPy and float64."""

from typing import NamedTuple

import numpy as np


class System(NamedTuple):
    """x₀ ~ N(mean, covariance), xₜ ~ N(A xₜ₋₁ + uₜ, Q), yₜ ~ N(C xₜ, R)."""

    A: np.ndarray
    Q: np.ndarray
    C: np.ndarray
    R: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray


class Exact(NamedTuple):
    """Filtered and smoothed moments. Row t of `lag_covariances` is Cov(xₜ₊₁, xₜ)."""

    log_likelihood: float
    increments: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    smoothed_means: np.ndarray
    smoothed_covariances: np.ndarray
    lag_covariances: np.ndarray


def simulate(system, n_steps, seed=0):
    """Observations, one row a step."""
    rng = np.random.default_rng(seed)
    x, rows = rng.multivariate_normal(system.mean, system.covariance, method="cholesky"), []
    for _ in range(n_steps):
        rows.append(rng.multivariate_normal(system.C @ x, system.R, method="cholesky"))
        x = rng.multivariate_normal(system.A @ x, system.Q, method="cholesky")
    return np.array(rows)


def solve(system, observations, inputs=None):
    """Kalman's filter and the Rauch–Tung–Striebel smoother. Entries that are NaN are left out."""
    A, Q, C, R, mean, covariance = (np.asarray(part, float) for part in system)
    predicted, filtered, increments = [], [], []
    for t, y in enumerate(np.reshape(observations, (len(observations), -1))):
        if t:
            mean = A @ mean + (0 if inputs is None else inputs[t])
            covariance = A @ covariance @ A.T + Q
        predicted.append((mean, covariance))
        seen = ~np.isnan(y)
        error = y[seen] - C[seen] @ mean
        spread = C[seen] @ covariance @ C[seen].T + R[np.ix_(seen, seen)]
        gain = np.linalg.solve(spread, C[seen] @ covariance).T
        distance = error @ np.linalg.solve(spread, error)
        increments.append(-0.5 * (distance + np.linalg.slogdet(2 * np.pi * spread)[1]))
        mean, covariance = mean + gain @ error, covariance - gain @ spread @ gain.T
        filtered.append((mean, covariance))

    smoothed, lags = [filtered[-1]], []
    for (mean, covariance), ahead in zip(filtered[-2::-1], predicted[:0:-1], strict=True):
        gain, later = np.linalg.solve(ahead[1], A @ covariance).T, smoothed[0]
        lags.insert(0, later[1] @ gain.T)
        change = gain @ (later[0] - ahead[0]), gain @ (later[1] - ahead[1]) @ gain.T
        smoothed.insert(0, (mean + change[0], covariance + change[1]))
    moments = map(np.array, (*zip(*filtered, strict=True), *zip(*smoothed, strict=True)))
    return Exact(sum(increments), np.array(increments), *moments, np.array(lags))


def score(system_of, parameters, observations):
    """The log-likelihood's gradient, by central differences."""
    parameters = np.asarray(parameters, float)

    def at(shift):
        return solve(system_of(parameters + shift), observations).log_likelihood

    return np.array([(at(h) - at(-h)) / 2e-5 for h in 1e-5 * np.eye(parameters.size)])
