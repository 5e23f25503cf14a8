"""What the paper says, beside what the runs give."""

import math
from dataclasses import dataclass

import numpy as np

from bdfreq._metrics import rms
from bdfreq._paper.runs import FAR_Z1, HUGE, LARGE, SMALL, Run, pick

_NOISES = (("slow", 0.25), ("slow", 2.0), ("white", 0.01), ("white", 0.25))


@dataclass(frozen=True)
class Claim:
    figure: str
    claim: str
    measured: str
    verdict: str


def _verdict(*parts: bool) -> str:
    return "holds" if all(parts) else "holds in part" if any(parts) else "does not hold"


def _settles(*runs: Run) -> str:
    return ", ".join(
        f"{run.settling:.3g} s" if math.isfinite(run.settling) else f"not by {run.time[-1]:.0f} s"
        for run in runs
    )


def _both_starts(runs: list[Run], estimator: str, preset: str) -> list[Run]:
    return [pick(runs, estimator, preset=preset, zeta0=zeta0) for zeta0 in (SMALL, LARGE)]


def _noise_error(runs: list[Run], estimator: str, noise: str, bound: float) -> float:
    return rms(pick(runs, estimator, noise=noise, bound=bound, zeta0=SMALL).error(10, 20))


def _figure1(runs: list[Run]) -> list[Claim]:
    listing = [*_both_starts(runs, "fixed-time", "listing"), pick(runs, "fixed-time", zeta0=HUGE)]
    text = _both_starts(runs, "fixed-time", "text")
    far = [pick(runs, "fixed-time", preset=preset, z1=FAR_Z1) for preset in ("listing", "text")]
    ripple = float(np.abs(listing[0].error(6, 10)).max())
    small, large = _both_starts(runs, "volterra", "listing")
    return [
        Claim(
            "1",
            "The fixed-time estimator settles within 5 s, whatever the first estimate.",
            f"To 1 % from zeta0 = 1, 5e6 and 1e300: {_settles(*listing)}. "
            f"With the text's gains, from 1 and 5e6: {_settles(*text)}.",
            _verdict(*(run.settling <= 5 for run in listing + text)),
        ),
        Claim(
            "1",
            "That time does not depend on the initial state.",
            f"From z1(0) = {FAR_Z1:g}: {_settles(far[0])} with the listing's gains, "
            f"and {_settles(far[1])} with the text's.",
            _verdict(*(run.settling <= 5 for run in far)),
        ),
        Claim(
            "1",
            "The estimate is then exact.",
            f"It ripples by {ripple:.1e} rad/s at a step of {listing[0].dt:g} s.",
            _verdict(ripple < 1e-9),
        ),
        Claim(
            "1",
            "Volterra's time to settle grows from 5 s to 25 s with the first error.",
            f"From zeta0 = 1 and 5e6: {_settles(small, large)}. "
            f"With the text's gains: {_settles(*_both_starts(runs, 'volterra', 'text'))}.",
            _verdict(abs(small.settling / 5 - 1) < 0.2, abs(large.settling / 25 - 1) < 0.2),
        ),
    ]


def _figure2(runs: list[Run]) -> list[Claim]:
    claims = []
    for noise, bound in _NOISES:
        ours, volterra, spline = (
            _noise_error(runs, name, noise, bound) for name in ("fixed-time", "volterra", "spline")
        )
        claims.append(
            Claim(
                "2",
                f"It stands bounded noise as Volterra does: here {noise} noise within {bound:g}.",
                f"Rms error from 10 s to 20 s, in rad/s: fixed-time {ours:.2g}, "
                f"Volterra {volterra:.2g}, spline {spline:.2g}.",
                "holds" if ours < 2 * volterra else "the error is bounded, but far larger",
            )
        )
    return claims


def _figure_a1(runs: list[Run]) -> list[Claim]:
    return [
        Claim(
            "A.1",
            "Volterra's time to settle grows from 1 s to more than 700 s.",
            f"Cases (a) to (e): {_settles(*runs)}.",
            _verdict(runs[0].settling <= 1, runs[-1].settling > 700),
        )
    ]


CHECK = {"1": _figure1, "2": _figure2, "A.1": _figure_a1}


def losses(measured: dict[str, list[Run]]) -> list[str]:
    """Each measure on which the paper's estimator is worse than its baseline."""
    found = []
    if "1" in measured:
        ours, theirs = (
            pick(measured["1"], name, preset="listing", zeta0=SMALL)
            for name in ("fixed-time", "volterra")
        )
        if ours.settling > theirs.settling:
            found.append(
                f"From a small first error it settles in {_settles(ours)}, "
                f"and Volterra in {_settles(theirs)}."
            )
        ripples = [np.abs(run.error(20, 40)).max() for run in (ours, theirs)]
        if ripples[0] > ripples[1]:
            found.append(
                f"Once settled it is up to {ripples[0]:.1e} rad/s off, "
                f"and Volterra {ripples[1]:.1e}."
            )
    for noise, bound in _NOISES if "2" in measured else ():
        errors = [
            _noise_error(measured["2"], name, noise, bound) for name in ("fixed-time", "volterra")
        ]
        if errors[0] > errors[1]:
            truth = measured["2"][0].truth
            found.append(
                f"With {noise} noise within {bound:g} it is {100 * errors[0] / truth:.2g} % off, "
                f"and Volterra {100 * errors[1] / truth:.2g} %."
            )
    return found


def lost_signals(measured: dict[str, list[Run]]) -> list[str]:
    """Each run that ended with its estimator off the signal."""
    found = []
    for run in (run for runs in measured.values() for run in runs if run.lost):
        settings = ", ".join(f"{name} = {value}" for name, value in run.settings.items())
        found.append(f"Fig. {run.figure}, {run.estimator} with {settings}: {run.lost}.")
    return found
