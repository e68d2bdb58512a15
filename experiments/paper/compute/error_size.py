"""When do dating errors start to matter? Over the ratio of error to spread."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from experiments.paper.compute.model import (
    Model,
    by_case,
    by_sqmc,
    search,
    stated_estimate,
    stated_scores,
    summary,
)

RATIOS = np.array([0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.84, 1.2, 1.6, 2.0])
IRREGULAR_SIGMA = 0.5
IRREGULAR_RATIOS = RATIOS[:6]  # Beyond these, stated dates are often out of order.


def error_size(run, model, *, events, study_replicas):
    """Fits and gains for the model's own σ and for an irregular fault, at each ratio."""

    def replica(key, case):
        record_key, filter_key = jax.random.split(key)
        record, truth = case.simulate(record_key, events)
        loglik = partial(by_sqmc, filter_key, record)
        fit = summary(search(loglik, record, grid=False))
        stated = stated_estimate(record)
        return {
            "filter": fit,
            "benchmark": stated,
            "truth": stated_estimate(truth),
            "log_gain_known": (loglik(case.law) - stated_scores(case.law, record).sum()) / events,
            "log_gain_fitted": (fit["log_likelihood"] - stated["log_likelihood"]) / events,
            "out_of_order": jnp.mean(record.intervals[1:] <= 0),
        }

    results = {}
    for name, sigma, ratios in [
        ("model", model.sigma, RATIOS),
        ("irregular", IRREGULAR_SIGMA, IRREGULAR_RATIOS),
    ]:
        unit = Model(model.mu, sigma, 1.0).error_ratio
        cases = [Model(model.mu, sigma, ratio / unit) for ratio in ratios]
        rows = run(name, replica, cases * study_replicas)
        results[name] = by_case(rows, study_replicas) | {"ratios": ratios, "sigma": sigma}
    return results
