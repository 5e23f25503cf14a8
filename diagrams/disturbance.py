"""Cancelling a 50 Hz disturbance that steps to 52 Hz, with an estimator that samples at 10 kHz.

STEP -- INTEGRATOR -- FUNCTION ------- d         BOUNDEDNOISE
                                       |              |
   +--> compensator -- CLIP -- u -+-- SUM -- plant -- SUM --+-- measured
   |         ^                    +-- model -- SUM <--------+
   |         +-- omega -- estimator <-----------+           |
   +--------------------------------------------------------+

Once the loop cancels the disturbance, the plant's output no longer shows it. So the estimator
gets the measured output minus a model's prediction of it. The model is 10 % off.
"""

import math

from bdsim.block import Block
from bdsim.blockdiagram import BlockDiagram

from bdfreq import Simulator, estimator_class, style
from bdfreq.diagrams import Experiment

_DT = 1e-4  # s
_TRUTH = {"color": "black", "linewidth": 1.0, "linestyle": ":"}


def _compensator(bd: BlockDiagram, gain: float) -> Block:
    """command = -gain s / (s^2 + omega^2) y. Its gain is infinite at omega, in rad/s."""
    inside = bd.runtime.blockdiagram("compensator")
    port = inside.INPORT(2, onames=("y", "omega"))
    y, omega = port[0], port[1]
    v, q = inside.INTEGRATOR(name="v"), inside.INTEGRATOR(name="q")
    inside.connect(inside.SUM("+-", inputs=(y, inside.PROD("**", inputs=(omega, q)))), v)
    inside.connect(inside.PROD("**", inputs=(omega, v)), q)
    inside.connect(inside.GAIN(-gain, inputs=v), inside.OUTPORT(1, inames=("command",)))
    return bd.SUBSYSTEM(inside, name="compensator")


def build(
    estimator: str | type = "spline", duration: float = 60.0, graphics: bool = False
) -> Experiment:
    """Wire the loop. The traces are "output", "actuator", and "estimate" in rad/s.

    :param estimator: a name from ``bdfreq.estimators``, or a subclass of
        ``bdfreq.EstimatorBlock``; it gets 200 samples a cycle, which is too few for
        "fixed-time", "levant" and "volterra"
    :param duration: in s; the frequency steps halfway
    :param graphics: whether the SCOPEs draw
    """
    bd = Simulator(graphics=graphics).blockdiagram("disturbance")

    hertz = bd.STEP(T=duration / 2, off=50, on=52, name="frequency")
    phase = bd.INTEGRATOR(gain=2 * math.pi, inputs=hertz, name="phase")
    d = bd.FUNCTION(math.sin, inputs=phase, name="disturbance")

    compensator = _compensator(bd, gain=400)
    u = bd.CLIP(-1.2, 1.2, inputs=compensator, name="saturation")
    y = bd.LTI_SISO(100, [1, 100], inputs=bd.SUM("++", inputs=(d, u), name="drive"), name="plant")
    noise = bd.BOUNDEDNOISE(_DT, bound=0.01, name="noise")
    measured = bd.SUM("++", inputs=(y, noise), name="measured")

    model = bd.LTI_SISO(90, [1, 90], inputs=u, name="model")
    seen = bd.SUM("+-", inputs=(measured, model), name="seen")
    omega = estimator_class(estimator)(_DT, nominal=50, inputs=seen, name="estimator", bd=bd)
    bd.connect(measured, compensator[0])
    bd.connect(omega, compensator[1])

    estimate = bd.GAIN(1 / (2 * math.pi), inputs=omega, name="to Hz")
    bd.SCOPE(labels=["output"], inputs=y, name="plant output")
    bd.SCOPE(labels=["estimate", "true"], inputs=(estimate, hertz), name="frequency in Hz")
    if graphics:
        bd["plant output"].set_param("styles", ["k"])
        bd["frequency in Hz"].set_param("styles", [style(estimator), _TRUTH])
    for name, signal in (("output", y), ("actuator", u), ("estimate", omega)):
        bd.TRACE(_DT, inputs=signal, name=name)
    return Experiment(bd, duration)


if __name__ == "__main__":
    import matplotlib.pyplot as plt

    build(graphics=True).run(accelerate=True)
    plt.show()
