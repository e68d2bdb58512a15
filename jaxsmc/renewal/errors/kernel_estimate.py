"""A density on knots, estimated from samples."""

import numpy as np
from numpy.typing import NDArray

_KNOTS = 256


def kernel_estimate(
    samples: NDArray[np.float64],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Knots and heights of a Gaussian kernel estimate with the samples' mean and variance.

    The bandwidth is half of Silverman's, since calibrated dates have several peaks. Linear
    binning makes the cost linear in the number of samples.
    """
    if samples.ndim != 1 or samples.size < 2 or np.ptp(samples) == 0:
        raise ValueError(
            "A density needs a list of at least two different samples. "
            "Use Exact() for a date without spread."
        )
    sd = samples.std()
    quartile_sd = np.ptp(np.quantile(samples, [0.25, 0.75])) / 1.349
    bandwidth = 0.45 * min(sd, quartile_sd or sd) * samples.size**-0.2
    bandwidth = max(bandwidth, np.ptp(samples) / _KNOTS)
    knots = np.linspace(samples.min() - 4 * bandwidth, samples.max() + 4 * bandwidth, _KNOTS)

    share, index = np.modf((samples - knots[0]) / (knots[1] - knots[0]))
    left = index.astype(int)
    counts = np.bincount(left, 1 - share, _KNOTS) + np.bincount(left + 1, share, _KNOTS)
    heights = np.exp(-0.5 * ((knots[:, None] - knots) / bandwidth) ** 2) @ counts

    # Smoothing adds variance, as does joining the knots with lines. Shrinking takes it out.
    centred = knots - np.average(knots, weights=heights)
    variance = np.average(centred**2, weights=heights) + (knots[1] - knots[0]) ** 2 / 6
    return samples.mean() + centred * sd / np.sqrt(variance), heights
