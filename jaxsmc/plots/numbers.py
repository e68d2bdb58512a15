"""Tick labels that are whole numbers of years, with no offsets or powers of ten."""

from matplotlib import ticker
from matplotlib.axis import Axis


def label_plainly(axis: Axis) -> None:
    """Label a linear or log axis in plain numbers. Call it once the scale is set."""
    if axis.get_scale() == "log":
        axis.set_major_locator(_RoundLogLocator())
        axis.set_minor_formatter(ticker.NullFormatter())
    else:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))

    def label(value: float, _: int) -> str:
        is_crowded = axis.get_scale() == "log" or max(map(abs, axis.get_view_interval())) > 3e5
        if is_crowded and 1e4 <= abs(value) < 1e6 and value % 1000 == 0:
            return f"{plain(value / 1000)}k"
        return plain(value)

    axis.set_major_formatter(ticker.FuncFormatter(label))


def plain(value: float) -> str:
    """With a true minus sign, and thousands set apart where it cannot be taken for a year."""
    if abs(value) >= 1e6 and value % 1e5 == 0:
        return f"{value / 1e6:,g}M".replace("-", "−")
    return f"{value:z{',' if abs(value) >= 10_000 else ''}.10g}".replace("-", "−")


class _RoundLogLocator(ticker.Locator):
    """As many round values as fit: every decade, or 1, 2 and 5, or even steps in a short span."""

    def __call__(self) -> list[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if high < 3 * low:
            return list(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
        if high < 10 * low:
            return list(ticker.LogLocator(subs=(1, 2, 3, 5, 7)).tick_values(low, high))
        steps = (1, 2, 5) if high < 80 * low else (1, 3) if high < 1000 * low else (1,)
        return list(
            ticker.LogLocator(subs=steps, numticks=7 if len(steps) > 1 else 4).tick_values(
                low, high
            )
        )
