"""The paper's chain behind a spline differentiator."""

import math
from typing import Any

import numpy as np

from bdfreq import hook
from bdfreq.blocks.chain import ChainBlock
from bdfreq.blocks.spline_differentiator import SMOOTHING, SPACING, SplineDifferentiator
from bdfreq.parts import PAPER_NOMINAL, fill

# The window needs half a period, or gamma1 nearly vanishes at each peak of the signal.
_LEAST_WINDOW = 0.5
_FULL_FILTER = 3 * SPACING + sum(SMOOTHING)


def _share_out(cycles: float) -> tuple[float, np.ndarray, float, float]:
    """Spacing, smoothing, r and taper, in periods, that fill a memory of `cycles` periods."""
    if cycles < _FULL_FILTER + _LEAST_WINDOW:
        shrink = cycles / (_FULL_FILTER + _LEAST_WINDOW)
        return SPACING * shrink, np.array(SMOOTHING) * shrink, _LEAST_WINDOW * shrink, 0.0
    window = cycles - _FULL_FILTER
    # A third of a long window as taper comes close to a least-squares fit's parabola.
    taper = math.floor(window / 3 * 2) / 2
    return SPACING, np.array(SMOOTHING), window - taper, taper


class SplineEstimator(ChainBlock):
    """The paper's chain for real signals: y in, omega in rad/s out. The default estimator.

    A subsystem: SPLINEDIFFERENTIATOR, a WINDOWINTEGRATOR on each of z2 and z4, ADAPTIVELAW and
    SQRTOUTPUT. Its memory is `cycles` nominal periods. It keeps its first estimate for that long,
    and from then on depends on nothing older, so the settling time is fixed. The law's gains
    make it settle in one step, since the filters alone remove the noise. With slower gains the
    estimate jumps as the law starts, since SQRTOUTPUT then corrects zeta and ends at pi / spacing.

    It is exact on a clean biased sinusoid of any size, from 3 samples a cycle. Noise falls as
    cycles^-1.5. Below 2.3 cycles the filters shrink, and no longer null harmonics. It is biased
    by a second tone, and by noise that is strong within an octave: put a BANDPASS before it.
    Above twice the nominal frequency it aliases, and warns.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: its memory and settling time, in nominal periods; 4 if None
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    :param blockargs: any parameter of the blocks inside (spacing, smoothing, r, taper, alpha1,
        beta1, p, q, epsilon, hold), which wins over the knobs; and bdsim's own
    """

    nin = 1
    nout = 1
    samples_per_cycle = 0
    differentiator_class = SplineDifferentiator

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = fill(given, nominal=PAPER_NOMINAL, cycles=4.0, p=3, q=1, epsilon=0.0)
        period = 1 / values["nominal"]
        spacing, smoothing, r, taper = (period * part for part in _share_out(values["cycles"]))
        if given["r"] is not None:
            taper = 0.0
        values = fill(values, spacing=spacing, smoothing=smoothing, r=r, taper=taper)
        filling = 3 * values["spacing"] + values["smoothing"].sum()
        return fill(
            values,
            zeta0=(2 * math.pi * values["nominal"]) ** 2,
            alpha1=1e9 / period,
            beta1=1e9 / period,
            hold=filling + values["r"] + values["taper"],
        )
