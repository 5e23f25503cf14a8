"""The diagram behind `stream`. All six signals on the right go to TRACEs.

samples --+-- bridge --+-- [UPSAMPLER] -- estimator --+-------- omega
          |            +------------- SINEPARAMETERS -+-+------ amplitude, offset, phase
missing --+------------------------------------------ lock ---- settled, locked

No wire may carry a NaN, so a second source is 1 where a sample is missing.
"""

import math
from typing import Any

from bdfreq import StepBlock, hook, parameter
from bdfreq._engine.catalogue import Estimator
from bdfreq.blocks.sogi_estimator import SogiEstimator
from bdfreq.diagrams._experiment import new_diagram
from bdfreq.diagrams._stage import add_stage
from bdfreq.parts import rotate

# As shares of the frequency: how near an estimate must come to lock, and stay to keep the lock.
_NEAR, _FAR = 0.02, 0.03
# Over nominal. Trackers stop at a half and at twice, so an estimate there may be no tone's.
_LOWEST, _HIGHEST = 0.51, 1.96
_BRIDGED = 0.25  # the most of a cycle that may be missing
# A residual is a jolt above this many times its rms, if its area is this share of a cycle's too.
_JOLT, _JOLT_AREA = 8.0, 0.005


class Bridge(SogiEstimator):
    """Passes y on, and puts a resonator's prediction in place of a missing sample.

    So the blocks behind it keep their time, and a short gap hardly shows in an estimate.
    """

    inlabels, outlabels = ("y", "missing"), ("bridged",)
    resonate = SogiEstimator.step

    def compile(self) -> None:
        StepBlock.compile(self)  # it gives no estimate that a run could judge

    @hook
    def retune(self) -> None:
        # It must work at any rate that an estimator does.
        nominal = 2 * math.pi * self.nominal
        self.lowest, self.highest = nominal / 2, min(2 * nominal, 0.98 * math.pi / self.dt)

    @hook
    def first_output(self, *samples: float) -> float:
        return samples[0]

    def step(self, y: float, missing: float) -> float:  # type: ignore[override]
        if missing > 0:
            if self.is_fresh:
                return 0.0
            y = self.d + rotate(self.q, self.v, self.w * self.dt)[1]
        self.resonate(y)
        return y


class _Lags:
    """Two first-order lags in series. One would leave too much of the ripple from harmonics."""

    def __init__(self, start: float, weight: float) -> None:
        self.first, self.second, self.weight = start, start, weight

    def step(self, u: float) -> float:
        self.first += self.weight * (u - self.first)
        self.second += self.weight * (self.first - self.second)
        return self.second


class Lock(StepBlock):
    """Says whether there is an estimate (`settled`), and whether the signal bears it out.

    It is settled once `settling` s have passed since the start or a long gap. It is locked if the
    fitted sinusoid has outweighed the residual for that long too, with no jolt, and the fit's
    phase turns at the estimated frequency. Both are 1 or 0.
    """

    inlabels = ("omega", "amplitude", "offset", "phase", "residual", "missing")
    outlabels = ("settled", "locked")

    nominal: float = parameter(above=0)  # Hz
    settling: float = parameter(above=0)  # s

    def begin(self) -> None:
        self.cycle = 1 / (self.nominal * self.dt)  # in samples, as are the counts below
        self.wait, self.weight = self.settling / self.dt, 1 / self.cycle
        self.since_gap = self.since_doubt = self.since_apart = 0
        self.holes = self.noise = self.last_phase = 0.0
        # In rad a sample: how fast the fit's phase turns, and how much of that the estimate misses.
        self.turn, self.slip = _Lags(2 * math.pi / self.cycle, self.weight), _Lags(0.0, self.weight)
        self.is_locked = False

    def step(
        self, omega: float, amplitude: float, offset: float, phase: float, residual: float,
        missing: float,
    ) -> tuple[float, float]:  # fmt: skip
        self.holes += missing - self.weight * self.holes
        is_gap = missing > 0 and self.holes > max(_BRIDGED * self.cycle, 1.5)
        self.since_gap = 0 if is_gap else self.since_gap + 1

        power = residual * residual
        is_large = abs(residual) > _JOLT_AREA * self.cycle * amplitude
        is_jolt = is_large and power > _JOLT * _JOLT * self.noise
        self.noise += self.weight * (power - self.noise)
        is_tone = amplitude * amplitude > 2 * self.noise and amplitude > 1e-12 * abs(offset)
        self.since_doubt = self.since_doubt + 1 if is_tone and not (is_jolt or is_gap) else 0

        expected = omega * self.dt
        slip = phase - self.last_phase - expected
        slip += 2 * math.pi if slip < -math.pi else 0.0
        self.last_phase = phase
        apart, behind = abs(self.turn.step(expected + slip) - expected), abs(self.slip.step(slip))
        is_near = apart < (_FAR if self.is_locked else _NEAR) * expected
        in_range = _LOWEST < expected * self.cycle / (2 * math.pi) < _HIGHEST
        agrees = is_near and behind < _FAR * expected and in_range
        self.since_apart = self.since_apart + 1 if agrees else 0

        self.is_locked = self.since_doubt > self.wait and self.since_apart > self.cycle
        return float(self.since_gap > self.wait), float(self.is_locked)


def build(rate: float, nominal: float, estimator: Estimator, cycles: float) -> Any:
    """The compiled diagram, at one sample a tick. Its two RECORDINGs hold a placeholder."""
    bd = new_diagram("stream")
    clock = bd.clock(1 / rate)

    samples, missing = (bd.RECORDING(clock, [0.0], name=name) for name in ("samples", "missing"))
    y = Bridge(clock, nominal, inputs=(samples, missing), name="bridge", bd=bd)
    stage = add_stage(bd, clock, y, rate, estimator, nominal=nominal, cycles=cycles)
    fit = bd.SINEPARAMETERS(clock, max(1.0, cycles / 2), inputs=(y, stage.omega), name="fit")
    # Filters are rounded to whole samples, and an UPSAMPLER remembers 8.
    settling = cycles / nominal + (3 + 8 * len(stage.filters)) / rate
    judged = (stage.omega, *(getattr(fit, name) for name in fit.outlabels), missing)
    lock = Lock(clock, nominal, settling, inputs=judged, name="lock", bd=bd)

    bd.TRACE(clock, inputs=stage.omega, name="omega")
    for block, names in ((fit, ("amplitude", "offset", "phase")), (lock, lock.outlabels)):
        for name in names:
            bd.TRACE(clock, inputs=getattr(block, name), name=name)
    bd.compile()
    return bd
