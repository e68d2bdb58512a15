"""Scores: the log-likelihood of each event, given those before it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from jaxsmc.plots.series import flat, named_series
from jaxsmc.plots.style import COLORS, axes_or_new, method_style


def plot_cumulative_scores(scores: Mapping[str, ArrayLike], *, ax: Axes | None = None) -> Axes:
    """Draw the running total of each method's scores. A cross marks an event it held impossible.

    Args:
        scores: By method, such as `{"osir": filtered.increments}`. Events are numbered from 1.
        ax: The axes to draw on; by default those of a new figure.
    """
    series = named_series("scores", scores)
    ax = axes_or_new(ax)
    for name, values in series.items():
        total = np.cumsum(values)
        style = method_style(name, markers=True)
        style["markevery"] = max(1, len(total) // 20)
        (line,) = ax.plot(np.arange(1, len(total) + 1), total, **style)
        if not np.isfinite(total[-1]):
            n_finite = np.isfinite(total).sum()
            label = f"{line.get_label()} has no finite score at event {n_finite + 1}"
            reached = values[:n_finite].sum()
            ax.plot(n_finite + 1, reached, "x", color=line.get_color(), mew=2, ms=8, label=label)
    ax.set(xlabel="Event", ylabel="Cumulative log-likelihood")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.legend()
    return ax


def plot_gains(scores: ArrayLike, reference: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw each event's probability gain over a reference forecast, and their geometric mean.

    Args:
        scores: A filter's score for each event. Events are numbered from 1.
        reference: The benchmark's.
        ax: The axes to draw on; by default those of a new figure.
    """
    scores = flat("scores", scores)
    with np.errstate(invalid="ignore"):
        log_ratio = scores - flat("reference", reference, len(scores))
    ax = axes_or_new(ax)
    events, finite = np.arange(1, len(scores) + 1), np.isfinite(log_ratio)
    gains = np.exp(np.clip(log_ratio, -200, 200))  # Beyond this a log axis overflows.
    for method, label, chosen in [
        ("filter", "Filter better", finite & (log_ratio >= 0)),
        ("benchmark", "Benchmark better", finite & (log_ratio < 0)),
    ]:
        ax.vlines(events[chosen], 1, gains[chosen], color=COLORS[method], linewidth=0.8)
        ax.plot(events[chosen], gains[chosen], "o", color=COLORS[method], ms=3.5, label=label)
    ax.axhline(1, color="black", linewidth=0.8)
    if finite.all():
        mean = np.exp(np.clip(log_ratio.mean(), -200, 200))
        ax.axhline(mean, color="black", linestyle=":", label=f"Geometric mean, {mean:.3g}")
    else:
        top = np.ones((~finite).sum())
        at_top: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(events[~finite], top, "kx", label="A score is not finite", **at_top)
    ax.set(xlabel="Event", ylabel="Probability gain", yscale="log")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.legend()
    return ax


def plot_score_distribution(scores: Mapping[str, ArrayLike], *, ax: Axes | None = None) -> Axes:
    """Draw the share of events that score at most each value, on a log scale that shows the worst.

    Args:
        scores: Each event's score, by method.
        ax: The axes to draw on; by default those of a new figure.
    """
    series = named_series("scores", scores)
    ax = axes_or_new(ax)
    for name, values in series.items():
        shares = np.arange(1, len(values) + 1) / len(values)
        ax.step(np.sort(values), shares, where="post", **method_style(name))
    ax.set(xlabel="Log-likelihood of an event", ylabel="Share of events at or below", yscale="log")
    ax.legend()
    return ax
