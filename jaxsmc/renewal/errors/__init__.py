"""Dating errors: the density of an event's true date about its stated one."""

from jaxsmc.renewal.errors.base import DatingError
from jaxsmc.renewal.errors.normal import Normal, TwoPiece
from jaxsmc.renewal.errors.tabulated import Tabulated, Triangular
from jaxsmc.renewal.errors.uniform import Exact, Uniform

__all__ = ["DatingError", "Exact", "Normal", "Tabulated", "Triangular", "TwoPiece", "Uniform"]
