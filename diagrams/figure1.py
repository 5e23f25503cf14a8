"""The paper's Fig. 1: both estimators on a clean signal.

BIASEDSINE --+-- FIXEDTIMEESTIMATOR -- TRACE "fixed-time"
             +-- VOLTERRAESTIMATOR --- TRACE "volterra"
"""

from collections.abc import Sequence
from typing import Any

from bdfreq import Simulator
from bdfreq.diagrams import Experiment
from bdfreq.diagrams._experiment import choose, framing
from bdfreq.diagrams._presets import FIXED_TIME, SIGNAL, VOLTERRA, thinning
from bdfreq.diagrams._style import show

_FRAME = 400_000  # samples; its few blocks are so quick that a shorter frame's ticks would show


def build(
    zeta0: float = 5e6,
    preset: str = "listing",
    dt: float = 1e-4,
    duration: float = 40.0,
    estimators: Sequence[str] = ("fixed-time", "volterra"),
) -> Experiment:
    """Wire Fig. 1. The traces are in rad/s, and the true frequency is 2.

    :param zeta0: the square of the first estimate, in (rad/s)^2; the paper takes 1 and 5e6
    :param preset: the gains of the "listing" or of the "text"
    :param dt: the step, in s; the paper's is 1e-6
    :param duration: in s
    :param estimators: which of the two branches to wire
    """
    frame, duration = framing(duration, dt, most=_FRAME)
    bd = Simulator(graphics=False).blockdiagram("Fig. 1")
    clock = bd.clock(frame * dt)
    branches: dict[str, Any] = {
        "fixed-time": (bd.FIXEDTIMEESTIMATOR, choose("preset", preset, FIXED_TIME)),
        "volterra": (bd.VOLTERRAESTIMATOR, VOLTERRA[preset]),
    }

    y = bd.BIASEDSINE(clock, **SIGNAL, frame=frame, name="signal")
    for name in estimators:
        block, gains = choose("estimator", name, branches)
        estimator = block(clock, zeta0=zeta0, **gains, name=f"{name} estimator")
        bd.connect(y, estimator)
        bd.connect(estimator, bd.TRACE(clock, every=thinning(dt), name=name))
    return Experiment(bd, duration)


if __name__ == "__main__":
    show(build(), log=True)
