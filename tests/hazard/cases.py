"""Analyses that several test files read, and checks that they share."""

import dataclasses
import functools

import numpy as np
from scipy import special, stats

from experiments.validation.reference import log_normal_of, scipy_law
from jaxsmc import Record, hazard, read_record

PARKFIELD = Record.from_times([1857, 1881, 1901, 1922, 1934, 1966, 2004], now=2026)


@functools.cache
def wrightwood():
    return read_record("wrightwood", now=2026)


@functools.cache
def wrightwood_forecast():
    return hazard.forecast(wrightwood())


def numbers(value):
    """Every number in a result."""
    if dataclasses.is_dataclass(value) and not isinstance(value, Record):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return np.concatenate([[], *map(numbers, value)])
    return np.ravel(value) if isinstance(value, float | np.ndarray) else np.zeros(0)


def brute_force(record, law, prior, horizon, means, cvs):
    """For exact dates, on a dense rectangle: log-masses, log means and chances, from SciPy."""
    x, y = np.meshgrid(np.linspace(*np.log(means), 401), np.linspace(*np.log(cvs), 121))
    frozen = scipy_law(law, np.exp(x), np.exp(y))
    quiet = frozen.logsf(record.open_interval)
    log_masses = sum(frozen.logpdf(t) for t in record.intervals[~record.starts]) + quiet
    log_masses += stats.norm(*log_normal_of(prior.mean)).logpdf(x) + np.log(x[0, 1] - x[0, 0])
    on_cv = stats.norm(*log_normal_of(prior.cv)).logpdf(y)
    log_masses += on_cv + np.log(y[1, 0] - y[0, 0])
    if law == "exponential":
        log_masses -= special.logsumexp(on_cv[:, 0] + np.log(y[1, 0] - y[0, 0]))
    is_live = np.isfinite(log_masses)
    later = frozen.logsf(record.open_interval + horizon)
    return log_masses[is_live], x[is_live], -np.expm1(later[is_live] - quiet[is_live])
