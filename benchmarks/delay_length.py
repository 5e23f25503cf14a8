"""What a tick of DELAY costs, accelerated, for 1.5 samples and for 100,000.5.

Exits with 1 if the long one takes over 1.5 times as long.
"""

import sys

from _measure import seconds

import bdfreq

DT, TICKS = 1e-4, 5_000_000


def ns_a_tick(samples: float) -> float:
    sim = bdfreq.Simulator(graphics=False)
    bd = sim.blockdiagram()
    late = bd.DELAY(DT, seconds=samples * DT, inputs=bd.BIASEDSINE(DT))
    bd.TRACE(DT, every=1000, inputs=late)
    bd.compile()
    runs = (seconds(lambda: sim.run(bd, T=TICKS * DT, accelerate=True)) for _ in range(4))
    return min(runs) / TICKS * 1e9


if __name__ == "__main__":
    short, long = ns_a_tick(1.5), ns_a_tick(100_000.5)
    print(f"{short:.1f} and {long:.1f} ns a tick, with source and trace; ratio {long / short:.2f}")
    sys.exit(long > 1.5 * short)
