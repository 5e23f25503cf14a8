"""Notices a signal that the spline differentiator would alias."""

import math

from ._kernel import Frame, kernel

# A tone in range keeps more than this share of its size through the smoothing and the difference.
_LEAST_GAIN = 0.05
# One step or spike spoils up to three spans, so ask for more in a row.
_SPANS_IN_A_ROW = 4
State = tuple[int, int, float, float, float, float, float, float]


@kernel
def _watch(y: Frame, d: Frame, state: State, span: int, most_turn: float) -> tuple[State, bool]:
    seen, strikes, base, last_d, y_sum, y_power, d_power, turn_power = state
    out_of_range = False
    for i in range(len(y)):
        if seen == 0:
            base = y[i]
        y_sum += y[i] - base
        y_power += (y[i] - base) ** 2
        d_power += d[i] ** 2
        turn_power += (d[i] - last_d) ** 2
        last_d = d[i]
        seen += 1
        if seen == span:
            varying_power = y_power - y_sum**2 / span
            too_fast = turn_power > most_turn**2 * d_power
            stopped = d_power < _LEAST_GAIN**2 * varying_power - 1e-28 * span * base**2
            strikes = strikes + 1 if too_fast or stopped else 0
            out_of_range |= strikes >= _SPANS_IN_A_ROW
            seen, y_sum, y_power, d_power, turn_power = 0, 0.0, 0.0, 0.0, 0.0
    return (seen, strikes, base, last_d, y_sum, y_power, d_power, turn_power), out_of_range


class RangeWatch:
    """Compares y with d, its smoothed difference over `spacing` samples, span by span.

    Above pi / spacing rad a sample, a tone either shows in d, which then turns too fast, or
    falls near a null of the smoothing, and then d holds almost none of y's power.
    """

    def __init__(self, spacing: int) -> None:
        self._settings = (4 * spacing, 2 * math.sin(math.pi / (2 * spacing)))
        self._state: State = (0, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def is_out_of_range(self, y: Frame, d: Frame) -> bool:
        self._state, out_of_range = _watch(y, d, self._state, *self._settings)
        return out_of_range
