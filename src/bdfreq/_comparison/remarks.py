"""The notes under a comparison's table."""

import math

from bdfreq._comparison.entrants import Setting
from bdfreq._comparison.scores import Score
from bdfreq.diagrams._class_m import CLASS_M
from bdfreq.diagrams._class_p import CLASS_P
from bdfreq.diagrams._signals import GRID, SIGNALS

_OURS = ("spline", "fixed-time")
# Smaller gaps, and errors at the level of rounding, are no defeat.
_CLEARLY = 1.1
_NEGLIGIBLE_HZ = 1e-9
Scores = dict[tuple[str, str], Score]


def tuning(settings: dict[str, Setting], cycles: float, equal_settling: bool) -> str:
    def taken(names: list[str]) -> str:
        times = {name: settings[name].settling for name in names}
        return ", ".join(
            f"{name} {time:.3g}" if time < math.inf else f"{name} never"
            for name, time in times.items()
        )

    step = "to 0.2 % after a 10 % step of the frequency"
    turned = [name for name in settings if not settings[name].is_given]
    given = [name for name in settings if settings[name].is_given]
    own = f" These keep the cycles in their settings, and take: {taken(given)}." if given else ""
    if not turned:
        return f"Each keeps the cycles in its settings. Cycles to settle {step}: {taken(given)}."
    if not equal_settling:
        return f"Each was given cycles={cycles:g}. Cycles to settle {step}: {taken(turned)}.{own}"
    apart = [name for name in turned if not abs(settings[name].settling / cycles - 1) < 0.1]
    but = (f" No knob did that for these, which take: {taken(apart)}." if apart else "") + own
    return f"Each one's cycles knob is set so that it settles in {cycles:g} cycles, {step}.{but}"


def methods(scenarios: list[str]) -> list[str]:
    notes = []
    signals = [signal for name in scenarios for signal in (SIGNALS | GRID).get(name, {}).values()]
    if signals:
        notes.append(
            "settling_s is the last time at which the error is above 0.2 %, from the start or the "
            "event. rms_hz and peak_hz count after a lead-in, and include the lag. "
            "ns_a_sample includes any upsampling."
        )
    if any(signal.has_event for signal in signals):
        notes.append("An event strikes at four points of the cycle, and the row shows the worst.")
    if any(signal.noise for signal in signals):
        notes.append(
            "crb_ratio is rms_hz over the Cramer-Rao bound for as many samples as the estimator "
            "takes to settle after a step, in Gaussian noise of the same power. One that "
            "lengthens its memory on a steady signal can come out below 1."
        )
    if any(name in CLASS_P for name in scenarios):
        notes.append(
            "A class P row is the worst case of its set, after IEC/IEEE 60255-118-1 but on one "
            "phase, with the estimator's delay removed. Its settling_s is the time outside 5 mHz."
        )
    if any(name in CLASS_M for name in scenarios):
        notes.append(
            "A class M row is one limit, after IEC/IEEE 60255-118-1 but on one phase. measured is "
            "the worst of the set, with the delay removed. A response is the time outside the "
            "steady limit after a step. Only pmu also gives rocof, the frequency's rate of "
            "change, and a phasor, whose error over its size is tve."
        )
    return notes


def failures(scores: Scores) -> list[str]:
    """The first cause for each estimator."""
    notes: dict[str, str] = {}
    for (scenario, name), score in scores.items():
        if score.cause:
            notes.setdefault(name, f"{name} {score.status} on {scenario}: {score.cause}.")
    return list(notes.values())


def lost_signals(scores: Scores) -> list[str]:
    """Where each estimator lost the signal, with the first reason."""
    lost: dict[str, dict[str, str]] = {}
    for (scenario, name), score in scores.items():
        if score.lost:
            lost.setdefault(name, {})[scenario] = score.lost
    return [
        f"{name} lost the signal on {', '.join(reasons)}: {next(iter(reasons.values()))}."
        for name, reasons in lost.items()
    ]


def defeats(scores: Scores) -> list[str]:
    """Where the paper's estimator and the spline estimator are clearly beaten, and by which."""
    errors: dict[str, dict[str, float]] = {}
    for (scenario, name), score in scores.items():
        errors.setdefault(scenario, {})[name] = score.figures.get("rms_hz", math.inf)
    notes = []
    for ours in _OURS:
        beaten = []
        for scenario, by_name in errors.items():
            best = min(by_name, key=by_name.__getitem__)
            if by_name.get(ours, 0.0) > max(_CLEARLY * by_name[best], _NEGLIGIBLE_HZ):
                figures = f"{by_name[ours]:.2g} against {by_name[best]:.2g}"
                beaten.append(f"{scenario} to {best} ({figures})")
        if beaten:
            notes.append(f"In rms_hz, {ours} loses on {'; '.join(beaten)}.")
    return notes
