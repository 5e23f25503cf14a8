"""The step between samples, and lengths of time counted in samples."""

import math


def sample_step(period: float, frame: int) -> float:
    """`period` / `frame` in s, with the same bits for every frame size.

    0.07 / 700 and 0.01 / 100 differ in the last bit, and a sliding mode amplifies that.
    """
    step = period / frame
    for rounded in (float(f"{step:.10g}"), 1 / float(f"{1 / step:.10g}")):
        if abs(rounded - step) <= 4 * math.ulp(step):
            return rounded
    return float(f"{step:.13g}")


def in_samples(duration: float, dt: float) -> float:
    """`duration` / `dt`, made whole where only rounding keeps it from being so."""
    count = duration / dt
    if count == math.inf:
        raise ValueError(f"{duration:g} s is more samples than can be counted; shorten it")
    return float(round(count)) if math.isclose(count, round(count), rel_tol=1e-12) else count


def whole_samples(duration: float, dt: float) -> int:
    """The whole number of samples nearest to `duration`."""
    return math.floor(in_samples(duration, dt) + 0.5 + 1e-9)


def average_delay(length: float, dt: float) -> float:
    """The delay of a moving average over `length` s, in s. A dt of 0 stands for one not known."""
    return max(length - dt, 0.0) / 2


def require_step(dt: float, longest: float, cure: str, what: str = "its gains") -> None:
    """Refuse a step `dt` above `longest`, both in s."""
    if dt > longest * (1 + 1e-9):
        raise ValueError(
            f"the step of {dt:.3g} s is too coarse for {what}; use a step of at most "
            f"{longest:.3g} s (a shorter clock period, a larger frame or an UPSAMPLER), or {cure}"
        )
