"""Laws of the interval between events. A new law is one file here and one entry in `LAWS`."""

from jaxsmc.renewal.laws.bpt import BPT
from jaxsmc.renewal.laws.exponential import Exponential
from jaxsmc.renewal.laws.gamma import Gamma
from jaxsmc.renewal.laws.law import Law
from jaxsmc.renewal.laws.lognormal import LogNormal
from jaxsmc.renewal.laws.weibull import Weibull

LAWS: dict[str, type[Law]] = {
    law.name: law for law in (LogNormal, BPT, Gamma, Weibull, Exponential)
}
"""The laws by the names that the command and the result files use."""

__all__ = ["BPT", "LAWS", "Exponential", "Gamma", "Law", "LogNormal", "Weibull"]
