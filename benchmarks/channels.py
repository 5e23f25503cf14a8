"""64 channels of an estimator against one: the first run, and the time for a sample.

Exits with 1 if they take over twice as long to compile, or if each runs slower than one alone.
"""

import os
import sys
import tempfile

import numpy as np
from _measure import in_fresh_process, seconds

import bdfreq

DT, TICKS, MANY = 1e-3, 200_000, 64
MOST_COMPILING, MOST_A_SAMPLE = 2.0, 1.0


def measure(estimator: str, channels: int) -> tuple[float, float]:
    """The first run in s, and the ns for a sample of a channel."""
    sim = bdfreq.Simulator(graphics=False)
    bd = sim.blockdiagram()
    y = bd.BIASEDSINE(DT, omega=320)
    spread = bd.GAIN(np.linspace(1, 2, channels) if channels > 1 else 1.0, inputs=y)
    omega = bdfreq.estimator_class(estimator)(
        DT, nominal=50, channels=channels, inputs=spread, bd=bd
    )
    bd.TRACE(DT, every=1000, inputs=omega[0])
    bd.compile()

    def timed(ticks: int) -> float:
        return seconds(lambda: sim.run(bd, T=ticks * DT, accelerate=True))

    # As many samples for one channel as for all, so that a run's fixed cost weighs the same.
    first, ticks = timed(1000), TICKS * MANY // channels
    return first, min(timed(ticks) for _ in range(2)) / (ticks * channels) * 1e9


def with_an_empty_cache(estimator: str, channels: int) -> np.ndarray:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        return np.array(in_fresh_process(measure, estimator, channels))


def main() -> int:
    is_met = True
    for estimator in ("spline", "sogi-fll"):
        one, many = (with_an_empty_cache(estimator, count) for count in (1, MANY))
        ratios = many / one
        print(f"{estimator}: first run {one[0]:.1f} and {many[0]:.1f} s, ratio {ratios[0]:.2f};")
        print(f"  {one[1]:.0f} and {many[1]:.0f} ns a sample of a channel, ratio {ratios[1]:.2f}")
        is_met &= bool(ratios[0] <= MOST_COMPILING and ratios[1] <= MOST_A_SAMPLE)
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
