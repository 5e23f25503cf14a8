"""The diagrams behind `estimate`: one for the track, and one for the modes.

RECORDING -- FUNCTION --+-- [DOWNSAMPLER] -- [BANDPASS] -- [UPSAMPLER] -- estimator --+-- TRACE
                        +------------------------------------------ SINEPARAMETERS ---+-- TRACEs

RECORDING -- [DOWNSAMPLER] -- MODEESTIMATOR
"""

import math
from collections.abc import Sized
from dataclasses import dataclass, replace

import numpy as np

from bdfreq._engine.catalogue import Estimator
from bdfreq.diagrams._experiment import Experiment, framing, new_diagram
from bdfreq.diagrams._stage import Stage, add_stage, longest_frame

LEAST_THINNED = 20  # samples a cycle that a DOWNSAMPLER leaves


@dataclass(frozen=True)
class Tuning:
    """All that the diagram needs to know about a signal."""

    estimator: Estimator
    nominal: float  # Hz
    cycles: float  # nominal periods for the estimator to settle
    band: float  # nominal periods in the band-pass filter's memory; 0 for none
    centre: float  # in the signal's unit
    size: float  # a rough amplitude, in the signal's unit
    band_centre: float = 0.0  # Hz
    thinning: int = 1  # the estimator runs on one sample in this many

    @property
    def settling(self) -> float:
        """In s."""
        band = self.band / self.band_centre if self.band else 0.0
        # A DOWNSAMPLER remembers four of its output samples.
        return (self.cycles + (4 / LEAST_THINNED if self.thinning > 1 else 0)) / self.nominal + band

    @property
    def fit_cycles(self) -> float:
        return max(1.0, (self.cycles + self.band) / 2)


def longest_frame_for(tuning: Tuning, rate: float) -> int:
    # With this many blocks a tick costs more, and longer frames pay.
    return 2 * longest_frame(tuning.estimator, rate, tuning.nominal)


def build(samples: Sized, rate: float, tuning: Tuning, every: int) -> tuple[Experiment, Stage]:
    """Wire the diagram for `rate` samples a second. Its signals are in units of `tuning.size`.

    The traces keep one sample in `every`. That must be a multiple of `tuning.thinning`, or they
    would hold estimates from before their time.
    """
    thinning = tuning.thinning
    most = longest_frame_for(tuning, rate)
    frame = thinning * math.ceil(framing(len(samples) / rate, 1 / rate, most)[0] / thinning)
    bd = new_diagram("estimate")
    clock = bd.clock(frame / rate)

    source = bd.RECORDING(clock, samples, frame=frame, name="recording")
    y = bd.FUNCTION(lambda u: (u - tuning.centre) / tuning.size, inputs=source, name="scale")
    knobs = {"nominal": tuning.nominal, "cycles": tuning.cycles, "amplitude": 1.0}
    band = bd.BANDPASS(clock, tuning.band_centre, tuning.band, name="band") if tuning.band else None
    if thinning == 1:
        stage = add_stage(bd, clock, y, rate, tuning.estimator, band, **knobs)
    else:
        fewer = bd.DOWNSAMPLER(clock, thinning, inputs=y, name="downsample")
        stage = add_stage(bd, clock, fewer, rate / thinning, tuning.estimator, band, **knobs)
        held = bd.FUNCTION(lambda x: np.repeat(x, thinning), inputs=stage.omega, name="hold")
        stage = replace(stage, omega=held, filters=(fewer, *stage.filters))
    fit = bd.SINEPARAMETERS(clock, tuning.fit_cycles, inputs=(y, stage.omega), name="fit")
    bd.connect(stage.omega, bd.TRACE(clock, every, name="omega"))
    for name in fit.outlabels:
        bd.connect(getattr(fit, name), bd.TRACE(clock, every, name=name))
    return Experiment(bd, source.duration), stage


def build_modes(samples: Sized, rate: float, thinning: int, modes: int, least: int) -> Experiment:
    """Wire a MODEESTIMATOR, named "modes", whose window fills with the last of `samples`."""
    count = len(samples) // thinning
    frame = thinning * framing(count, 1.0, 8192)[0]
    bd = new_diagram("modes")
    clock = bd.clock(frame / rate)

    y = source = bd.RECORDING(clock, samples, frame=frame, name="recording")
    if thinning > 1:
        y = bd.DOWNSAMPLER(clock, thinning, inputs=source, name="downsample")
    bd.MODEESTIMATOR(clock, modes, rate / len(samples), 1, least, inputs=y, name="modes")
    return Experiment(bd, source.duration)
