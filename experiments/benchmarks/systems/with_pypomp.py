"""pypomp, with a vectorised process that makes the proposal and carries its weight as a state."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pypomp
from pypomp.core.algorithms.contexts import PfilterContext
from pypomp.core.algorithms.pfilter import _pfilter_internal

from experiments.benchmarks.systems import jax_models as models

# pypomp resamples when the largest weight exceeds the smallest by this ratio, not by the effective
# sample size. Higher is faster: these are about the highest that keep the other filters' error.
WEIGHT_RATIOS = {"renewal": 2e5, "volatility": 1e10}


def _renewal():
    def rinit(theta_, key, covars, t0):
        return {"x": 0.0, "log_weight": 0.0}

    @pypomp.vectorized
    def rproc(X_, theta_, key, covars, t, dt):
        x, gap = X_["x"], covars["y"]
        moved = models.propose(jax.random.uniform(key, x.shape), x, gap)
        return {"x": moved, "log_weight": models.log_weight(x, gap)}

    def dmeas(Y_, X_, theta_, covars, t):
        return X_["log_weight"]

    return {"statenames": ["x", "log_weight"], "rinit": rinit, "rproc": rproc, "dmeas": dmeas}


def _volatility():
    def rinit(theta_, key, covars, t0):
        return {"x": models.initial_volatility(jax.random.normal(key))}

    @pypomp.vectorized
    def rproc(X_, theta_, key, covars, t, dt):
        return {"x": models.next_volatility(jax.random.normal(key, X_["x"].shape), X_["x"])}

    def dmeas(Y_, X_, theta_, covars, t):
        return models.log_return_density(Y_["y"], X_["x"])

    return {"statenames": ["x"], "rinit": rinit, "rproc": rproc, "dmeas": dmeas}


def build(job):
    times = np.arange(job.n_events + 1.0)
    model = pypomp.Pomp(
        ys=pd.DataFrame({"y": 1.0}, index=times[1:]),
        covars=pd.DataFrame({"y": 1.0}, index=times),
        theta=pypomp.PompParameters({"unused": 0.0}),
        t0=0.0,
        nstep=1,
        **(_renewal() if job.model == "renewal" else _volatility()),
    )
    context = PfilterContext.from_struct(
        model.to_struct(), J=job.n_particles, thresh=WEIGHT_RATIOS[job.model], should_trans=False
    )

    def log_likelihood(key, row):
        # The process sees only covariates, taken at the start of its step.
        series = dataclasses.replace(
            context.series, ys=row[:, None], covars_extended=jnp.append(row, 1.0)[:, None]
        )
        # The kernel behind `pfilter`, whose vmap over parameters would resample at every step.
        result = _pfilter_internal(jnp.zeros(1), key, dataclasses.replace(context, series=series))
        return -result["neg_loglik"]

    return models.over_replicas(log_likelihood, job)
