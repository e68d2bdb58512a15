"""Record what `particles` gives for stochastic volatility, with its own model and filter.

Run this file with a Python that has `particles`, which needs NumPy below 2.
"""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
import particles
from particles import collectors, state_space_models

PARAMETERS = {"mu": -1.0, "rho": 0.95, "sigma": 0.25}
N_STEPS, N_PARTICLES, N_RUNS = 50, 10_000, 400


def summary(runs):
    error = np.std(runs, axis=0, ddof=1) / np.sqrt(len(runs))
    return {
        "mean": np.mean(runs, axis=0).round(7).tolist(),
        "standard_error": error.round(7).tolist(),
    }


def main():
    np.random.seed(0)  # noqa: NPY002 (particles draws from the global generator)
    model = state_space_models.StochVol(**PARAMETERS)
    returns = np.ravel(model.simulate(N_STEPS)[1]).round(4)
    log_likelihoods, means = np.zeros(N_RUNS), []
    for run in range(N_RUNS):
        bootstrap = state_space_models.Bootstrap(model, returns)
        filter = particles.SMC(bootstrap, N=N_PARTICLES, collect=[collectors.Moments()])
        filter.run()
        log_likelihoods[run] = filter.logLt
        means.append([moments["mean"] for moments in filter.summaries.moments])
    squares = (log_likelihoods - log_likelihoods.mean()) ** 2 * N_RUNS / (N_RUNS - 1)
    recorded = {
        "format_version": 1,
        "particles_version": version("particles"),
        "parameters": PARAMETERS,
        "n_particles": N_PARTICLES,
        "n_runs": N_RUNS,
        "returns": returns.tolist(),
        "log-likelihood": summary(log_likelihoods),
        "its variance": summary(squares),
        "filtered means": summary(means),
    }
    Path(__file__).with_suffix(".json").write_text(json.dumps(recorded) + "\n")


if __name__ == "__main__":
    main()
