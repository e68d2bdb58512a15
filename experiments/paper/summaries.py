"""Summaries of results that the figures and the table share."""

import numpy as np
from scipy import special, stats

TAIL_THRESHOLD = 1.0


def mean_and_error(values):
    """The mean over the first axis, and its standard error."""
    return np.mean(values, axis=0), stats.sem(values, axis=0)


def jackknife(statistic, values, blocks=20):
    """A statistic and its standard error, from leaving out each block of neighbouring values.

    Blocks allow for the dependence between one event's score and the next.
    """
    parts = np.array_split(np.arange(len(values)), min(blocks, len(values)))
    rest = [statistic(np.delete(values, part, axis=0)) for part in parts]
    return statistic(values), np.std(rest) * np.sqrt(len(parts) - 1)


def tail_shape(values, threshold=TAIL_THRESHOLD):
    """The shape c of a stretched exponential fitted to excesses over a threshold, and its error.

    An excess x has the survivor function exp(−(x / d)ᶜ). Both are NaN with under ten excesses.
    """
    excesses = values[values > threshold] - threshold
    if len(excesses) < 10:
        return np.nan, np.nan
    shape = stats.weibull_min.fit(excesses, floc=0)[0]
    return shape, shape * np.sqrt(6 / len(excesses)) / np.pi


def lognormal_bounds(mu, sigma, n):
    """Exact 95% bounds on μ and σ, from their maximum-likelihood values for n exact intervals."""
    return (
        stats.t.interval(0.95, n - 1, mu, sigma / np.sqrt(n - 1)),
        sigma * np.sqrt(n / stats.chi2.ppf([0.975, 0.025], n - 1)),
    )


def boxcar_density(particles, log_weights, offsets, bandwidth):
    """A weighted kernel estimate, reflected at the ends of `offsets` so that nothing leaks."""
    weights = special.softmax(np.asarray(log_weights, float))
    particles, weights = particles[weights > 0], weights[weights > 0]
    images = (particles, 2 * offsets[0] - particles, 2 * offsets[-1] - particles)
    return sum(stats.norm.pdf(offsets[:, None], image, bandwidth) @ weights for image in images)


def covers(fit, parameter):
    """Whether each replica's 95% likelihood-ratio interval holds the parameter's true value."""
    return fit[f"{parameter}_deviance"] <= stats.chi2.ppf(0.95, 1)


def pick_rates(laws):
    """How often each law has the highest likelihood, with axes (case, true law, fitted law)."""
    values = laws["log_likelihood"]
    return np.eye(values.shape[-1])[values.argmax(axis=-1)].mean(axis=0)
