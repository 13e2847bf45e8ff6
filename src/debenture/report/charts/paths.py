"""Sample paths of the assets against the barrier."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from debenture.analysis.report import FirmReport
from debenture.analysis.sample_paths import SamplePaths
from debenture.numerics.arrays import Floats
from debenture.report.figures import INK, Chart, add_line, add_points, axes, colour_of


def path_charts(report: FirmReport, is_named: bool) -> list[Chart]:
    """Where each path has a barrier of its own, the assets are drawn as a multiple of it."""
    if (paths := report.paths) is None:
        return []
    highest = np.fmax.reduce(paths.barriers, axis=1)
    is_shared = np.allclose(highest, np.fmin.reduce(paths.barriers, axis=1), equal_nan=True)
    unit = 1.0 if is_shared else np.where(paths.barriers > 0, paths.barriers, np.nan)
    heights = paths.assets / unit
    is_wide = np.nanmax(heights) > 8 * np.nanmax(heights[0])
    what = "assets" if is_shared else "assets ÷ barrier"
    figure = axes("years", f"{what}, log scale" if is_wide else what, log_y=bool(is_wide))
    _add_paths(figure, paths, heights)
    if np.nanmax(highest) > 0:
        barrier = np.where(highest > 0, highest if is_shared else 1.0, np.nan)
        add_line(figure, *_rounded(paths.times, barrier), name="barrier", colour=INK, dash="dash")
    days, columns = np.nonzero(paths.needed > 0)
    if len(days):
        due = (paths.needed / unit)[days, columns]
        add_points(figure, paths.times[days], due, name="needed to pay", symbol="triangle-left")
    if is_wide:
        lowest = max(np.nanmin(heights), np.nanmax(heights[0]) / 100)
        figure.update_yaxes(range=np.log10([0.9 * lowest, 1.1 * np.nanmax(heights)]), dtick="D2")
        figure.update_yaxes(minorloglabels="complete")

    count, failed = len(paths.defaults), int(np.isfinite(paths.defaults).sum())
    has_grace = bool(report.firm.default.grace_period)
    caption = [
        f"{count} {report.curve.probabilities} paths from seed {report.curve.seed}, of which "
        f"{failed or 'none'} default{'s' * (failed < 2)}. They are too few to give a probability, "
        "and no price comes from them.",
        *["The barrier moves with each path's rates, debt or options."] * (not is_shared),
        *["The firm may stay under the barrier for its grace period."] * has_grace,
        *paths.omissions,
    ]
    title = report.label if is_named else "Sample paths of the assets"
    return [Chart(title, figure, " ".join(caption))]


def _add_paths(figure: go.Figure, paths: SamplePaths, heights: Floats) -> None:
    fails = np.isfinite(paths.defaults)
    for name, chosen, colour in (("survives", ~fails, 0), ("defaults", fails, 1)):
        line = {"color": colour_of(colour), "width": 1}
        style: dict[str, Any] = {"line": line, "opacity": 0.9 if colour else 0.5}
        for place, path in enumerate(heights.T[chosen]):
            style["showlegend"] = not place
            add_line(figure, *_rounded(paths.times, path), name=name, **style)
    ends = heights[np.searchsorted(paths.times, paths.defaults[fails]), fails]
    marks: dict[str, Any] = {"legendgroup": "defaults", "colour": colour_of(1), "symbol": "x"}
    add_points(figure, paths.defaults[fails], ends, **marks)


def _rounded(times: Floats, values: Floats) -> tuple[list[float], list[float]]:
    """To keep the page small."""
    return times.round(4).tolist(), [float(f"{value:.5g}") for value in values]
