"""What `estimate` returns."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bdfreq._metrics import Floats
from bdfreq._output import FilePath, written_whole
from bdfreq._reading import Recording

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from bdfreq._estimation.inputs import SignalSource

# Poles in 1/s, and their phasors in the signal's unit.
Waves = tuple[NDArray[np.complex128], NDArray[np.complex128]]


class EstimateWarning(UserWarning):
    """There is an answer, but a reason to doubt it."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted curve. Its methods take times in s, and give values in the signal's unit.

    :ivar start: where the fitted part begins, in s from the first sample
    :ivar stop: where it ends, in s from the first sample
    :ivar residual_rms: of the signal less the curve, in the signal's unit
    """

    start: float
    stop: float
    residual_rms: float
    _offset: float
    _drift: Waves
    _modes: tuple[Waves, ...]

    def curve(self, t: ArrayLike) -> Floats:
        """The baseline plus all modes."""
        return self.baseline(t) + sum(self._sum(t, mode).real for mode in self._modes)

    def baseline(self, t: ArrayLike) -> Floats:
        """The offset and the trend."""
        return self._offset + self._sum(t, self._drift).real

    def envelope(self, t: ArrayLike) -> Floats:
        """The sum of the modes' amplitudes."""
        return np.sum([abs(self._sum(t, mode)) for mode in self._modes], axis=0)

    def _sum(self, t: ArrayLike, waves: Waves) -> NDArray[np.complex128]:
        poles, phasors = waves
        return np.exp(np.multiply.outer(np.asarray(t) - self.start, poles)) @ phasors


