"""Which estimator a block answers for, and how quick that estimator is meant to be."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any

from bdfreq._engine.bdsim_internals import clock_of
from bdfreq._engine.scale import PAPER_NOMINAL

# To settle, a demodulator and the hold behind a step in frequency take about this many cycles.
_DEMODULATOR_CYCLES = 4.0


@dataclass(frozen=True)
class Pace:
    nominal: float  # Hz
    settling: float  # s
    lag: float  # how long ago the input may have had the frequency that is estimated, in s


def answers_for(block: Any) -> tuple[Any, Any]:
    """The estimator whose answer this block gives, and the block that takes that one's input.

    A chain that is wired from its parts goes by the name of its last block.
    """
    if block._answers_for:
        return block._answers_for
    parts = _papers_chain(block) or _ride_through_chain(block)
    if parts and all(clock_of(part) is clock_of(block) for part in parts):
        return block, parts[0]
    return None, None


def is_from_parts(estimator: Any) -> bool:
    return _is(estimator, "SqrtOutput") or _is(estimator, "AdaptiveSmoother")


def pace_of(estimator: Any) -> Pace:
    knobs, delay = vars(estimator), 0.0
    if parts := _papers_chain(estimator):
        return _pace_of_chain(*parts)
    nominal = knobs["nominal"] or PAPER_NOMINAL
    with contextlib.suppress(ArithmeticError):  # from gains that are next to 0
        delay = estimator.delay
    if is_from_parts(estimator):
        settling = (estimator.shortest + _DEMODULATOR_CYCLES) / nominal
    elif "cycles" in knobs:
        settling = (knobs["cycles"] or 1.5) / nominal
    else:  # a PMU, whose memory is twice its delay
        settling = 2 * delay
    return Pace(nominal, settling, delay or settling / 2)


def _pace_of_chain(differentiator: Any, window: Any, law: Any) -> Pace:
    lag = differentiator.delay + window.delay
    bound = math.pi * law.p / (2 * law.q * math.sqrt(law.alpha1) * math.sqrt(law.beta1))
    if _is(differentiator, "SplineDifferentiator"):
        nominal = 0.25 / differentiator.spacing
    else:  # no part knows it, so take the window to be the paper's 1 s, rescaled
        nominal = PAPER_NOMINAL / window.r
    return Pace(nominal, max(2 * lag, law.hold, bound), lag)


def _papers_chain(root: Any) -> list[Any]:
    """The differentiator, the first window and the law, if they lead to this block."""
    if not _is(root, "SqrtOutput") or not _is(law := root.sources[0], "AdaptiveLaw"):
        return []
    windows = law.sources[:2]
    if not all(_is(window, "WindowIntegrator") for window in windows):
        return []
    first, second = (window.sources[0] for window in windows)
    is_differentiator = first is second and _is(first, "StepBlock") and type(first).nin == 1
    return [first, windows[0], law] if is_differentiator else []


def _ride_through_chain(smoother: Any) -> list[Any]:
    """The demodulator, if it feeds this block."""
    is_chain = _is(smoother, "AdaptiveSmoother") and _is(smoother.sources[0], "Demodulator")
    return [smoother.sources[0]] if is_chain else []


def _is(block: Any, kind: str) -> bool:
    """By name, since the blocks lie above the engine, and a user may have copied one."""
    return any(base.__name__ == kind for base in type(block).__mro__)
