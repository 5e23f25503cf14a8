"""Pictures of a diagram's wiring.

``netlist`` and ``settings`` read the diagram. ``sheet`` lays it out as marks, with ``symbols``,
``placement`` and ``routing``. ``picture`` paints the marks.
"""

from bdfreq._wiring.picture import draw

__all__ = ["draw"]
