"""Particle filters for any state-space model."""

from jaxsmc.smc.filter import History, Info, ParticleFilter, State, advance, init, step
from jaxsmc.smc.gradient import FixedLag
from jaxsmc.smc.lattice import QuasiMonteCarlo
from jaxsmc.smc.model import Proposal, StateSpaceModel
from jaxsmc.smc.noise import Noise
from jaxsmc.smc.policy import MonteCarlo
from jaxsmc.smc.runner import Result, run
from jaxsmc.smc.weights import Cloud

__all__ = [
    "Cloud",
    "FixedLag",
    "History",
    "Info",
    "MonteCarlo",
    "Noise",
    "ParticleFilter",
    "Proposal",
    "QuasiMonteCarlo",
    "Result",
    "State",
    "StateSpaceModel",
    "advance",
    "init",
    "run",
    "step",
]
