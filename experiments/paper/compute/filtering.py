"""Filtering with the parameters known: figures 1 to 12."""

import jax
import jax.numpy as jnp
import numpy as np

from experiments.paper.compute.model import first, stated_scores
from jaxsmc import renewal

FILTERS = ("ssis", "osis", "osir")
SHOWN_EVENTS = np.r_[1:6, 16:21, 500:506, 1000:1006]
FORECAST_EVENT = 5


def _stated(law, record, truth):
    return {"benchmark": stated_scores(law, record), "truth": stated_scores(law, truth)}


def one_record(run, model, *, particles, events):
    """The three filters side by side on one record, and their particles at some events."""
    law = model.law
    window = model.width * np.linspace(-0.5, 0.5, 201)
    around = np.linspace(-1, 1, 401) * (model.width + 3 * float(law.mean * law.cv))

    def replica(key):
        record_key, *keys = jax.random.split(key, 1 + len(FILTERS))
        record, truth = model.simulate(record_key, max(events, int(SHOWN_EVENTS[-1])))
        runs = {"exact": renewal.run_quadrature(law, record, history=True)} | {
            method: renewal.run_filter(filter_key, law, record, particles, method, history=True)
            for method, filter_key in zip(FILTERS, keys, strict=True)
        }
        scores = {method: one.increments[1:] for method, one in runs.items()}
        scores |= _stated(law, record, truth)
        return {
            "intervals": record.intervals,
            "true_intervals": truth.intervals,
            "scores": {name: values[:events] for name, values in scores.items()},
            "ess": {method: one.ess[1 : events + 1] for method, one in runs.items()},
            "failed_at": {method: one.failed_at for method, one in runs.items()},
            "particles": {m: one.history.particles[SHOWN_EVENTS] for m, one in runs.items()},
            "log_weights": {m: one.history.log_weights[SHOWN_EVENTS] for m, one in runs.items()},
            "forecast": renewal.date_density(
                law, record, runs["osir"], FORECAST_EVENT, around, kind="forecast"
            ),
            "posterior": renewal.date_density(law, record, runs["osir"], FORECAST_EVENT, window),
        }

    return first(run("filters", replica, 1)) | {"window": window, "around": around}


def many_records(run, model, *, particles, events, realizations):
    """The score of each event in many realizations."""

    def replica(key):
        record_key, filter_key = jax.random.split(key)
        record, truth = model.simulate(record_key, events)
        runs = {m: renewal.run_filter(filter_key, model.law, record, particles, m) for m in FILTERS}
        scores = {method: one.increments[1:] for method, one in runs.items()}
        return scores | _stated(model.law, record, truth)

    return run("realizations", replica, realizations)


def long_record(run, model, *, particles, long_events, method):
    """The score of each event of one long record, and of intervals perturbed once or twice."""
    law = model.law

    def replica(key):
        record_key, filter_key, interval_key, noise_key = jax.random.split(key, 4)
        record, truth = model.simulate(record_key, long_events)
        intervals = law.sample(interval_key, (long_events,))
        noise = model.error.quantile(jax.random.uniform(noise_key, (2, long_events)))
        return _stated(law, record, truth) | {
            "exact": renewal.run_quadrature(law, record).increments[1:],
            "filter": renewal.run_filter(filter_key, law, record, particles, method).increments[1:],
            "one_error": law.log_density(jnp.abs(intervals + noise[0])),
            "two_errors": law.log_density(jnp.abs(intervals + noise.sum(axis=0))),
        }

    return first(run("scores", replica, 1))
