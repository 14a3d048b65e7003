"""What all the pictures share."""

import functools
import io
import math
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pytracker.logs.writing.output import PathLike, replacing
from pytracker.values.errors import InputError, import_extra
from pytracker.values.survey import Survey

FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
DOTS_PER_INCH = 110
# Okabe and Ito's colours, which people with colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
GREY = "#999999"
STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "grid.color": "#EEEEEE",
    "legend.frameon": False,
    "legend.fontsize": "small",
    "lines.linewidth": 1.1,
    "text.parse_math": False,  # anchor names are text
    "agg.path.chunksize": 10_000,
}


def check(path: PathLike) -> None:
    """Raise now if a picture could not be drawn into this file later."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a picture's name must end in {', '.join(FORMATS)}")
    import_extra("matplotlib", "plot")


def new_figure(width: float, height: float) -> Any:
    """An empty figure, in inches. A notebook shows it even if pyplot was never imported."""
    figure = import_extra("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
    figure._repr_png_ = functools.partial(_png, figure)
    return figure


def _png(figure: Any) -> bytes:
    data = io.BytesIO()
    _save(figure, data, "png")
    return data.getvalue()


def _save(figure: Any, file: Any, form: str) -> None:
    with import_extra("matplotlib", "plot").rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=form, dpi=DOTS_PER_INCH)


def picture(draw: Callable[..., Any]) -> Callable[..., Any]:
    """Run a function that makes a figure in our style. If its caller gives a path, first or as
    `path`, the figure is saved there too."""

    @functools.wraps(draw)
    def drawn(*arguments: Any, path: PathLike | None = None, **named: Any) -> Any:
        if arguments and isinstance(arguments[0], str | os.PathLike | None):
            path, arguments = arguments[0], arguments[1:]
        if path is not None:
            check(path)
        with import_extra("matplotlib", "plot").rc_context(STYLE):
            figure = draw(*arguments, **named)
        if path is not None:
            with replacing(path) as scratch:
                _save(figure, scratch, Path(path).suffix[1:].lower())
        return figure

    drawn.__doc__ = f"{draw.__doc__}\n\n    Returns the Figure. To save it too, give a path first."
    return drawn


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis as 0.1, 1, 10, which needs no mathematical text."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(lambda value, _: "")


def floor_plan(axes: Any, survey: Survey) -> None:
    """The anchors from above, to scale. Those too close to tell apart share a label."""
    axes.plot(
        *survey.positions[:, :2].T,
        "k^",
        markersize=7,
        markeredgecolor="white",
        label="anchors",
        zorder=5,
    )
    near = max(axes.dataLim.width, axes.dataLim.height) / 25
    poles: dict[tuple[float, ...], list[str]] = {}
    for name, point in zip(survey.names, survey.positions[:, :2], strict=True):
        pole = next((known for known in poles if math.dist(known, point) <= near), tuple(point))
        poles.setdefault(pole, []).append(name[:12])
    for point, names in poles.items() if len(poles) <= 40 else ():
        axes.annotate(
            ", ".join(names), point, xytext=(5, 5), textcoords="offset points", size="small"
        )
    axes.set(xlabel="x (m)", ylabel="y (m)")