@dataclass(frozen=True, repr=False)
class Estimate:
    """A frequency track with the rest of the sinusoid: y = offset + amplitude sin(phase).

    The arrays have a point for each sample, or for every n-th where that keeps them within
    500,000 points. All but `time` and `locked` are NaN until there is an estimate, and
    throughout if the record is too short for a track.

    :ivar time: when each estimate is available, in s from the first sample
    :ivar frequency: in Hz
    :ivar amplitude: in the signal's unit
    :ivar offset: in the signal's unit
    :ivar phase: in rad, within +-pi
    :ivar residual: the signal less the fitted sinusoid, in the signal's unit
    :ivar locked: where the fitted sinusoid is really there; False in silence, noise and glitches
    :ivar delay: by how long the frequency lags a change, in s
    :ivar estimator: the name of the estimator that ran
    :ivar nominal: the rough frequency that it was given, in Hz
    :ivar cycles: the cycles that it was given to settle
    :ivar warnings: reasons to doubt the answer
    :ivar modes: the damped sinusoids, strongest first. Each is a dict of frequency_hz,
        frequency_sd_hz, damping_ratio, damping_ratio_sd, amplitude, amplitude_sd and phase_rad
        at the fit's start, natural_frequency_hz, q and decay_time_s. An sd is a standard error,
        or None where none is claimed. The last two are None unless the mode clearly decays.
    :ivar answer: which of `modes` is the best single answer; None if that is the track's median,
        or a fundamental that is not among them
    :ivar basis: why that is the answer: "fundamental", "strongest", "nominal" or "median"
    :ivar fit: the curve that the modes make, if there are any
    """

    time: Floats
    frequency: Floats
    amplitude: Floats
    offset: Floats
    phase: Floats
    residual: Floats
    locked: NDArray[np.bool_]
    delay: float
    estimator: str
    nominal: float
    cycles: float
    warnings: tuple[str, ...]
    _recording: Recording | None = field(default=None, compare=False)
    modes: list[dict[str, Any]] = field(default_factory=list)
    answer: int | None = None
    basis: str = "median"
    fit: Fit | None = None
    # The best single answer and its standard error, in Hz, unless it is the track's median.
    _frequency: tuple[float, float | None] | None = None

    def summary(self) -> dict[str, Any]:
        """The best single frequency, with its standard error and its period, each None if unknown.

        The rest are medians over the locked part of the track, and its 5 % and 95 % points.
        Without a track they come from the fit.
        """
        if self.locked.any() or self.fit is None or self._frequency is None:
            low, median, high = np.quantile(self.frequency[self.locked], [0.05, 0.5, 0.95])
            amplitude = np.median(self.amplitude[self.locked])
            offset = np.median(self.offset[self.locked])
            residual = self.residual[self.locked]
            largest = np.abs(residual).max() or 1.0
            rms = largest * np.sqrt(np.mean((residual / largest) ** 2))
        else:
            low = median = high = self._frequency[0]
            amplitude, rms = self.modes[self.answer or 0]["amplitude"], self.fit.residual_rms
            offset = np.float64(self.fit.baseline((self.fit.start + self.fit.stop) / 2))
        frequency, sd = self._frequency or (float(median), None)
        return {
            "frequency_hz": frequency,
            "frequency_sd_hz": sd,
            "period_s": 1 / frequency if frequency else None,
            "frequency_low_hz": float(low),
            "frequency_high_hz": float(high),
            "amplitude": float(amplitude),
            "offset": float(offset),
            "residual_rms": float(rms),
        }

    @property
    def rocof(self) -> Floats:
        """The rate of change of frequency in Hz/s, which lags as much as `frequency` does.

        It is the track's slope over the estimator's settling time. So it is NaN within half of
        that time of the track's ends and gaps.
        """
        slope = np.full(len(self.time), np.nan)
        if len(slope) > 2 and self.cycles:
            step = float(np.median(np.diff(self.time)))
            span = 2 * max(1, round(self.cycles / self.nominal / step / 2))
            rise, run = (it[span:] - it[:-span] for it in (self.frequency, self.time))
            is_unbroken = np.abs(run / step - span) < 0.5
            slope[span // 2 : span // 2 + len(run)] = np.where(is_unbroken, rise / run, np.nan)
        return slope

    def to_csv(self, path: FilePath, rocof: bool = False) -> None:
        """Write a row for each point that has an estimate. `rocof` adds that as a last column."""
        columns = self._columns(rocof)
        line = "%.12g,%.12g,%.8g,%.10g,%.6g,%d" + ",%.8g" * rocof + "\n"
        known = np.flatnonzero(np.isfinite(self.frequency))
        with written_whole(path) as temporary, temporary.open("w") as file:
            file.write(",".join(columns) + "\n")
            for rows in np.array_split(known, 100):
                values = np.column_stack([column[rows] for column in columns.values()])
                file.write(line * len(rows) % tuple(values.ravel().tolist()))

    def to_dataframe(self, rocof: bool = False) -> "pandas.DataFrame":
        """The track as a pandas DataFrame, with the rows and columns that `to_csv` writes."""
        import pandas

        table = pandas.DataFrame(self._columns(rocof))
        return table[np.isfinite(self.frequency)].reset_index(drop=True)

    def _columns(self, rocof: bool) -> dict[str, NDArray[np.generic]]:
        return {
            "time_s": self.time,
            "frequency_hz": self.frequency,
            "amplitude": self.amplitude,
            "offset": self.offset,
            "phase_rad": self.phase,
            "locked": self.locked,
        } | ({"rocof_hz_per_s": self.rocof} if rocof else {})

    def plot(
        self,
        signal: "SignalSource | None" = None,
        rate: Any = None,
        path: FilePath | None = None,
    ) -> "Figure":
        """A matplotlib figure of the track under its signal. ``plot("track.png")`` saves it too.

        :param signal: to draw in place of the one that was estimated, as `estimate` takes it
        :param rate: of `signal`, in Hz
        :param path: a file to write; a path that comes last is this one, wherever it stands
        """
        from bdfreq._estimation.picture import draw_track

        if path is None and isinstance(rate, str | os.PathLike):
            rate, path = None, rate
        elif path is None and rate is None and isinstance(signal, str | os.PathLike):
            signal, path = None, signal
        return draw_track(self, self._recording if signal is None else signal, rate, path)

    def __repr__(self) -> str:
        return (
            "Estimate({frequency_hz:.7g} Hz, amplitude {amplitude:.5g}, offset {offset:.5g}"
        ).format(**self.summary()) + f", {len(self.time)} points by {self.estimator})"
