"""What all our pictures share. They are drawn without pyplot, so they need no screen."""

import io
import itertools
import re
import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from bdfreq._output import FilePath, printable, written_whole
from bdfreq.diagrams._style import LOOKS, SPARE_LOOKS, look_of

_MOST_IN_ONE_PANEL = 8


class NotebookFigure(Figure):
    """A matplotlib figure that shows itself in a notebook."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=80)
        return image.getvalue()


def colours(names: list[str]) -> dict[str, str]:
    return {name: look["color"] for name, look in styles(names).items()}


def styles(names: list[str]) -> dict[str, dict[str, Any]]:
    """The colour, line, marker and label of each estimator, as arguments of ``plot``."""
    found, free = {}, list(SPARE_LOOKS)
    for name in names:
        look = look_of(name)
        if name not in LOOKS:  # two of a user's must differ, even if their names pick one look
            free = free or list(SPARE_LOOKS)
            look = free.pop(free.index(look) if look in free else 0)
        found[name] = look._asdict() | {"label": printable(name)}
    return found


def panel_groups(names: list[str]) -> list[list[str]]:
    """The estimators for each of the panels side by side: three, if one would be a tangle."""
    if len(names) <= _MOST_IN_ONE_PANEL:
        return [names]
    edges = [len(names) * third // 3 for third in range(4)]
    return [names[start:end] for start, end in itertools.pairwise(edges)]


def new_figure(
    rows: int, columns: int, size: tuple[float, float], **shared: Any
) -> tuple[Figure, NDArray[Any]]:
    """A figure of `size` inches and its 2-D array of axes."""
    figure = NotebookFigure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.subplots(rows, columns, squeeze=False, **shared)
    for axes in grid.flat:
        axes.grid(color="0.9", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def legend_below(figure: Figure, axes: Axes, columns: int = 5) -> None:
    legend_of(figure, axes, loc="outside lower center", ncols=columns)


def legend_above(axes: Axes) -> None:
    """For one column of panels, with room left for the title of `axes`."""
    placing = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 2}
    legend_of(axes, axes, **placing, ncols=2, columnspacing=1, fontsize=9)


def legend_of(owner: Figure | Axes, axes: Axes, **placing: Any) -> None:
    # matplotlib's own search would drop a user's name that starts with an underscore.
    handles = [each for each in (*axes.lines, *axes.patches) if _has_label(each)]
    labels = [str(each.get_label()) for each in handles]
    legend = owner.legend(handles, labels, frameon=False, handlelength=3.2, **placing)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _has_label(artist: Artist) -> bool:
    return not re.fullmatch(r"_child\d+|_nolegend_|", str(artist.get_label()))


def require_picture_name(path: FilePath) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise ValueError(f"cannot tell the format of {path}; end it in .png, .svg, .pdf or .jpg")


def save(figure: Figure, path: FilePath | None) -> Figure:
    """Write `figure` to `path`, if there is one."""
    if path is not None:
        require_picture_name(path)
        with written_whole(path) as temporary, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            with rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
                figure.savefig(temporary, dpi=200)
    return figure
