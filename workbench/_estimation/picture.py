"""A recording above its frequency track."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from .._figures import colours, new_figure, save
from .._output import FilePath, printable
from .._reading import Recording, Stretch
from .inputs import as_recording

if TYPE_CHECKING:
    from .result import Estimate

_COLUMNS = 1500
_SIGNAL = "#7F9DB9"


def draw_track(
    result: "Estimate", signal: Any, rate: float | None, path: FilePath | None
) -> Figure:
    recording = as_recording(signal, rate)
    summary = result.summary()
    colour = colours([result.estimator])[result.estimator]
    figure, grid = new_figure(3, 1, (8, 7), height_ratios=[1, 1.3, 0.8])
    whole, track, close = grid[:, 0]
    track.sharex(whole)
    name = printable(recording.channel)[:60] or "signal"
    unit = printable(recording.unit)[:20]
    label = f"{name} ({unit})" if unit and unit not in name else name

    total = sum(len(stretch.samples) for stretch in recording.stretches)
    for stretch in recording.stretches:
        _draw_signal(whole, stretch, recording.rate, math.ceil(total / _COLUMNS))
    shown = slice(None, None, math.ceil(len(result.time) / 50_000))
    time, locked = result.time[shown], result.locked[shown]
    for side, text in ((1, "offset ± amplitude"), (-1, None)):
        edge = np.where(locked, (result.offset + side * result.amplitude)[shown], np.nan)
        whole.plot(time, edge, color=colour, linewidth=1, label=text)
    whole.legend(loc="lower right", bbox_to_anchor=(1, 0.97), frameon=False, borderpad=0)
    title = f"{summary['frequency_hz']:.7g} Hz by the {result.estimator} estimator"
    whole.set_title(title, loc="left", parse_math=False)

    frequency = result.frequency[shown]
    track.plot(time, np.where(locked, frequency, np.nan), color=colour, linewidth=1)
    low, high = track.get_ylim()
    least = 1e-7 * summary["frequency_hz"]
    if (np.isfinite(frequency) & ~locked).any():
        track.plot(
            time, np.where(locked, np.nan, frequency), color="0.7", lw=0.8, label="not locked"
        )
        track.legend(loc="best")
    track.set(ylim=(low - least, high + least), xlabel="time (s)", ylabel="frequency (Hz)")
    track.ticklabel_format(axis="y", useOffset=False)

    _draw_close_up(close, result, recording, summary["frequency_hz"], colour)
    for axes in (whole, close):
        axes.set_ylabel(label, parse_math=False)
    return save(figure, path)


def _draw_signal(axes: Any, stretch: Stretch, rate: float, size: int) -> None:
    """Each `size` samples as their least and greatest, which no thinning can alias."""
    samples = stretch.samples
    if size <= 4:
        time = stretch.start + np.arange(len(samples)) / rate
        axes.plot(time, np.asarray(samples), color=_SIGNAL, linewidth=0.8)
        return
    starts = np.arange(0, len(samples), size)
    ends = np.array(
        [(np.min(part), np.max(part)) for part in (samples[at : at + size] for at in starts)]
    )
    axes.fill_between(stretch.start + starts / rate, *ends.T, color=_SIGNAL, linewidth=0.6)


def _draw_close_up(
    axes: Any, result: "Estimate", recording: Recording, frequency: float, colour: str
) -> None:
    """Four cycles from the middle of the locked track, with the sinusoid fitted at their end."""
    locked = np.flatnonzero(result.locked)
    point = locked[len(locked) // 2]
    now, rate = result.time[point], recording.rate
    stretch = [stretch for stretch in recording.stretches if stretch.start <= now][-1]
    last = round((now - stretch.start) * rate)
    first = max(0, last - (math.ceil(4 * rate / frequency) if frequency else 100))
    step = math.ceil((last - first + 1) / 2000)
    time = stretch.start + np.arange(first, last + 1, step) / rate
    values = np.asarray(stretch.samples[first : last + 1])[::step]
    axes.plot(time, values, ".", color=_SIGNAL, markersize=4, label="samples")
    fine = np.linspace(time[0], now, 400)
    phase = result.phase[point] + 2 * math.pi * result.frequency[point] * (fine - now)
    fit = result.offset[point] + result.amplitude[point] * np.sin(phase)
    axes.plot(fine, fit, color=colour, linewidth=1, label="fit")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), frameon=False, ncols=2, borderpad=0)
    axes.set_title("Close up", loc="left")
    axes.set_xlabel("time (s)")
    axes.ticklabel_format(axis="x", useOffset=False)
