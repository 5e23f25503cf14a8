"""A recording with its fit, residual, spectrum and frequency track.

`result` is an `Estimate`, which imports this module and so cannot be imported by it.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdfreq._estimation.inputs import as_recording
from bdfreq._estimation.spectrum import block_means, detrend, power_spectrum
from bdfreq._figures import colours, new_figure, save
from bdfreq._metrics import Floats
from bdfreq._output import FilePath, printable, require_writable
from bdfreq._reading import DiskSamples, Recording, Stretch
from bdfreq._units import Unit, frequency_and_period, frequency_unit, rounded, time_unit

_COLUMNS = 1500
_COMPARED = 200  # samples of each column that are compared with the fit
_MOST_TRACK_POINTS = 50_000
_MOST_FITTED_CYCLES = 60  # a curve with more would only hide the samples
_MOST_IN_SPECTRUM = 2**18  # points, after thinning
_BLOCK = 2**18  # samples read at once
_SIGNAL, _FIT = "#7F9DB9", "#B2182B"


def draw_track(result: Any, signal: Any, rate: float | None, path: FilePath | None) -> Figure:
    if path is not None:
        require_writable(path)  # before a long recording is read through
    recording = as_recording(signal, rate)
    summary, tracked = result.summary(), result.locked.any()
    hertz = summary["frequency_hz"]
    # No one set of modes follows a wandering frequency; the track's own sinusoid does.
    fit = None if result.basis == "median" else result.fit
    figure, grid = new_figure(2 + tracked, 2, (11, 5.2 + 2 * tracked), width_ratios=[3, 2])
    (whole, close), (residual, spectrum) = grid[:2]
    last = recording.stretches[-1]
    clock = time_unit(last.start + len(last.samples) / recording.rate)
    colour = colours([result.estimator])[result.estimator]

    size = math.ceil(sum(len(stretch.samples) for stretch in recording.stretches) / _COLUMNS)
    for stretch in recording.stretches:
        _draw_samples(whole, stretch, recording.rate, size, clock)
    if fit is None:
        part = max(recording.stretches, key=lambda stretch: len(stretch.samples))
        _draw_tracked_sinusoid(whole, residual, result, clock, colour)
        _draw_close_up(close, recording, *_tracked_cycles(result, hertz, recording.rate), colour)
    else:
        parts = _between(recording, fit.start, fit.stop)
        part = max(parts, key=lambda stretch: len(stretch.samples), default=last)
        _draw_fit(whole, fit, max(mode["frequency_hz"] for mode in result.modes), clock)
        for each in parts:
            _draw_samples(residual, each, recording.rate, size, clock, less=fit.curve)
        stop = min(fit.stop, fit.start + 4 / hertz)
        _draw_close_up(close, recording, fit.start, stop, fit.curve, _FIT)
    _draw_spectrum(spectrum, part, recording.rate, result, hertz)
    if tracked:
        _draw_track(grid[2, 0], result, hertz, clock, colour)
        grid[2, 1].remove()
        spectrum.set_subplotspec(spectrum.get_gridspec()[1:, 1])

    spread = 0.0 if fit else summary["frequency_high_hz"] - summary["frequency_low_hz"]
    frequency, period = frequency_and_period(hertz, summary["frequency_sd_hz"], spread)
    kind = {"strongest": "strongest mode", "nominal": "mode nearest the nominal"}
    title = f"{kind.get(result.basis, result.basis)} {frequency}, period {period}"
    figure.suptitle(title[0].upper() + title[1:], x=0.01, ha="left")
    name = printable(recording.channel)[:60] or "signal"
    unit = printable(recording.unit)[:20]
    in_unit = f" ({unit})" if unit else ""
    for axes in (whole, close):
        axes.set_ylabel(name if unit in name else name + in_unit, parse_math=False)
        _legend_above(axes)
    residual.set_ylabel(f"residual{in_unit}", parse_math=False)
    spectrum.set_ylabel(f"amplitude{in_unit}", parse_math=False)
    for axes in grid[1:, 0]:
        axes.sharex(whole)
    grid[-1, 0].set_xlabel(f"time ({clock.name})")
    whole.autoscale(axis="x")
    return save(figure, path)


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, ncols=2, borderpad=0)


def _between(recording: Recording, start: float, stop: float) -> list[Stretch]:
    """The samples from `start` to `stop` s. Those on disk stay there."""
    parts = []
    for stretch in recording.stretches:
        samples = stretch.samples
        first = max(0, round((start - stretch.start) * recording.rate))
        end = min(len(samples), math.floor((stop - stretch.start) * recording.rate + 0.25) + 1)
        if first < end:
            part = (
                samples.part(first, end) if isinstance(samples, DiskSamples) else samples[first:end]
            )
            parts.append(Stretch(stretch.start + first / recording.rate, part))
    return parts


def _draw_samples(
    axes: Axes,
    stretch: Stretch,
    rate: float,
    size: int,
    clock: Unit,
    less: Callable[[Floats], Floats] | None = None,
) -> None:
    """Each `size` samples as their least and greatest, which no thinning can alias."""
    samples = stretch.samples
    if size <= 4:
        time = stretch.start + np.arange(len(samples)) / rate
        values = np.asarray(samples) - (less(time) if less else 0.0)
        axes.plot(time / clock.size, values, color=_SIGNAL, linewidth=0.8)
        return
    starts, ends = np.arange(0, len(samples), size), []
    # A curve costs too much at every sample, and evenly spaced ones could alias.
    chosen = np.sort(np.random.default_rng(0).permutation(size)[:_COMPARED])
    for at in starts:
        values = samples[at : at + size]
        if less:
            some = chosen % len(values)
            values = values[some] - less(stretch.start + (at + some) / rate)
        ends.append((np.min(values), np.max(values)))
    time = (stretch.start + starts / rate) / clock.size
    axes.fill_between(time, *np.transpose(ends), color=_SIGNAL, linewidth=0.6)


def _draw_fit(axes: Axes, fit: Any, highest: float, clock: Unit) -> None:
    time = np.linspace(fit.start, fit.stop, 2 * _COLUMNS)
    if (fit.stop - fit.start) * highest <= _MOST_FITTED_CYCLES:
        axes.plot(time / clock.size, fit.curve(time), color=_FIT, linewidth=0.8, label="fit")
    for side, label in ((1, "envelope of the fit"), (-1, None)):
        edge = fit.baseline(time) + side * fit.envelope(time)
        axes.plot(time / clock.size, edge, "--", color="0.15", linewidth=0.9, label=label)


def _shown(result: Any) -> slice:
    return slice(None, None, math.ceil(len(result.time) / _MOST_TRACK_POINTS))


def _draw_tracked_sinusoid(whole: Axes, below: Axes, result: Any, clock: Unit, colour: str) -> None:
    shown = _shown(result)
    time = result.time[shown] / clock.size
    for side, label in ((1, "offset ± amplitude"), (-1, None)):
        edge = np.where(result.locked, result.offset + side * result.amplitude, np.nan)
        whole.plot(time, edge[shown], color=colour, linewidth=1, label=label)
    starts = np.arange(0, len(result.time), math.ceil(len(result.time) / _COLUMNS))
    residual = np.where(result.locked, result.residual, np.nan)
    low, high = (extreme.reduceat(residual, starts) for extreme in (np.fmin, np.fmax))
    time = result.time[starts] / clock.size
    below.fill_between(time, low, high, color=_SIGNAL, linewidth=0.8)


def _draw_track(axes: Axes, result: Any, hertz: float, clock: Unit, colour: str) -> None:
    shown, unit = _shown(result), frequency_unit(hertz)
    time, locked = result.time[shown] / clock.size, result.locked[shown]
    frequency = result.frequency[shown] / unit.size
    axes.plot(time, np.where(locked, frequency, np.nan), color=colour, linewidth=1)
    low, high = axes.get_ylim()
    least = 1e-7 * hertz / unit.size
    if (np.isfinite(frequency) & ~locked).any():
        lost = np.where(locked, np.nan, frequency)
        axes.plot(time, lost, color="0.7", linewidth=0.8, label="not locked")
        _legend_above(axes)
    axes.set(ylim=(low - least, high + least), ylabel=f"frequency ({unit.name})")
    axes.set_title(f"Track by the {result.estimator} estimator", loc="left", parse_math=False)
    axes.ticklabel_format(axis="y", useOffset=False)


def _tracked_cycles(
    result: Any, hertz: float, rate: float
) -> tuple[float, float, Callable[[Floats], Floats]]:
    """Four cycles from the middle of the locked track, and the sinusoid fitted at their end."""
    locked = np.flatnonzero(result.locked)
    point = locked[len(locked) // 2]
    now = result.time[point]

    def curve(time: Floats) -> Floats:
        phase = result.phase[point] + 2 * math.pi * result.frequency[point] * (time - now)
        return result.offset[point] + result.amplitude[point] * np.sin(phase)

    return max(result.time[0], now - (4 / hertz if hertz else 100 / rate)), now, curve


def _draw_close_up(
    axes: Axes,
    recording: Recording,
    start: float,
    stop: float,
    curve: Callable[[Floats], Floats],
    colour: str,
) -> None:
    clock = time_unit(stop - start)
    for index, part in enumerate(_between(recording, start, stop)):
        step = math.ceil(len(part.samples) / 2000)
        time = part.start - start + np.arange(0, len(part.samples), step) / recording.rate
        label = None if index else "samples"
        axes.plot(time / clock.size, part.samples[::step], ".", color=_SIGNAL, ms=4, label=label)
    fine = np.linspace(start, stop, 1000, dtype=np.float64)
    axes.plot((fine - start) / clock.size, curve(fine), color=colour, linewidth=1, label="fit")
    axes.set_title("Close up", loc="left")
    origin = rounded(start, time_unit(stop), 10, (stop - start) / 100)
    axes.set_xlabel(f"time ({clock.name})" + (f" after {origin}" if start else ""))


def _spectrum(stretch: Stretch, rate: float, top: float) -> tuple[Floats, Floats]:
    """Frequencies up to `top` Hz, and the amplitude that a steady sinusoid has at each."""
    samples = stretch.samples
    size = max(1, min(int(rate / top / 8), len(samples) // 16, _BLOCK))
    end, block = min(len(samples), size * _MOST_IN_SPECTRUM), _BLOCK // size * size
    pieces = (np.asarray(samples[at : min(at + block, end)], float) for at in range(0, end, block))
    thinned = np.concatenate([block_means(piece, size) for piece in pieces])
    scale = np.abs(thinned).max() or 1.0
    length = 2 ** max(12, math.ceil(math.log2(4 * len(thinned))))
    # A line through a cycle or two would take away part of the sinusoid.
    level = detrend if top * end / rate > 10 else lambda x: x - x.mean()
    power = power_spectrum(level(thinned / scale), length)
    frequency = np.linspace(0, rate / size / 2, len(power), dtype=np.float64)
    # The taper takes a twentieth of the weight.
    amplitude = scale * np.sqrt(power) * 2 / (0.95 * len(thinned))
    return frequency[frequency <= top], amplitude[frequency <= top]


def _draw_spectrum(axes: Axes, stretch: Stretch, rate: float, result: Any, hertz: float) -> None:
    marked = [mode["frequency_hz"] for mode in result.modes]
    top = min(rate / 2, max([3.5 * hertz, *(1.2 * each for each in marked)]) or rate)
    frequency, amplitude = _spectrum(stretch, rate, top)
    unit = frequency_unit(hertz)
    starts = np.arange(0, len(frequency), math.ceil(len(frequency) / _COLUMNS))
    peaks = np.maximum.reduceat(amplitude, starts)
    axes.plot(frequency[starts] / unit.size, peaks, color=_SIGNAL, linewidth=0.9)
    if peaks.max() > 0:
        floor = max(np.quantile(peaks, 0.02) / 2, 1e-6 * peaks.max())
        axes.set(yscale="log", ylim=(floor, 3 * peaks.max()))
    axes.axvline(hertz / unit.size, color=_FIT, linewidth=0.8, zorder=1, label="answer")
    if marked:
        heights = np.interp(marked, frequency, amplitude)
        at = np.divide(marked, unit.size)
        axes.plot(at, heights, "o", color="0.15", fillstyle="none", label="modes")
    _legend_above(axes)
    axes.set(xlim=(0, top / unit.size), xlabel=f"frequency ({unit.name})")
    axes.set_title("Spectrum", loc="left")
