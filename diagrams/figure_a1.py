"""The paper's Fig. A.1: the Volterra estimator from ever larger first errors.

BIASEDSINE -- VOLTERRAESTIMATOR -- TRACE "volterra"
"""

import math

from bdfreq import Simulator
from bdfreq.diagrams import Experiment
from bdfreq.diagrams._experiment import choose, framing
from bdfreq.diagrams._presets import thinning
from bdfreq.diagrams._style import show

_OMEGA = 4.0
# The listing gives zeta0. The text's labels give first errors in rad/s, which do not match it.
_ZETA0 = {
    "listing": {"a": math.sqrt(5), "b": 5e2, "c": 5e9, "d": 5e10, "e": 5e11},
    "text": {
        case: (_OMEGA + error) ** 2
        for case, error in {"a": -1.7, "b": 17, "c": 7e4, "d": 2.2e5, "e": 7e6}.items()
    },
}


def build(case: str = "a", preset: str = "listing", dt: float | None = None) -> Experiment:
    """Wire one panel of Fig. A.1. The trace is in rad/s, and the true frequency is 4.

    :param case: "a" to "e"
    :param preset: the first estimate of the "listing", or of the labels in the "text"
    :param dt: the step, in s; 1e-5 if None, or 1e-4 for the long case "e"; the paper's is 1e-6
    """
    zeta0 = choose("case", case, choose("preset", preset, _ZETA0))
    if dt is None:
        dt = 1e-4 if case == "e" else 1e-5
    # The time to settle grows as the first error does.
    frame, duration = framing(max(2.0, round(1.6e-3 * math.sqrt(zeta0), -1)), dt)
    bd = Simulator(graphics=False).blockdiagram(f"Fig. A.1 ({case})")
    clock = bd.clock(frame * dt)

    y = bd.BIASEDSINE(clock, 2, 3, _OMEGA, math.pi / 4, frame=frame, name="signal")
    estimator = bd.VOLTERRAESTIMATOR(clock, zeta0=zeta0, g=3, L1=30, epsilon=1e-4)
    bd.connect(y, estimator)
    bd.connect(estimator, bd.TRACE(clock, every=thinning(dt, duration / 2e4), name="volterra"))
    return Experiment(bd, duration)


if __name__ == "__main__":
    show(build())
