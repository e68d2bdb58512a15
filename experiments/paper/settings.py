"""Everything that can be changed. Each field is also a flag of the command."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

METHODS = ("osir", "sqmc", "osis", "bootstrap")


def _setting(default: Any, meaning: str, least: float | None = None) -> Any:
    return field(default=default, metadata={"help": meaning, "least": least})


@dataclass(frozen=True)
class Settings:
    """The paper's model and sizes, by default."""

    mu: float = _setting(1.0, "mean of the log of an interval")
    sigma: float = _setting(0.125, "standard deviation of the log of an interval", 1e-3)
    width: float = _setting(1.0, "width of the uniform dating error", 1e-6)
    seed: int = _setting(0, "seed of every random number", 0)
    method: str = _setting("osir", f"the filter in figures 11 to 15: {', '.join(METHODS)}")
    particles: int = _setting(10_000, "particles in a filter", 10)
    events: int = _setting(100, "events in a realization or replica", 20)
    long_events: int = _setting(10_000, "events in the long record of figures 11 and 12", 1_000)
    realizations: int = _setting(100, "realizations averaged in figure 9", 2)
    replicas: int = _setting(1_000, "replicas fitted in figure 15", 4)
    contour_points: int = _setting(31, "points along each axis of figures 13 and 14", 3)
    study_replicas: int = _setting(100, "replicas a case in the three further studies", 2)
    record_sizes: tuple[int, ...] = _setting((5, 7, 10, 15, 20, 30), "events in short records", 3)

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, least = getattr(self, setting.name), setting.metadata["least"]
            for one in value if isinstance(value, tuple) else (value,):
                if least is not None and not least <= one < 2**31:
                    raise ValueError(f"{flag(setting.name)} is {one}; give {least:g} or more.")
        if not (math.isfinite(self.mu) and abs(self.mu) <= 20):
            raise ValueError(f"--mu is {self.mu}; give the log of the median interval, within ±20.")
        if self.method not in METHODS:
            raise ValueError(f"--method is {self.method!r}; choose from {', '.join(METHODS)}.")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


QUICK = Settings(
    particles=500,
    long_events=2_000,
    realizations=10,
    replicas=20,
    contour_points=9,
    study_replicas=2,
    record_sizes=(8,),
)
