"""The frame that the report's plots against time share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure


def panels(count: int, height: float = 1.7) -> tuple[Figure, list[Axes]]:
    """A figure with some plots, one above the other, that share time."""
    figure = Figure(figsize=(9, 0.6 + height * count), layout="constrained")
    axes = list(figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0])
    axes[-1].set_xlabel("time (s)")
    for plot in axes:
        plot.grid(alpha=0.3)
    return figure, axes
