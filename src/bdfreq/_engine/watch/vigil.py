"""Follows an estimator through a run, and notes when it loses its signal and finds it again."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bdfreq._engine.watch.history import Stretch, Window
from bdfreq._engine.watch.screen import HOPS_A_LOOK, screened
from bdfreq._engine.watch.subject import Pace, pace_of
from bdfreq._engine.watch.tones import strongest_tone
from bdfreq._engine.watch.verdict import LOST, Loss, latest_estimate, loss_at_end

_LEAST_HOP = 4  # samples
_MOST_HOPS = 2048  # at once, so that the screen's arrays stay small
_HELD = 3  # good looks in a row show that it has the signal
_FAINT = 0.05  # of the input's power while the signal was held
_LEAST_SILENCE = 4  # looks
_STRIKES = 2  # fits in a row that find it lost
# Between fits, in times of patience. While a doubt lasts, they are made ever more rarely.
_SHORTEST_WAIT, _LONGEST_WAIT = 0.4, 32.0
_MOST_SCATTER = 0.3  # that noise may excuse, as a share of the frequency
_MOST_KEPT = 5


@dataclass
class Lapse:
    """A time without the signal. In s since the run began."""

    loss: Loss
    start: float
    end: float | None = None
    is_found: bool = False  # else a pause has ended it


class Vigil:
    """The screen raises a doubt, and only fits can make a lapse of it.

    A doubt counts once the signal has been held, so the first settling may take any time.

    :ivar lapses: the first few
    :ivar count: of all lapses
    :ivar open: the one that still lasts
    """

    def __init__(self, estimator: Any) -> None:
        self._estimator, self._start = estimator, math.nan
        self.lapses: list[Lapse] = []
        self.count, self._has_held = 0, False
        self.open: Lapse | None = None

    @property
    def doubted_since(self) -> float | None:
        """In s, if it has held the signal since its last pause and no longer seems to."""
        if self.open:
            return self.open.start
        return self._doubt if self._has_held else None

    def has_reviewed(self, stretch: Stretch) -> bool:
        return stretch.start == self._start

    def review(self, stretch: Stretch) -> None:
        """Look at what is new in it."""
        if not self.has_reviewed(stretch):
            self._begin(stretch)
        self._end = stretch.end
        if stretch.duration > self._pace.settling:
            with np.errstate(all="ignore"):
                while self._look_on(stretch):
                    pass

    def pause(self) -> None:
        """The stretch that was reviewed last is over."""
        if self.open:
            self.open.end, self.open = self._end, None
        self._has_held = False

    def _begin(self, stretch: Stretch) -> None:
        self.pause()
        self._start, self._pace = stretch.start, pace_of(self._estimator)
        self._period = 1 / self._pace.nominal  # that the screen is set for
        # An estimator may start on the right frequency, and leave it before it settles.
        self._next = stretch.start + max(self._pace.settling - self._period, 0.0)
        self._streak, self._power = 0, 0.0
        self._clear_doubt()

    def _clear_doubt(self) -> None:
        self._doubt: float | None = None
        self._fit_at, self._wait, self._silence = math.inf, _SHORTEST_WAIT, 0
        self._strikes_left, self._is_acquitted = _STRIKES, False

    def _look_on(self, stretch: Stretch) -> bool:
        """Screen from `_next` s on. Returns whether there may be more to screen."""
        period = self._period
        if stretch.end - self._next < HOPS_A_LOOK * period / 2:
            return False
        level = stretch.history.level(period / (2 * _LEAST_HOP))
        hop = max(round(period / 2 / level.dt), _LEAST_HOP)
        first = math.ceil(self._next / level.dt - 1e-6)
        hops = min((math.floor(stretch.end / level.dt + 1e-6) - first) // hop, _MOST_HOPS)
        if hops < HOPS_A_LOOK:
            return False
        self._hop = hop * level.dt
        self._next = (first + (hops - HOPS_A_LOOK + 1) * hop) * level.dt
        window = level.samples(first, first + hops * hop)
        if len(window.y) < hops * hop:  # forgotten, before the screen was set for a quicker tone
            return True
        looks = screened(*_thinned(window, hop))
        if looks.is_good.all() and self._streak >= _HELD:
            self._power = looks.power[-1]
            return True
        pairs = zip(looks.is_good.tolist(), looks.power.tolist(), strict=True)
        for number, (is_good, power) in enumerate(pairs, HOPS_A_LOOK):
            now = (first + number * hop) * level.dt
            if not is_good:
                self._doubt_at(stretch, now, power)
            elif self._streak < _HELD:
                self._trust_at(stretch, now, power)
            else:
                self._power = power
            if self._period != period:
                self._next = now
                break
        return True

    def _trust_at(self, stretch: Stretch, now: float, power: float) -> None:
        self._streak += 1
        self._end_silence(stretch, now)
        if self._streak == _HELD:
            # The first of these looks was good from about a third of its length on.
            self._hold(now - (_HELD + HOPS_A_LOOK - 3) * self._hop, power)
            self._clear_doubt()

    def _hold(self, since: float, power: float) -> None:
        self._has_held, self._power = True, power
        if self.open:
            self.open.end, self.open.is_found, self.open = since, True, None

    def _doubt_at(self, stretch: Stretch, now: float, power: float) -> None:
        self._streak = 0
        if self._doubt is None:
            self._doubt = now - 2 * self._hop  # a look turns bad about a cycle after the cause
            self._fit_at = now + (1 - _SHORTEST_WAIT) * self._patience()
        if power < _FAINT * self._power:
            self._silence += 1
        else:
            self._end_silence(stretch, now)
        if now >= self._fit_at:
            self._fit(replace(stretch, end=now), power)

    def _end_silence(self, stretch: Stretch, now: float) -> None:
        """A drop-out is a lapse however briefly it lasts, unless a faint tone goes on in it."""
        looks, self._silence = self._silence, 0
        if looks >= _LEAST_SILENCE and not self.open:
            # Without its first and last hop, which may still hold a little of the tone.
            silent = replace(stretch, start=now - (looks + 3) * self._hop)
            self._note_if_silent(replace(silent, end=now - 2 * self._hop))

    def _note_if_silent(self, silent: Stretch) -> None:
        if silent.duration >= 32 * silent.dt and not strongest_tone(silent):
            self._note(Loss(latest_estimate(silent)[0], None, silent.duration))

    def _fit(self, stretch: Stretch, power: float) -> None:
        """Several fits in a row must find the signal lost."""
        now, patience = stretch.end, self._patience()
        self._fit_at = now + self._wait * patience
        self._wait = min(1.5 * self._wait, _LONGEST_WAIT)
        if self._silence >= _LEAST_SILENCE and not self.open:
            self._note_if_silent(replace(stretch, start=now - (self._silence + 2) * self._hop))
        if self._silence and self.open:
            return
        loss = loss_at_end(stretch, self._pace.lag)
        if loss is None:
            self._acquit(stretch, power)
            return
        self._is_acquitted = False
        if loss.tone:
            since = self._since_doubt(stretch)
            loss = loss_at_end(since, self._pace.lag)
            if loss is None or not _stays_off(since.last(_SHORTEST_WAIT * patience), loss):
                return
        self._strikes_left -= 1
        if self._strikes_left > 0:
            self._fit_at = now + _SHORTEST_WAIT * patience
        else:
            self._note(loss)

    def _acquit(self, stretch: Stretch, power: float) -> None:
        """The screen is blind in strong noise, and far from the frequency that it is set for."""
        estimate, _ = latest_estimate(stretch)
        if estimate * stretch.duration < 3 * 2 * math.pi:  # too slow for the fit to have judged
            return
        if self._is_acquitted and not loss_at_end(self._since_doubt(stretch), self._pace.lag):
            self._hold(stretch.end, power)
            self._doubt = stretch.end
        # The next strike may fall at the very start of an ordinary lag, so one more is needed.
        self._is_acquitted, self._strikes_left = True, _STRIKES + 1
        ratio = estimate * self._period / (2 * math.pi)
        if not 0.75 < ratio < 1.5:
            self._period /= ratio

    def _since_doubt(self, stretch: Stretch) -> Stretch:
        """A fit that reaches further back may find the old tone, or one that never was."""
        return replace(stretch, start=max(stretch.start, self._doubt or 0.0))

    def _note(self, loss: Loss) -> None:
        if self._has_held and self._doubt is not None and not self.open:
            self.open, self.count = Lapse(loss, self._doubt), self.count + 1
            self.lapses = [*self.lapses, self.open][:_MOST_KEPT]

    def _patience(self) -> float:
        return patience_of(self._pace) + 4 * self._hop


def patience_of(pace: Pace) -> float:
    """For how long an estimate may be off, in s, and only be settling."""
    return max(2 * pace.settling, 4 * pace.lag)


def _stays_off(window: Window, loss: Loss) -> bool:
    """Noise throws an estimate about, and that is no loss."""
    if loss.tone is None:
        return False
    off = abs(float(np.median(window.omega)) / loss.tone.omega - 1)
    return off > LOST + min(loss.tone.noise, _MOST_SCATTER)


def _thinned(window: Window, hop: int) -> tuple[Window, int]:
    """With fewer samples a hop, where they divide evenly. That is quicker, and has less noise."""
    factor = max(it for it in range(1, hop // _LEAST_HOP + 1) if hop % it == 0)
    if factor == 1:
        return window, hop
    y, omega = (
        it.reshape(-1, factor) @ np.full(factor, 1 / factor) for it in (window.y, window.omega)
    )
    return Window(y, omega, window.dt * factor), hop // factor
