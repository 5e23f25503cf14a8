"""The interpolated DFT of phasor measurement units."""

import math

import numpy as np

from bdfreq import EstimatorBlock
from bdfreq.parts import Delay, require_step, whole_samples

_LEAST_CYCLES = 2.0
_LOWEST_BIN = 2  # a Hann window spreads the offset over bins 0 and 1
_IMAGE_PASSES = 2


class IpdftEstimator(EstimatorBlock):
    """Interpolated DFT with a Hann window: y in, omega in rad/s out.

    A sliding DFT gives the bins up to twice the nominal frequency. If the strongest two
    neighbours, k and k + 1, have the sizes A and B, the tone is at the bin::

        k + (2 B - A) / (A + B)

    A real tone has an image at minus its frequency, which leaks into both. That leak is worked
    out and removed, as in the enhanced method of Romano and Paolone.

    It keeps its first estimate until the window is full, and forgets all that is two windows old.
    It is scale-free, and works from 6 samples a cycle. Its cost grows with `cycles`.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: the window, in nominal periods, which is never under 2; 5 if None
    :param amplitude: unused, since the estimator is scale-free
    :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
    """

    nin = 1
    nout = 1
    samples_per_cycle = 7

    @property
    def delay(self) -> float:
        """By how long the estimate lags a changing frequency, in s."""
        window, dt = max(self.cycles, _LEAST_CYCLES) / self.nominal, self.dt
        return (whole_samples(window, dt) / 2 - 1) * dt if dt else window / 2

    def begin(self) -> None:
        require_step(self.dt, 1 / (6 * self.nominal), "lower nominal")
        periods = max(self.cycles, _LEAST_CYCLES)
        self.wait = length = whole_samples(periods / self.nominal, self.dt)
        self.window, self.bin_width = Delay(length), 2 * math.pi / (length * self.dt)
        turns = 2 * math.pi / length * np.arange(math.ceil(2 * periods) + 2)
        self.sines, self.cosines = np.sin(turns), np.cos(turns)
        self.real, self.imaginary = np.zeros(len(turns)), np.zeros(len(turns))
        self.lap_real, self.lap_imaginary = np.zeros(len(turns)), np.zeros(len(turns))
        self.w = math.sqrt(self.zeta0)

    def step(self, y: float) -> float:
        change = y - self.window.step(y)
        for k in range(len(self.real)):
            self.real[k], self.imaginary[k] = self.turn(k, self.real[k] + change, self.imaginary[k])
            re, im = self.lap_real[k] + y, self.lap_imaginary[k]
            self.lap_real[k], self.lap_imaginary[k] = self.turn(k, re, im)
        # Sliding sums keep their rounding for good, so sums over just the last lap replace them.
        if self.window.at == 0:
            for k in range(len(self.real)):
                self.real[k], self.imaginary[k] = self.lap_real[k], self.lap_imaginary[k]
                self.lap_real[k] = self.lap_imaginary[k] = 0.0
        self.wait = max(self.wait - 1, 0)
        if self.wait == 0:
            k = self.strongest_pair()
            if k >= _LOWEST_BIN:
                self.w = self.interpolate(k) * self.bin_width
        return self.w

    def turn(self, k: int, re: float, im: float) -> tuple[float, float]:
        sine, cosine = self.sines[k], self.cosines[k]
        return re * cosine - im * sine, re * sine + im * cosine

    def hann(self, k: int) -> tuple[float, float]:
        re, im = self.real, self.imaginary
        return 2 * re[k] - re[k - 1] - re[k + 1], 2 * im[k] - im[k - 1] - im[k + 1]

    def strongest_pair(self) -> int:
        """Its lower bin, or less than the lowest if all are empty."""
        best, most, before = 0, 0.0, 0.0
        for k in range(_LOWEST_BIN, len(self.real) - 1):
            re, im = self.hann(k)
            power = re * re + im * im
            if k > _LOWEST_BIN and before + power > most:
                best, most = k - 1, before + power
            before = power
        return best

    def interpolate(self, k: int) -> float:
        a_re, a_im = self.hann(k)
        b_re, b_im = self.hann(k + 1)
        re, im, in_a, in_b, part = 0.0, 0.0, 0.0, 0.0, 0.0
        for _ in range(_IMAGE_PASSES + 1):
            ar, ai, br, bi = a_re - in_a * re, a_im - in_a * im, b_re - in_b * re, b_im - in_b * im
            a, b = math.sqrt(ar * ar + ai * ai), math.sqrt(br * br + bi * bi)
            part = (2 * b - a) / (a + b)
            # A tone leaks as 1 / (u^3 - u) at u bins away, and its image is its conjugate.
            re, im, u = ar - br, bi - ai, 2 * k + part
            leak = (part + 1) * part * (part - 1) * (2 - part) / (3 * u * (u + 1))
            in_a, in_b = leak / (u - 1), leak / (u + 2)
        return k + part
