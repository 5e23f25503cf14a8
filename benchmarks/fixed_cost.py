"""What it costs to run the disturbance loop again, and to take it through one trial of a sweep.

Both are timed on 1,000 steps, whose own time is taken off. Exits with 1 if either then takes longer
than 10,000 steps of a long run.
"""

import sys
from typing import Any

from _measure import seconds

import bdfreq
from bdfreq.diagrams import disturbance

SHORT, LONG, DT = 0.1, 60.0, 1e-4  # s
MOST_STEPS = 10_000
REPEATS, TRIALS = 5, 200


def last_output(traces: dict[str, Any]) -> float:
    return float(traces["output"].values[-1])


def sweep_s(trials: int) -> float:
    seeds = {"noise.seed": range(trials)}
    options: dict[str, Any] = {"T": SHORT, "accelerate": True, "workers": 1}
    return seconds(lambda: bdfreq.sweep(disturbance.build, seeds, last_output, **options))


def main() -> int:
    long, short = disturbance.build(duration=LONG), disturbance.build(duration=SHORT)
    sweep_s(1)  # compiles

    def again() -> None:
        for _ in range(TRIALS):
            short.run(accelerate=True, warn=False)

    rounds = [
        (seconds(lambda: long.run(accelerate=True)), seconds(again), sweep_s(TRIALS))
        for _ in range(REPEATS)
    ]
    long_s, *totals = map(min, zip(*rounds, strict=True))
    step = long_s / (LONG / DT)
    print(f"a step takes {1e9 * step:.0f} ns")
    costs = [total / TRIALS / step - SHORT / DT for total in totals]  # in steps
    for name, cost in zip(("a run again", "a sweep's trial"), costs, strict=True):
        print(f"{name} costs {1e3 * cost * step:.2f} ms more than its steps, or {cost:.0f} steps")
    return 0 if max(costs) <= MOST_STEPS else 1


if __name__ == "__main__":
    sys.exit(main())
