"""Measurement noise that stays within a bound."""

import math
from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame
from ._oscillator import Oscillator
from ._rules import finite, nonnegative, one_of, optional, positive, whole
from ._sampling import in_samples


class BoundedNoise(FrameBlock):
    """Source of noise n with abs(n) <= bound. Every run repeats it, at any frame size.

    - "white": each sample is uniform on [-bound, bound], with variance bound^2 / 3.
    - "held": such a sample is drawn once every `hold` seconds, and kept in between.
    - "sinusoidal": n = bound cos(omega t + phase).

    White noise has the same variance at any step, so a finer step puts less of it near the
    signal's frequency. To keep the noise while the step changes, hold it. Two blocks with the
    same seed give the same noise.

    :param clock: one tick a frame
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
    _rules = {
        "bound": nonnegative,
        "kind": one_of("white", "held", "sinusoidal"),
        "seed": whole(0),
        "hold": optional(positive),
        "omega": nonnegative,
        "phase": finite,
        "frame": whole(1),
    }
    _live = ("bound",)
    _fixed = ("frame",)

    bound: float
    kind: str
    seed: int
    hold: float
    omega: float
    phase: float

    def __init__(
        self,
        clock: Clock,
        bound: float = 0.25,
        kind: str = "white",
        seed: int = 0,
        hold: float | None = None,
        omega: float = 0.05,
        phase: float = 0.0,
        frame: int = 1,
        **blockargs: Any,
    ) -> None:
        super().__init__(clock, **blockargs)
        self._declare(
            bound=bound, kind=kind, seed=seed, hold=hold, omega=omega, phase=phase, frame=frame
        )

    def _complete(self, given: dict[str, Any]) -> dict[str, Any]:
        if given["kind"] == "held" and given["hold"] is None:
            raise ValueError("held noise has no hold time; give hold, in s")
        return given

    def begin(self) -> None:
        self._random = np.random.default_rng(self.seed)
        self._oscillator = Oscillator(self.omega * self.dt)
        self._drawn = 0
        self._latest = 0.0

    def advance(self) -> Frame:
        if self.kind == "white":
            return self.bound * self._random.uniform(-1, 1, self.frame)
        if self.kind == "held":
            return self.bound * self._held_frame()
        phase = self.phase + math.pi / 2 + self.omega * self._clock.offset
        return self.bound * np.clip(self._oscillator(self._count + 1, self.frame, phase), -1, 1)

    def _held_frame(self) -> Frame:
        samples_a_draw = max(1.0, in_samples(self.hold, self.dt))
        draw = (np.arange(self._count, self._count + self.frame) // samples_a_draw).astype(int)
        fresh = self._random.uniform(-1, 1, draw[-1] + 1 - self._drawn)
        values = np.concatenate([[self._latest], fresh])[draw - self._drawn + 1]
        self._drawn += len(fresh)
        self._latest = values[-1]
        return values
