"""The paper's tuning, carried over to a signal of another frequency and size."""

import math
from dataclasses import dataclass
from typing import Any

# The paper's signal is 10 + 4 sin(2 t + 2).
PAPER_NOMINAL = 1 / math.pi
PAPER_AMPLITUDE = 4.0


@dataclass(frozen=True)
class PaperScale:
    """What one second and one unit of the paper's signal become, in s and in y's unit."""

    second: float
    unit: float
    zeta0: float  # in (rad/s)^2: from the nominal frequency if there is one, else the listings'

    @classmethod
    def of(cls, knobs: dict[str, Any]) -> "PaperScale":
        return cls(
            second=PAPER_NOMINAL / (knobs["nominal"] or PAPER_NOMINAL),
            unit=(knobs["amplitude"] or PAPER_AMPLITUDE) / PAPER_AMPLITUDE,
            zeta0=1.0 if knobs["nominal"] is None else (2 * math.pi * knobs["nominal"]) ** 2,
        )

    def derivative_bound(self, m: int) -> float:
        """L as in the listing: 2.5 times the peak of the m-th derivative."""
        return 2.5 * PAPER_AMPLITUDE * self.unit * (2 / self.second) ** m
