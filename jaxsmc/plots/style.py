"""One look for every figure: the same colour for the same method, safe for colour-blind readers."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

COLORS = {
    "osir": "#D55E00",
    "filter": "#D55E00",
    "osis": "#009E73",
    "ssis": "#0072B2",
    "sqmc": "#56B4E9",
    "bootstrap": "#E69F00",
    "benchmark": "#CC79A7",
    "truth": "#000000",
    "exact": "#000000",
    "dating": "#777777",
}
"""The colour of each method, from Okabe and Ito's palette, and grey for dates as stated."""

LABELS = {
    "osir": "OSIR",
    "filter": "Filter",
    "osis": "OSIS",
    "ssis": "SSIS",
    "sqmc": "SQMC",
    "bootstrap": "Bootstrap",
    "benchmark": "Benchmark",
    "truth": "True dates",
    "exact": "Exact",
    "dating": "Dating density",
}
LINES = {"osis": "--", "ssis": "-.", "bootstrap": ":", "benchmark": (0, (4, 1.5))}
MARKERS = {"osis": "s", "ssis": "^", "sqmc": "D", "bootstrap": "v", "benchmark": "*", "truth": "s"}
CYCLE = ["#D55E00", "#0072B2", "#009E73", "#E69F00", "#56B4E9", "#CC79A7", "#000000"]

SETTINGS: dict[Any, Any] = {
    "figure.figsize": (6.4, 3.8),
    "figure.constrained_layout.use": True,
    "savefig.dpi": 150,
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=CYCLE),
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
}


def figure_style() -> AbstractContextManager[None]:
    """A context in which new figures have jaxsmc's look. Matplotlib's settings are restored after.

    Example:
        >>> from matplotlib import pyplot as plt
        >>> with figure_style():
        ...     figure, ax = plt.subplots()
    """
    return mpl.rc_context(SETTINGS)


def method_style(method: str, *, markers: bool = False) -> dict[str, Any]:
    """Keywords for `ax.plot`: a method's colour, line and label, and its marker if asked.

    A name that is not in `COLORS` becomes the label, and takes the next colour of the axes.
    """
    style: dict[str, Any] = {"label": LABELS.get(method, method)}
    if method in COLORS:
        style |= {"color": COLORS[method], "linestyle": LINES.get(method, "-")}
    if markers:
        style["marker"] = MARKERS.get(method, "o")
    return style


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new figure in jaxsmc's look."""
    if ax is not None:
        return ax
    with figure_style():
        return plt.subplots()[1]
