"""Heat maps."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mortality_assets.publish.drawing.frame import Frame, floats
from mortality_assets.stages.chart import Surface
from mortality_assets.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Up to so many cells, each shows its value.
_MOST_PRINTED = 150


def labels_in(values: Any) -> list[str]:
    """The labels of an axis of text. None of an axis of numbers."""
    column = np.asarray(values)
    return [str(value) for value in column] if column.dtype.kind in "OUT" else []


def _positions(values: Any) -> Any:
    return np.arange(len(values)) if labels_in(values) else np.asarray(values, dtype=float)


def _scale(surface: Surface, z: Any, frame: Frame) -> dict[str, Any]:
    known = z[np.isfinite(z)]
    if not known.size:
        return {}
    low, high = frame.limits or (known.min(), known.max())
    if surface.centre is None:
        return {"norm": "log" if surface.log else "linear", "vmin": low, "vmax": high}
    reach = max(high - surface.centre, surface.centre - low) or 1
    # A ratio cannot fall by more than itself, and a few high ones must not pale all others.
    reach = min(reach, surface.centre) if surface.centre > 0 else reach
    return {"cmap": "RdBu_r", "vmin": surface.centre - reach, "vmax": surface.centre + reach}


def draw_surface(axes: "Axes", bar_axes: "Axes", surface: Surface, frame: Frame) -> None:
    from matplotlib.ticker import FuncFormatter

    x, y, z = _positions(surface.x), _positions(surface.y), floats(surface.z, surface.log)
    is_ratio = surface.centre == 1
    extent = (x[0] - 0.5, x[-1] + 0.5, y[0] - 0.5, y[-1] + 0.5)
    scale = _scale(surface, z, frame)
    image = axes.imshow(
        z, origin="lower", aspect="auto", interpolation="none", extent=extent, **scale
    )
    form = FuncFormatter(
        lambda value, _: f"{frame.number(100 * value)} %" if is_ratio else frame.number(value)
    )
    bar = axes.figure.colorbar(image, cax=bar_axes, format=form)
    bar.set_label(printable(surface.label))
    bar.minorticks_off()
    if surface.centre is not None and np.isfinite(z).any():
        # The colours are even about the centre, but the bar ends where the values do.
        low, high = frame.limits or (np.nanmin(z), np.nanmax(z))
        ends = np.clip([min(low, surface.centre), max(high, surface.centre)], *image.get_clim())
        if ends[0] < ends[1]:
            bar_axes.set_ylim(*ends)
    axes.grid(False)
    axes.set_autoscale_on(False)
    if is_ratio and z.size <= _MOST_PRINTED:
        shades = np.asarray(image.norm(z))
        for row, column in np.argwhere(np.isfinite(z)):
            is_dark = abs(shades[row, column] - 0.5) > 0.3
            text, ink = f"{100 * z[row, column]:.0f}", "white" if is_dark else "black"
            size = 6.5 if frame.is_narrow else 8
            axes.text(x[column], y[row], text, ha="center", va="center", size=size, color=ink)
