"""Fonts, and how much room a text takes."""

import functools

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

from bdfreq._wiring.marks import CELL, Style

_FAMILY = "DejaVu Sans"  # comes with matplotlib, so that a layout is the same everywhere
_POINTS = {"kind": 8.0, "name": 9.0, "port": 8.0, "sign": 10.0, "formula": 9.0, "setting": 8.0}


def font(text: str, style: Style) -> FontProperties:
    """The project's font, then any installed one that has the letters it lacks."""
    families = dict.fromkeys([_FAMILY, *filter(None, map(_family_with, text)), "sans-serif"])
    return FontProperties(
        family=list(families),
        size=_POINTS[style],
        weight="bold" if style == "kind" else "normal",
        style="normal",
        variant="normal",
        stretch="normal",
    )


@functools.lru_cache(maxsize=1024)
def width(text: str, style: Style) -> float:
    """In cells. A letter that no font here has gets a full square, for an SVG viewer to fill."""
    known = "".join(filter(_family_with, text))
    points, _, _ = text_to_path.get_text_width_height_descent(known, font(known, style), False)
    return (points + 1.2 * _POINTS[style] * (len(text) - len(known))) / CELL


@functools.cache
def _family_with(letter: str) -> str | None:
    upright = [
        entry
        for entry in font_manager.fontManager.ttflist
        # A "Last Resort" font has a placeholder for every letter.
        if entry.style == "normal" and "lastresort" not in entry.name.lower().replace(" ", "")
    ]
    for entry in sorted(upright, key=lambda entry: (entry.name != _FAMILY, entry.name)):
        try:
            face = FT2Font(entry.fname)
        except (OSError, RuntimeError):  # matplotlib's list outlives a removed font
            continue
        if face.scalable and face.get_char_index(ord(letter)):
            return entry.name
    return None
