"""The diagram behind `estimate`.

RECORDING -- FUNCTION --+-- [BANDPASS] -- [UPSAMPLER] -- estimator --+-- TRACE "omega"
                        +------------------------- SINEPARAMETERS ---+-- a TRACE an output
"""

from dataclasses import dataclass
from typing import Any

from bdfreq.diagrams._experiment import Experiment, framing, new_diagram
from bdfreq.diagrams._stage import Stage, add_stage, longest_frame


@dataclass(frozen=True)
class Tuning:
    """All that the diagram needs to know about a signal."""

    estimator: str | type
    nominal: float  # Hz
    cycles: float  # nominal periods for the estimator to settle
    band: float  # nominal periods in the band-pass filter's memory; 0 for none
    centre: float  # in the signal's unit
    size: float  # a rough amplitude, in the signal's unit
    band_centre: float = 0.0  # Hz

    @property
    def settling(self) -> float:
        """In s."""
        return self.cycles / self.nominal + (self.band / self.band_centre if self.band else 0.0)

    @property
    def fit_cycles(self) -> float:
        return max(1.0, (self.cycles + self.band) / 2)


def build(samples: Any, rate: float, tuning: Tuning, every: int) -> tuple[Experiment, Stage]:
    """Wire the diagram for `rate` samples a second. Its signals are in units of `tuning.size`."""
    most = longest_frame(tuning.estimator, rate, tuning.nominal)
    frame, _ = framing(len(samples) / rate, 1 / rate, most)
    bd = new_diagram("estimate")
    clock = bd.clock(frame / rate)

    source = bd.RECORDING(clock, samples, frame=frame, name="recording")
    y = bd.FUNCTION(lambda u: (u - tuning.centre) / tuning.size, inputs=source, name="scale")
    knobs = {"nominal": tuning.nominal, "cycles": tuning.cycles, "amplitude": 1.0}
    band = bd.BANDPASS(clock, tuning.band_centre, tuning.band, name="band") if tuning.band else None
    stage = add_stage(bd, clock, y, rate, tuning.estimator, band, **knobs)
    fit = bd.SINEPARAMETERS(clock, tuning.fit_cycles, inputs=(y, stage.omega), name="fit")
    bd.connect(stage.omega, bd.TRACE(clock, every, name="omega"))
    for name in fit.outlabels:
        bd.connect(getattr(fit, name), bd.TRACE(clock, every, name=name))
    return Experiment(bd, source.duration), stage
