"""An estimate in words for a person, and as a dict for a program."""

from typing import Any

from bdfreq._estimation.result import Estimate
from bdfreq._output import for_json, printable
from bdfreq._reading import Recording
from bdfreq._units import (
    Unit,
    duration,
    frequency_and_period,
    frequency_unit,
    measured,
    rounded,
    time_unit,
)

_BASES = {
    "fundamental": "the fundamental of a harmonic series",
    "strongest": "the strongest mode",
    "nominal": "the mode nearest the nominal frequency",
    "median": "the median of the track",
}
_MOST_LISTED = 8
_PLAIN = Unit()

Line = tuple[str, str]  # a label and its text


def as_dict(result: Estimate, recording: Recording) -> dict[str, Any]:
    """What ``json`` prints. JSON has no NaN, so a figure that does not exist is None."""
    report = result.summary() | {
        "basis": result.basis,
        "answer": result.answer,
        "modes": [for_json(mode) for mode in result.modes],
        "fit_start_s": result.fit and result.fit.start,
        "fit_stop_s": result.fit and result.fit.stop,
        "rate_hz": float(recording.rate),
        "samples": _count(recording),
        "channel": recording.channel,
        "unit": recording.unit,
        "estimator": result.estimator,
        "nominal_hz": result.nominal,
        "cycles": result.cycles,
        "delay_s": result.delay,
        "warnings": list(result.warnings),
    }
    return for_json(report)


def as_text(result: Estimate, recording: Recording) -> str:
    summary, unit = result.summary(), Unit(printable(recording.unit))
    lines = [
        *_frequency(result, summary),
        *_sinusoid(result, summary, unit),
        *_other_modes(result, unit),
        *_method(result, recording),
    ]
    text = "\n".join(f"{label:<11}{text}" for label, text in lines)
    return text + ("\n± is one standard error" if "±" in text else "")


def _frequency(result: Estimate, summary: dict[str, Any]) -> list[Line]:
    hertz, sd = summary["frequency_hz"], summary["frequency_sd_hz"]
    if hertz == 0:
        return [("frequency", "0 Hz: the signal is constant")]
    ends = summary["frequency_low_hz"], summary["frequency_high_hz"]
    spread = ends[1] - ends[0] if result.basis == "median" else 0.0
    frequency, period = frequency_and_period(hertz, sd, spread)
    alone = result.basis == "strongest" and len(result.modes) == 1
    lines = [("frequency", f"{frequency}, {'the only mode' if alone else _BASES[result.basis]}")]
    if sd is None:
        unit = frequency_unit(hertz)
        least, most = (rounded(end / unit.size, _PLAIN, 7, spread / unit.size / 10) for end in ends)
        where = f" between about {least} and {most} {unit.name}" if spread and least != most else ""
        lines.append(("", f"it wanders{where}, so it has no error bar"))
    return [*lines, ("period", period)]


def _sinusoid(result: Estimate, summary: dict[str, Any], unit: Unit) -> list[Line]:
    """The figures of the answer, from the fit or else from the track."""
    lines, fit = [], None if result.basis == "median" else result.fit
    if fit is None:
        size, offset, residual = (summary[key] for key in ("amplitude", "offset", "residual_rms"))
        lines.append(("amplitude", rounded(size, unit, 5, min(residual, size) / 10)))
    else:
        size, residual = result.modes[0]["amplitude"], fit.residual_rms
        offset = float(fit.baseline((fit.start + fit.stop) / 2))
    if fit is not None and result.answer is not None:
        mode = result.modes[result.answer]
        amplitude = measured(mode["amplitude"], mode["amplitude_sd"], unit, 3)
        if mode["decay_time_s"] is None:
            lines.append(("amplitude", amplitude))
        else:
            lines += [*_decay(mode), ("amplitude", f"{amplitude} at the start of the fit")]
    # The offset has no standard error, so the residual decides its digits.
    return [
        *lines,
        ("offset", rounded(offset, unit, 7, max(residual / 10, 1e-6 * size))),
        ("residual", f"{rounded(residual, unit, 2)} rms"),
    ]


def _decay(mode: dict[str, Any]) -> list[Line]:
    ratio, sd, time = mode["damping_ratio"], mode["damping_ratio_sd"], abs(mode["decay_time_s"])

    def in_proportion(value: float, unit: Unit) -> str:
        return measured(value, None if sd is None else abs(value * sd / ratio), unit, 2)

    damping = f"ratio {measured(ratio, sd, _PLAIN, 2)}"
    lasting = in_proportion(time, time_unit(time))
    if ratio < 0:
        return [("damping", damping), ("growth", f"{lasting} to grow e times")]
    lines = [
        ("damping", f"{damping}, Q {in_proportion(mode['q'], _PLAIN)}"),
        ("decay time", f"{lasting} to fall to 1/e"),
    ]
    hertz, doubt = mode["natural_frequency_hz"], mode["frequency_sd_hz"]
    if hertz - mode["frequency_hz"] > (doubt or 5e-4 * hertz):
        natural = frequency_and_period(hertz, doubt)[0]
        lines.append(("natural", f"{natural}, the frequency without damping"))
    return lines


def _other_modes(result: Estimate, unit: Unit) -> list[Line]:
    others = [mode for index, mode in enumerate(result.modes) if index != result.answer]
    if result.basis == "median" and result.answer is None:
        # A fit of a wandering tone is no other tone.
        hertz = result.summary()["frequency_hz"]
        others = [mode for mode in others if abs(mode["frequency_hz"] - hertz) > 0.02 * hertz]
    texts = []
    for mode in others[:_MOST_LISTED]:
        frequency, period = frequency_and_period(mode["frequency_hz"], mode["frequency_sd_hz"])
        amplitude = measured(mode["amplitude"], mode["amplitude_sd"], unit, 2)
        parts = [frequency, f"amplitude {amplitude}"]
        if mode["frequency_hz"] < 0.01:
            parts.insert(1, f"period {period}")
        if mode["decay_time_s"] is not None:
            ratio = measured(mode["damping_ratio"], mode["damping_ratio_sd"], _PLAIN, 2)
            parts.append(f"damping ratio {ratio}")
        texts.append(", ".join(parts))
    if len(others) > _MOST_LISTED:
        texts.append(f"and {len(others) - _MOST_LISTED} weaker")
    return [("" if index else "also", text) for index, text in enumerate(texts)]


def _method(result: Estimate, recording: Recording) -> list[Line]:
    rate = recording.rate
    pace = f"at {rounded(rate, frequency_unit(rate), 7)}"
    if rate < 1:
        pace = f"{duration(1 / rate, 5)} apart"
    channel = f"{printable(recording.channel)}: " if recording.channel else ""
    lines = [("channel", f"{channel}{_count(recording):,} samples {pace}")]
    if result.fit is not None and result.basis != "median":
        start, stop = result.fit.start, result.fit.stop
        ends = (rounded(end, time_unit(stop), 9, (stop - start) / 200) for end in (start, stop))
        lines.append(("fit", "from {} to {}".format(*ends)))
    if not result.locked.any():
        return [*lines, ("track", "none")]
    tuning = f"settles in {result.cycles:.3g} cycles, lags by {duration(result.delay)}"
    return [*lines, ("estimator", f"{result.estimator}: {tuning}")]


def _count(recording: Recording) -> int:
    return sum(len(stretch.samples) for stretch in recording.stretches)
