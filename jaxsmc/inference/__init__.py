"""Estimates, intervals and posteriors for any `loglik(params)`, noisy or exact."""

from jaxsmc.inference.maximum import fit
from jaxsmc.inference.result import Fit, Status, Trace
from jaxsmc.inference.surface import Surface, likelihood_surface

__all__ = ["Fit", "Status", "Surface", "Trace", "fit", "likelihood_surface"]
