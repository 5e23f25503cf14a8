"""The frequency and the amplitude of the last 2.5 cycles."""

import math

from bdfreq import StepBlock, parameter
from bdfreq.parts import (
    PAPER_NOMINAL,
    Delay,
    Oscillator,
    Smoother,
    angle_of,
    average_delay,
    clip,
    in_samples,
    require_step,
    whole_samples,
)

_AVERAGES = (0.5, 1.0)  # in nominal periods
_SPREAD = 2 / 3  # the variance of the whole filter's impulse response, T^2 / 6, over h^2
_NEAR = 0.1 * math.pi  # the turn at 10 % off nominal; further off, the amplitude ripples


class Demodulator(StepBlock):
    """Turns y back at the nominal frequency, and measures how fast what is left still turns.

    With T the nominal period, w0 = 2 pi / T and h = T / 2::

        z = (y(t) - y(t - h)) exp(-j w0 t), averaged over T / 2 and then over T
        omega = w0 + angle(z(t) / z(t - h)) / h        amplitude = |z|

    omega is in rad/s, and amplitude in y's unit. The offset and the harmonics of w0 are nulled.
    The memory is 2.5 T, and both outputs are 0 until it is full, and for a constant y. At 10 %
    off nominal the amplitude reads 3 % low. A small correction, from the amplitude of the last
    T, keeps a changing amplitude out of omega. Frequencies above 2 w0 alias.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz
    """

    nin = 1
    nout = 2
    inlabels = ("y",)
    outlabels = ("omega", "amplitude")

    nominal: float = parameter(PAPER_NOMINAL, above=0)

    @property
    def delay(self) -> float:
        """By how long omega lags a changing frequency, in s."""
        return demodulator_delay(self.nominal, self.dt)

    def begin(self) -> None:
        require_step(self.dt, 1 / (6 * self.nominal), "lower nominal")
        steps = whole_samples(0.5 / self.nominal, self.dt)
        lengths = [in_samples(length / self.nominal, self.dt) for length in _AVERAGES]
        self.w0, self.per_h = 2 * math.pi * self.nominal, 1 / (steps * self.dt)
        self.carrier = Oscillator(self.w0 * self.dt, length=256)
        self.delay_y, self.delay_real, self.delay_imag = Delay(steps), Delay(steps), Delay(steps)
        self.smooth_real, self.smooth_imag = Smoother(lengths), Smoother(lengths)
        self.delay_size, self.delay_old_size = Delay(steps), Delay(steps)
        self.filling = self.smooth_real.memory + 2 * steps

    def step(self, y: float) -> tuple[float, float]:
        change = y - self.delay_y.step(y)
        sine, cosine = self.carrier.step()
        real, imag = self.smooth_real.step(change * cosine), self.smooth_imag.step(-change * sine)
        old_real, old_imag = self.delay_real.step(real), self.delay_imag.step(imag)
        if self.filling > 0:
            self.filling -= 1
            return 0.0, 0.0
        amplitude = math.sqrt(real * real + imag * imag)
        turn = angle_of(real * old_real + imag * old_imag, imag * old_real - real * old_imag)
        before = self.delay_size.step(amplitude)
        earliest = self.delay_old_size.step(before)
        if amplitude == 0:
            return 0.0, 0.0
        # Off nominal, the averages turn a bend in the amplitude into phase. Undo that.
        bend = amplitude * earliest / (before * before) - 1 if earliest * before > 0 else 0.0
        turn -= _SPREAD * clip(bend, -0.2, 0.2) * clip(turn, -_NEAR, _NEAR)
        return self.w0 + turn * self.per_h, amplitude


def demodulator_delay(nominal: float, dt: float) -> float:
    """In s. A dt of 0 stands for one not known."""
    h = whole_samples(0.5 / nominal, dt) * dt if dt else 0.5 / nominal
    return h + sum(average_delay(length / nominal, dt) for length in _AVERAGES)


def samples_a_look(nominal: float, dt: float) -> int:
    """The blocks behind a demodulator look at it four times a period, since it changes slowly."""
    require_step(dt, 0.25 / nominal, "lower nominal")
    return whole_samples(0.25 / nominal, dt)
