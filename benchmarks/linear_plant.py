"""A linear plant under a controller at 1 kHz, with a slow second pole and with one at 1e8 rad/s.

Exits with 1 if the stiff plant takes over 3 times the slow one's time.
"""

import sys

from _measure import seconds

import bdfreq

DT, DURATION = 1e-3, 1000.0  # s
MOST_RATIO = 3.0
REPEATS = 5


def tick_ns(pole: float) -> float:
    sim = bdfreq.Simulator(graphics=False)
    bd = sim.blockdiagram()
    plant = bd.LTI_SISO(pole, [1, pole + 1, pole])
    command = bd.PID_S(DT, P=2, I=3, inputs=(plant, bd.STEP(T=0.1)))
    bd.connect(bd.ZOH(DT, inputs=command), plant)
    trace = bd.TRACE(DT, every=100, inputs=plant)
    bd.compile()
    sim.run(bd, T=1, accelerate=True)  # compiles
    best = min(seconds(lambda: sim.run(bd, T=DURATION, accelerate=True)) for _ in range(REPEATS))
    if abs(trace.values[-1] - 1) > 1e-9:
        sys.exit(f"with a pole at {pole:g} rad/s, it ends at {trace.values[-1]} and not at 1")
    return 1e9 * best / (DURATION / DT)


def main() -> int:
    slow, stiff = tick_ns(10.0), tick_ns(1e8)
    print(f"slow pole {slow:.0f} ns a tick, fast pole {stiff:.0f}, ratio {stiff / slow:.2f}")
    return 0 if stiff / slow <= MOST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
