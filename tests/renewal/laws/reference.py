"""The textbook formulas of the five laws, in 120-digit arithmetic."""

import mpmath

mp = mpmath.mp.clone()
mp.dps = 120


def lognormal(t, mu, sigma):
    z = (mp.log(t) - mu) / sigma
    return mp.npdf(z) / (sigma * t), mp.ncdf(z), mp.ncdf(-z)


def bpt(t, mean, alpha):
    x = t / mean
    u, v = (x - 1) / (alpha * mp.sqrt(x)), (x + 1) / (alpha * mp.sqrt(x))
    mirror = mp.exp(2 / alpha**2) * mp.ncdf(-v)
    return mp.npdf(u) / (alpha * t * mp.sqrt(x)), mp.ncdf(u) + mirror, mp.ncdf(-u) - mirror


def gamma(t, shape, scale):
    x = t / scale
    front = mp.exp(shape * mp.log(x) - x - mp.loggamma(shape))
    if (x < 2 * shape + 40 and (x - shape) ** 2 < 100 * x) or x < shape:
        cdf = front / shape * mp.hyp1f1(1, shape + 1, x, maxterms=10**6)
        return front / t, cdf, 1 - cdf
    fraction = x
    for k in range(200, 0, -1):  # Legendre's continued fraction (DLMF 8.9.2).
        fraction = x + (k - shape) / (1 + k / fraction)
    return front / t, 1 - front / fraction, front / fraction


def weibull(t, shape, scale):
    power = (t / scale) ** shape
    return shape * power / t * mp.exp(-power), -mp.expm1(-power), mp.exp(-power)


def exponential(t, mean):
    return weibull(t, 1, mean)


def functions(name, t, *parameters):
    """The log-density, log-CDF, log-survivor and hazard."""
    density, cdf, survivor = globals()[name](*map(mp.mpf, (t, *parameters)))
    log_cdf = mp.log(cdf) if cdf < 0.5 else mp.log1p(-survivor)
    log_survivor = mp.log(survivor) if survivor < 0.5 else mp.log1p(-cdf)
    return mp.log(density), log_cdf, log_survivor, density / survivor
