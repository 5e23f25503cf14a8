"""Says when a measured frequency is not to be believed."""

import math

from bdfreq import StepBlock, parameter
from bdfreq.blocks.demodulator import samples_a_look
from bdfreq.parts import PAPER_NOMINAL, RecentMean

# Counted in looks, which are a quarter of a nominal period apart.
_DEMODULATOR_MEMORY = 10
_QUIET = 3
_LEVEL_LEAST, _LEVEL_MEMORY = 8, 32
_LONGEST_HOLD, _LONGEST_GAP = 56, 400

_ROUNDING = 1e-5  # rad; a surprise below this is none, even in exported floats
_INCOHERENT = 0.02  # rad; a surprise above this, in a faint signal, shows noise and no tone
_FAINT = 0.1  # of the amplitude before the hold
_TAIL = 0.08  # of an event's largest surprise; below this, the event is over
_RIPPLE = 0.03  # of the turn a look off nominal; the demodulator's own, which prolongs no hold
_PEAK_FADE = 0.9  # a look; the level learns any new ripple meanwhile


class EventDetector(StepBlock):
    """Behind a DEMODULATOR: `hold` is 1 while an event spoils its omega, and else 0.

    Four times a nominal period T it takes the surprise: the third difference of the phase and
    of the amplitude's logarithm. That is 0 on a ramp, and small in a slow swing. A hold starts
    when the surprise passes `threshold` times its mean over the last 8 T outside holds. It
    lasts for the demodulator's memory of 2.5 T, and on until the surprise has died down.

    A hold ends after 14 T at most. Only a lost tone holds for longer: noise at under a tenth of
    the earlier amplitude for up to 100 T, and an amplitude of 0 for as long as that lasts.
    A step in frequency is a surprise too, so it is held for about 3 T.

    :param clock: a sample time in s, or a clock
    :param nominal: the demodulator's, in Hz
    :param threshold: no unit; a lower one catches smaller events, and holds more often in vain
    """

    nin = 2
    nout = 1
    inlabels = ("omega", "amplitude")
    outlabels = ("hold",)

    nominal: float = parameter(PAPER_NOMINAL, above=0)
    threshold: float = parameter(5.0, above=0)

    def begin(self) -> None:
        self.stride = samples_a_look(self.nominal, self.dt)
        self.wait, self.is_held = 0, True
        self.level, self.usual_amplitude = RecentMean(_LEVEL_MEMORY), RecentMean(4)
        self.w1 = self.w2 = self.a1 = self.a2 = self.a3 = self.a4 = self.peak = 0.0
        # Looks since the event, the hold and the last surprise, and those still to hold for.
        self.event_age = self.hold_age = self.calm = self.left = 0

    def step(self, omega: float, amplitude: float) -> float:
        if self.wait == 0:
            self.wait, self.is_held = self.stride, self.look(omega, amplitude)
        self.wait -= 1
        return 1.0 if self.is_held else 0.0

    def surprise(self, w: float, a: float) -> float:
        """In rad. w is a difference over two looks already, so a's is taken alike."""
        of_phase = (w - 2 * self.w1 + self.w2) * (self.stride * self.dt)
        mean = (a + self.a1 + self.a2 + self.a3 + self.a4) / 5
        of_size = (a - 2 * self.a1 + 2 * self.a3 - self.a4) / (2 * mean) if mean > 0 else 0.0
        self.w1, self.w2 = w, self.w1
        self.a1, self.a2, self.a3, self.a4 = a, self.a1, self.a2, self.a3
        return math.sqrt(of_phase * of_phase + of_size * of_size)

    def look(self, omega: float, amplitude: float) -> bool:
        is_starting = self.a4 == 0
        surprise = self.surprise(omega, amplitude)
        if amplitude == 0 or is_starting:
            has_had_signal = self.level.count > 0
            self.event_age, self.left = 0, _DEMODULATOR_MEMORY if has_had_signal else 0
            return amplitude == 0 or has_had_signal
        limit = max(self.threshold * self.level.mean, _TAIL * self.peak, _ROUNDING)
        if self.peak > 0:
            detuning = abs(omega - 2 * math.pi * self.nominal) * (self.stride * self.dt)
            limit = max(limit, _RIPPLE * detuning)
        if surprise > limit and self.level.count >= _LEVEL_LEAST:
            self.left = max(self.left, _DEMODULATOR_MEMORY if self.event_age == 0 else _QUIET)
            self.peak, self.calm = max(self.peak, surprise), 0
        is_lost = amplitude < _FAINT * self.usual_amplitude.mean and surprise > _INCOHERENT
        if is_lost and self.hold_age < _LONGEST_GAP:
            self.event_age, self.left = 0, _DEMODULATOR_MEMORY + _QUIET
        if self.left > 0:
            self.event_age, self.hold_age = self.event_age + 1, self.hold_age + 1
            self.left -= 1
            if self.event_age <= _LONGEST_HOLD:
                return True
        else:
            self.event_age = self.hold_age = 0
        self.calm += 1
        self.peak = self.peak * _PEAK_FADE if self.calm < _LEVEL_MEMORY else 0.0
        self.level.step(surprise)
        self.usual_amplitude.step(amplitude)
        return False
