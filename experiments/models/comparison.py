"""Repeat an estimate, and set its mean beside a reference."""

from typing import NamedTuple

import jax
import numpy as np


class Comparison(NamedTuple):
    """For an array of estimates, the entry that lies the most standard errors off."""

    quantity: str
    reference: float
    estimate: float
    standard_error: float
    n_entries: int

    @property
    def z(self):
        return (self.estimate - self.reference) / self.standard_error


def repeat(estimate, n_runs, seed=0):
    """`estimate(key)` for independent keys, stacked as NumPy arrays."""
    keys = jax.random.split(jax.random.key(seed), n_runs)
    return jax.device_get(jax.jit(lambda keys: jax.lax.map(estimate, keys))(keys))


def compare(quantity, runs, reference, reference_error=0.0):
    """The mean of the runs, which lie along the first axis, against the reference."""
    runs = np.asarray(runs, float).reshape(len(runs), -1)
    mean, reference = runs.mean(0), np.ravel(reference)
    error = np.sqrt(runs.var(0, ddof=1) / len(runs) + np.ravel(reference_error) ** 2)
    worst = np.argmax(np.abs(mean - reference) / error)
    return Comparison(quantity, *(float(a[worst]) for a in (reference, mean, error)), mean.size)


def compare_likelihood(quantity, log_likelihoods, reference):
    """It is the likelihood that is unbiased and not its log, so average before taking the log."""
    ratios = compare(quantity, np.exp(np.asarray(log_likelihoods, float) - reference), 1)
    estimate = reference + np.log(ratios.estimate)
    error = ratios.standard_error / ratios.estimate
    return Comparison(quantity, float(reference), float(estimate), error, 1)
