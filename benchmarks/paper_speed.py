"""Fig. 1 at the paper's step, through bdsim, against plain C loops in the same run. Needs gcc.

Exits with 1 if the fixed-time estimator takes over 0.2 of the C loop's time.
"""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from _measure import seconds

from bdfreq.diagrams import figure1

DT, DURATION, ZETA0 = 1e-6, 40.0, 5e6  # s, s, (rad/s)^2
STEPS = round(DURATION / DT)
MOST_RATIO = 0.2
REPEATS = 5


def race(estimator: str, program: Path) -> float:
    experiment = figure1.build(ZETA0, dt=DT, duration=DURATION, estimators=[estimator])
    ours_ends = experiment.run()[estimator].values[-1]
    pairs = []
    for _ in range(REPEATS):
        arguments = [program, estimator, str(STEPS), str(DT), str(ZETA0)]
        c_time, c_ends = map(float, subprocess.check_output(list(map(str, arguments))).split())
        pairs.append((seconds(experiment.run), c_time))
    if max(abs(ours_ends - 2), abs(c_ends - 2)) > 0.02:
        sys.exit(f"{estimator} ends at {ours_ends} rad/s and the C loop at {c_ends}, not at 2")
    ours, theirs = (statistics.median(times) * 1e9 / STEPS for times in zip(*pairs, strict=True))
    ratio = statistics.median(ours / theirs for ours, theirs in pairs)
    print(f"{estimator:12}{ours:6.1f} ns a sample, C {theirs:6.1f}, ratio {ratio:.2f}")
    return ratio


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "paper_loops"), Path(__file__).with_name("paper_loops.c")
        subprocess.run(["gcc", "-O2", "-o", str(program), str(source), "-lm"], check=True)
        ratio = race("fixed-time", program)
        race("volterra", program)
    return 0 if ratio <= MOST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
