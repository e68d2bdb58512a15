"""The five laws from SciPy, so that the checks share no code with what they check."""

import numpy as np
from scipy import special, stats

LAWS = ("lognormal", "bpt", "gamma", "weibull", "exponential")

_SHAPES = np.geomspace(200, 0.1, 4001)
_CVS = np.sqrt(np.expm1(special.gammaln(1 + 2 / _SHAPES) - 2 * special.gammaln(1 + 1 / _SHAPES)))


def weibull_shape(cv):
    """The shape that has this CV."""
    return np.exp(np.interp(np.log(cv), np.log(_CVS), np.log(_SHAPES)))


def scipy_law(law, mean, cv):
    """A frozen SciPy distribution with this mean and CV, which may be arrays."""
    if law == "lognormal":
        return stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2))
    if law == "bpt":
        return stats.invgauss(cv**2, scale=mean / cv**2)
    if law == "gamma":
        return stats.gamma(cv**-2, scale=mean * cv**2)
    if law == "weibull":
        shape = weibull_shape(cv)
        return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
    return stats.expon(scale=mean)


def log_normal_of(ends):
    """The mean and sd of the log of a lognormal that has this central 95% range."""
    low, high = np.log(ends)
    return (low + high) / 2, (high - low) / (2 * stats.norm.ppf(0.975))
