"""Estimates, intervals and posteriors for any `loglik(params)`, noisy or exact."""

from jaxsmc.inference.effort import ParticleCount, choose_n_particles
from jaxsmc.inference.information import Information, standard_errors
from jaxsmc.inference.maximum import fit
from jaxsmc.inference.metropolis import pmmh
from jaxsmc.inference.posterior import Posterior
from jaxsmc.inference.profile import Intervals, profile_intervals
from jaxsmc.inference.result import Fit, Status, Trace
from jaxsmc.inference.surface import Surface, likelihood_surface

__all__ = [
    "Fit",
    "Information",
    "Intervals",
    "ParticleCount",
    "Posterior",
    "Status",
    "Surface",
    "Trace",
    "choose_n_particles",
    "fit",
    "likelihood_surface",
    "pmmh",
    "profile_intervals",
    "standard_errors",
]
