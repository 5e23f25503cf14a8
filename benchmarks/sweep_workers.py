"""One worker against two on the same sweep, with the workers' start included.

Exits with 1 if their results differ.
"""

import sys
import time

import bdfreq


def main() -> int:
    bdfreq.sweep_initial_error(errors=[1], trials=2, workers=1)  # compiles the kernels
    times, results = [], []
    for workers in (1, 2):
        began = time.perf_counter()
        results.append(bdfreq.sweep_initial_error(trials=20, workers=workers).rows)
        times.append(time.perf_counter() - began)
    print(f"one worker {times[0]:.1f} s, two {times[1]:.1f} s, speed-up {times[0] / times[1]:.2f}")
    return 0 if results[0] == results[1] else 1


if __name__ == "__main__":
    sys.exit(main())
