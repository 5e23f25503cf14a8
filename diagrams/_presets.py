"""The paper's values. The blocks default to the listings', so a preset holds only what differs."""

Gains = dict[str, float | list[float]]

SIGNAL = {"offset": 10.0, "amplitude": 4.0, "omega": 2.0, "phase": 2.0}

FIXED_TIME: dict[str, Gains] = {
    "listing": {},
    "text": {"kappa": [16, 88, 140, 110], "Tu": 3.0, "hold": 0.0},
}
VOLTERRA: dict[str, Gains] = {
    "listing": {},
    "text": {"g": 0.1, "L1": 1.5, "L2": 1.1},
}


def thinning(dt: float, spacing: float = 1e-3) -> int:
    """`every` for a trace that keeps one sample in `spacing` s."""
    return max(1, round(spacing / dt))
