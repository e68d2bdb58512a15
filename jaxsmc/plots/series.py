"""Checking the named series of numbers that the plots take."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike


def named_series(
    argument: str, series: Mapping[str, ArrayLike], length: int | None = None
) -> dict[str, np.ndarray]:
    """Each series as a flat float64 array, of `length` values if that is given."""
    if not isinstance(series, Mapping) or not series:
        raise ValueError(f'{argument} must be a dict of arrays by name, such as {{"osir": ...}}.')
    return {name: flat(f"{argument}[{name!r}]", one, length) for name, one in series.items()}


def flat(argument: str, values: ArrayLike, length: int | None = None) -> np.ndarray:
    """`values` as a flat float64 array that is not empty."""
    wanted = "a flat array of " + ("numbers" if length is None else f"{length} numbers")
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise ValueError(f"{argument} is a {type(values).__name__}; give {wanted}.") from None
    if array.ndim != 1 or array.size == 0 or length not in (None, array.size):
        raise ValueError(f"{argument} has shape {array.shape}; give {wanted}.")
    return array
