"""Plots of records, filters and fits. Each takes an optional `ax`, draws on it and returns it."""

from jaxsmc.plots.style import COLORS, figure_style, method_style

__all__ = ["COLORS", "figure_style", "method_style"]
