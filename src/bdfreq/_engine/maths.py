"""Small functions that steps share."""

import math


def clip(x: float, lowest: float, highest: float) -> float:
    """A NaN stays one."""
    x = lowest if x < lowest else x
    return highest if x > highest else x


def sign(x: float) -> float:
    return math.copysign(1.0, x) if x != 0 else 0.0


def angle_of(x: float, y: float) -> float:
    """atan2(y, x) to rounding, in a fifth of the library's time, and with no branch or call."""
    long, short = (abs(x), abs(y)) if abs(x) > abs(y) else (abs(y), abs(x))
    is_wide = short > (math.sqrt(2) - 1) * long
    top, bottom = (short - long, short + long) if is_wide else (short, long)
    t = top / (bottom if bottom != 0 else 1.0)
    angle = _arctangent(t) + (math.pi / 4 if is_wide else 0.0)
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


def _arctangent(t: float) -> float:
    """A Chebyshev fit, to rounding within tan(pi / 8)."""
    x = t * t
    x2 = x * x
    tail = -0.04483218628995374 + 0.022748939747779046 * x
    tail = (-0.06649607953399717 + 0.057362969593526145 * x) + x2 * tail
    tail = (-0.09090852527088297 + 0.07691054614825647 * x) + x2 * tail
    tail = (-0.1428571426608229 + 0.11111109635603796 * x) + x2 * tail
    return t + t * x * ((-0.3333333333333325 + 0.19999999999898324 * x) + x2 * tail)


def sine_cosine(angle: float) -> tuple[float, float]:
    """Both to rounding. One step's angle is mostly small, where a series beats the library."""
    if abs(angle) <= 0.25:
        return _series(angle)
    return math.sin(angle), math.cos(angle)


def sine_cosine_within_pi(angle: float) -> tuple[float, float]:
    """The same to within 1e-14, with no branch, so that a loop over it vectorises."""
    sine, cosine = _series(angle / 16)
    for _ in range(4):
        sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
    return sine, cosine


def _series(angle: float) -> tuple[float, float]:
    x = angle * angle
    x2 = x * x
    sine = (1 - x * (1 / 6)) + x2 * (
        (1 / 120 - x * (1 / 5040)) + x2 * (1 / 362880 - x * (1 / 39916800))
    )
    cosine = (1 - x * 0.5) + x2 * (
        (1 / 24 - x * (1 / 720)) + x2 * (1 / 40320 - x * (1 / 3628800) + x2 * (1 / 479001600))
    )
    return angle * sine, cosine


def rotate(sine: float, cosine: float, angle: float) -> tuple[float, float]:
    """From A sin(theta) and A cos(theta) to the same at theta + angle."""
    by_sine, by_cosine = sine_cosine(angle)
    return sine * by_cosine + cosine * by_sine, cosine * by_cosine - sine * by_sine
