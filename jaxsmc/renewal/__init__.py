"""Renewal processes observed with dating errors."""

from jaxsmc.renewal.errors import (
    DatingError,
    Exact,
    Normal,
    Tabulated,
    Triangular,
    TwoPiece,
    Uniform,
)
from jaxsmc.renewal.laws import BPT, LAWS, Exponential, Gamma, Law, LogNormal, Weibull
from jaxsmc.renewal.record import Record
