"""Van der Pol's oscillator with mu = 1,000 under solver="Radau", in bdsim and accelerated.

The accelerated run gets the loosest tolerance at which its error is no larger than bdsim's.
Exits with 1 if it is then under 20 times as fast.
"""

import functools
import sys
from typing import Any

import numpy as np
from _measure import seconds
from scipy.integrate import solve_ivp

import bdfreq

MU, DURATION, GRID = 1000.0, 3000.0, 100.0  # -, s, s
BDSIMS_RTOL = 1e-6
LEAST_SPEED_UP = 20


class VanDerPol(bdfreq.ContinuousBlock):
    outlabels = ("position",)

    def begin(self) -> tuple[float, float]:
        return 2.0, 0.0

    def derivative(self, x: np.ndarray) -> tuple[float, float]:
        return x[1], MU * (1 - x[0] * x[0]) * x[1] - x[0]

    def outputs(self, x: np.ndarray) -> float:
        return x[0]


def main() -> int:
    sim = bdfreq.Simulator(graphics=False)
    bd = sim.blockdiagram()
    plant = VanDerPol(bd=bd)
    bd.compile()
    times = np.arange(0, DURATION + 1, GRID)
    tight = {"method": "Radau", "t_eval": times, "rtol": 1e-12, "atol": 1e-14}
    truth, _ = solve_ivp(lambda _, x: plant.derivative(x), times[[0, -1]], [2, 0], **tight).y

    def run(rtol: float, **options: Any) -> tuple[float, float]:
        """Its time in s, and its largest error."""
        options |= {"solver": "Radau", "solver_args": {"rtol": rtol, "atol": rtol * 1e-3}}
        once = functools.partial(sim.run, bd, DURATION, dt=GRID, **options)
        error = float(np.abs(once().x[:, 0] - truth).max())
        return min(seconds(once) for _ in range(3)), error

    own_s, own_error = run(BDSIMS_RTOL)
    for rtol in 10.0 ** np.arange(-4, -13, -1):
        fast_s, error = run(rtol, accelerate=True)
        if error <= own_error:
            break
    print(f"bdsim's Radau at rtol={BDSIMS_RTOL:g}: {own_s:.2f} s, error {own_error:.1e}")
    print(f"accelerated at rtol={rtol:g}: {1e3 * fast_s:.1f} ms, error {error:.1e}")
    print(f"speed-up {own_s / fast_s:.0f}")
    return 0 if error <= own_error and own_s / fast_s >= LEAST_SPEED_UP else 1


if __name__ == "__main__":
    sys.exit(main())
