"""The wait for a first result: compiling many equal blocks, and starting Python with a warm cache.

Exits with 1 if 50 spline estimators take over twice as long to compile as 5, or if a first result
takes over 1.5 times as long as importing bdsim and numba.
"""

import functools
import os
import subprocess
import sys
import tempfile

from _measure import seconds

MOST_COMPILE_RATIO, MOST_START_RATIO = 2.0, 1.5
REPEATS = 5
SCRIPT = """
import time, bdfreq
sim = bdfreq.Simulator()
bd = sim.blockdiagram()
y = bd.BIASEDSINE(1e-4, offset=1, omega=320)
traces = [bd.TRACE(1e-4, inputs=bd.SPLINEESTIMATOR(1e-4, 50, inputs=y)) for _ in range({count})]
bd.compile()
began = time.perf_counter()
sim.run(bd, T=0.2, accelerate=True)
assert all(abs(trace.values[-1] - 320) < 1e-6 for trace in traces)
print(time.perf_counter() - began)
"""


def python(code: str, cache: str) -> str:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)


def compile_s(count: int) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return float(python(SCRIPT.format(count=count), empty))


def main() -> int:
    few, many = map(min, zip(*((compile_s(5), compile_s(50)) for _ in range(2)), strict=True))
    print(f"5 estimators compile in {few:.1f} s and 50 in {many:.1f} s, ratio {many / few:.2f}")
    codes = "import bdsim, numba", SCRIPT.format(count=1)
    with tempfile.TemporaryDirectory() as cache:
        python(codes[1], cache)
        starts = [functools.partial(python, code, cache) for code in codes]
        rounds = [list(map(seconds, starts)) for _ in range(REPEATS)]
    imports, result = map(min, zip(*rounds, strict=True))
    print(f"imports {imports:.2f} s, a first result {result:.2f} s, ratio {result / imports:.2f}")
    return 0 if many / few <= MOST_COMPILE_RATIO and result / imports <= MOST_START_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
