"""Figures 13 to 15: likelihood contours and the spread of the estimates."""

import numpy as np
from matplotlib import pyplot as plt

from experiments.paper.draw.layout import one_legend
from experiments.paper.summaries import lognormal_bounds
from jaxsmc import plots
from jaxsmc.inference import Surface
from jaxsmc.plots import COLORS, method_style

SYMBOLS = {"mu": "μ", "sigma": "σ"}
TRUE_DATES = "#0072B2"  # Black is taken by the true parameters.


def _surface(params, values):
    best = np.nanargmax(values)
    return Surface(params, values, {name: mesh.flat[best] for name, mesh in params.items()})


def _with_bounds(ax, fit, n_events, **style):
    mu, sigma = lognormal_bounds(fit["mu"], fit["sigma"], n_events)
    errors = {
        "xerr": np.abs(mu - fit["mu"])[:, None],
        "yerr": np.abs(sigma - fit["sigma"])[:, None],
    }
    ax.errorbar(fit["mu"], fit["sigma"], **errors, capsize=2.5, linestyle="", zorder=4, **style)


def _contours(ax, result, name):
    data, model = result.data, result.model
    fits, n_events = data["fits"], int(data["n_events"])
    plots.plot_likelihood_contours(
        _surface(data["mesh"], data["surfaces"][name]),
        "mu",
        "sigma",
        estimate=fits[name],
        grid=_surface(fits[name]["grid"], fits[name]["grid_values"]),
        ax=ax,
    )
    label = "Estimate from the {} dates, 95% bounds"
    _with_bounds(
        ax, fits["truth"], n_events, color=TRUE_DATES, marker="s", ms=8, label=label.format("true")
    )
    _with_bounds(
        ax,
        fits["benchmark"],
        n_events,
        color=COLORS["benchmark"],
        marker="*",
        ms=8,
        label=label.format("stated"),
    )
    ax.plot(model.mu, model.sigma, "ks", zorder=4.5, label="True parameters")
    method = method_style(result.header["settings"]["method"] if name == "filter" else name)[
        "label"
    ]
    highest = f"{fits[name]['log_likelihood']:.1f}".replace("-", "−")
    ax.set_title(f"{method}, {n_events} events: maximum log-likelihood {highest}")


def contours_of_both(result):
    figure, axes = plt.subplots(2, figsize=(6.4, 7.6), sharex=True, sharey=True)
    for ax, name in zip(axes, ("filter", "benchmark"), strict=True):
        _contours(ax, result, name)
    axes[0].set_xlabel("")
    one_legend(figure, ncols=2)
    return figure


def contours_of_filter(result):
    figure, ax = plt.subplots(figsize=(6.4, 4.8))
    _contours(ax, result, "filter")
    one_legend(figure, ncols=2)
    return figure


def boxes(result):
    methods = {
        "truth": "truth",
        "filter": result.header["settings"]["method"],
        "benchmark": "benchmark",
    }
    styles = [method_style(method) for method in methods.values()]
    figure, axes = plt.subplots(2, figsize=(6.4, 6.4))
    for ax, (parameter, symbol) in zip(axes, SYMBOLS.items(), strict=True):
        true = getattr(result.model, parameter)
        labels = []
        for place, (name, style) in enumerate(zip(methods, styles, strict=True)):
            values, color = result.data[name][parameter].astype(float), style["color"]
            line = {"color": color}
            ax.boxplot(
                values,
                positions=[place],
                widths=0.45,
                notch=True,
                patch_artist=True,
                boxprops={"facecolor": (color, 0.2), "edgecolor": color},
                medianprops=line | {"linewidth": 1.5},
                whiskerprops=line,
                capprops=line,
                flierprops={"marker": "+", "markeredgecolor": color, "markersize": 5},
            )
            bias, square = np.mean(values - true), np.mean((values - true) ** 2)
            labels.append(f"{style['label']}\nbias {bias:+.4f}\nMSE {square:.5f}".replace("-", "−"))
        ax.axhline(true, color="black", linestyle=":", linewidth=1, label="True value")
        ax.set_xticks(range(len(labels)), labels)
        ax.set_ylabel(f"Estimate of {symbol}")
    axes[0].set_title(f"{len(values):,} replicas of {result.header['settings']['events']} events")
    axes[1].legend(loc="upper left")
    return figure
