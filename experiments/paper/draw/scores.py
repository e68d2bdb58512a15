"""Figures 8 to 12: the filters' scores against the benchmark's."""

import numpy as np
from matplotlib import pyplot as plt
from scipy import stats

from experiments.paper.summaries import TAIL_THRESHOLD, tail_shape
from jaxsmc import plots
from jaxsmc.plots import COLORS

ORDER = ("truth", "osis", "osir", "benchmark")


def _cumulative(model, scores):
    figure, ax = plt.subplots()
    ends = np.array([0, len(scores["truth"])])
    ax.plot(ends, -model.law.entropy() * ends, color="black", lw=0.8, label="Negative entropy")
    plots.plot_cumulative_scores({name: scores[name] for name in ORDER}, ax=ax)
    return figure


def cumulative(result):
    return _cumulative(result.model, result.data["scores"])


def mean_cumulative(result):
    figure = _cumulative(result.model, {name: result.data[name].mean(axis=0) for name in ORDER})
    figure.axes[0].set_ylabel(f"Cumulative log-likelihood, mean of {len(result.data['truth'])}")
    return figure


def gains(result):
    figure, ax = plt.subplots()
    plots.plot_gains(result.data["scores"]["osir"], result.data["scores"]["benchmark"], ax=ax)
    ax.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def distribution(result):
    data = result.data
    figure, ax = plt.subplots(figsize=(6.4, 4.2))
    scores = {
        "truth": data["truth"],
        result.header["settings"]["method"]: data["filter"],
        "benchmark": data["benchmark"],
        "Intervals with one dating error": data["one_error"],
        "Intervals with two dating errors": data["two_errors"],
    }
    plots.plot_score_distribution(scores, ax=ax)
    for line, dashes in zip(ax.lines[-2:], ("-.", ":"), strict=True):
        line.set(color=COLORS["dating"], linestyle=dashes, linewidth=1.2)
    ax.legend(loc="upper left")
    return figure


def log_ratio(result):
    ratio = (result.data["filter"] - result.data["benchmark"]).astype(float)
    ratio, color = np.sort(ratio[np.isfinite(ratio)]), COLORS[result.header["settings"]["method"]]
    figure, ax = plt.subplots(figsize=(7.2, 4.6))
    low, high = np.quantile(ratio, [0.001, 0.99])
    values = np.linspace(low - 0.05 * (high - low), high, 600)
    # Silverman's rule from the quartiles: the long tail would blur the peak.
    bandwidth = 0.9 * stats.iqr(ratio) / 1.34 * len(ratio) ** -0.2
    density = stats.gaussian_kde(ratio, bandwidth / ratio.std())(values)
    ax.fill_between(values, density, facecolor=(color, 0.15))
    ax.plot(values, density, color=color, label=f"Benchmark better in {np.mean(ratio < 0):.1%}")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.axvline(
        np.median(ratio),
        color="black",
        ls=":",
        lw=1,
        label=f"Median {np.median(ratio):.3f}".replace("-", "−"),
    )
    ax.axvline(ratio.mean(), color="black", ls="--", lw=1, label=f"Mean {ratio.mean():.3f}")
    ax.set(xlabel="Log-likelihood ratio of an event, filter over benchmark", ylabel="Density")
    ax.set(xlim=values[[0, -1]], ylim=(0, None))
    ax.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))

    survivor = ax.inset_axes((0.55, 0.66, 0.42, 0.29))
    survivor.step(ratio, np.arange(len(ratio), 0, -1) / len(ratio), color=color)
    survivor.set(yscale="log", xlabel="Log-likelihood ratio", ylabel="Survivor function")
    _hill(ax.inset_axes((0.55, 0.22, 0.42, 0.29)), ratio, color)
    return figure


def _hill(ax, ratio, color):
    highest = max(np.quantile(ratio, 1 - 100 / len(ratio)), 1.5 * TAIL_THRESHOLD)
    thresholds = np.linspace(0, highest, 25)
    shapes, errors = np.transpose([tail_shape(ratio, threshold) for threshold in thresholds])
    ax.axhline(1, color="black", linewidth=0.6)
    bounds = shapes - 1.96 * errors, shapes + 1.96 * errors
    ax.fill_between(thresholds, *bounds, facecolor=(color, 0.2), label="95% bounds")
    ax.plot(thresholds, shapes, color=color)
    ax.set(xlabel="Threshold", ylabel="Tail shape")
    ax.legend(loc="lower left", borderpad=0)
