"""Particle filters for any state-space model."""

from jaxsmc.smc.filter import History, Info, ParticleFilter, State, advance, init, step
from jaxsmc.smc.gradient import FixedLag
from jaxsmc.smc.lattice import QuasiMonteCarlo
from jaxsmc.smc.noise import Noise
from jaxsmc.smc.policy import MonteCarlo
from jaxsmc.smc.weights import Cloud

__all__ = [
    "Cloud",
    "FixedLag",
    "History",
    "Info",
    "MonteCarlo",
    "Noise",
    "ParticleFilter",
    "QuasiMonteCarlo",
    "State",
    "advance",
    "init",
    "step",
]
