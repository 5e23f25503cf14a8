"""Measurement noise that stays within a bound."""

from typing import Any

import numpy as np

from bdfreq import StepBlock, hook, parameter
from bdfreq.parts import Oscillator, clip, in_samples


class BoundedNoise(StepBlock):
    """Source of noise n with abs(n) <= bound. Every run repeats it, at any frame size.

    - "white": each sample is uniform on [-bound, bound], with variance bound^2 / 3.
    - "held": such a sample is drawn once every `hold` seconds, and kept in between.
    - "sinusoidal": n = bound cos(omega t + phase).

    White noise has the same variance at any step, so a finer step puts less of it near the
    signal's frequency. To keep the noise while the step changes, hold it. Two blocks with the
    same seed give the same noise.

    :param clock: the time between ticks in s, or a clock
    :param bound: the largest magnitude, in the signal's unit
    :param kind: "white", "held" or "sinusoidal"
    :param seed: picks the random sequence; a whole number
    :param hold: how long "held" noise keeps a value, in s
    :param omega: the frequency of "sinusoidal" noise, in rad/s
    :param phase: the phase of "sinusoidal" noise at t = 0, in rad
    :param frame: samples a tick; dt is the clock's period over this
    """

    nin = 0
    nout = 1
    outlabels = ("n",)

    bound: float = parameter(0.25, at_least=0, live=True)
    kind: str = parameter("white", choices=("white", "held", "sinusoidal"))
    seed: int = parameter(0, at_least=0, whole=True)
    hold: float = parameter(None, above=0)
    omega: float = parameter(0.05, at_least=0)
    phase: float = parameter(0.0)
    frame: int = parameter(1, at_least=1, whole=True, fixed=True)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        if given["kind"] == "held" and given["hold"] is None:
            raise ValueError("held noise has no hold time; give hold, in s")
        return given

    def begin(self) -> None:
        self.random = np.random.default_rng(self.seed)
        self.draws, self.latest = 0, 0.0
        self.is_sinusoid = self.kind == "sinusoidal"
        self.oscillator = Oscillator(
            self.omega * self.dt, self.phase + self.omega * self.clock_offset
        )

    @hook
    def draw_samples(self, first: int, count: int) -> np.ndarray:
        if self.kind == "sinusoidal":
            return np.zeros(count)
        if self.kind == "white":
            return self.random.uniform(-1, 1, count)
        samples_a_draw = max(1.0, in_samples(self.hold, self.dt))
        draw = (np.arange(first, first + count) // samples_a_draw).astype(int)
        fresh = self.random.uniform(-1, 1, draw[-1] + 1 - self.draws)
        values = np.concatenate([[self.latest], fresh])[draw - self.draws + 1]
        self.draws, self.latest = self.draws + len(fresh), values[-1]
        return values

    def step(self, uniform: float) -> float:
        if self.is_sinusoid:
            _, cosine = self.oscillator.step()
            return self.bound * clip(cosine, -1.0, 1.0)
        return self.bound * uniform
