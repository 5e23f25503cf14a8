"""Rejecting a disturbance of unknown frequency, with a continuous plant.

STEP -- INTEGRATOR -- FUNCTION --- d
                                   |
   +--> compensator -- u --+----- SUM --- plant --+--- y
   |         ^             +--- model --- SUM <---+
   |         +-- omega --- estimator <-----+      |
   +----------------------------------------------+

Once the disturbance is rejected, y no longer shows it. So the estimator watches y less what a
model of the plant makes of u. That model is 10 to 20 % off, as a real one would be.
"""

import math

from bdsim.block import Block
from bdsim.blockdiagram import BlockDiagram

from bdfreq import Simulator, style
from bdfreq.diagrams import Experiment
from bdfreq.diagrams._stage import add_stage
from bdfreq.diagrams._style import TRUTH

_RATE = 10.0  # samples a second


def compensator(bd: BlockDiagram, gain: float = 4.0, name: str = "compensator") -> Block:
    """Add a subsystem from y and omega to u = -gain (1/2 + 1/(4 s) + s / (s^2 + omega^2)) y.

    Its gain is infinite at 0 and at omega, in rad/s. It is passive, so the loop is stable with
    any strictly positive real plant, whatever the estimate does.

    :param bd: the diagram to add it to
    :param gain: in u's unit over y's
    :param name: of the subsystem block
    """
    inside = bd.runtime.blockdiagram(name)
    port = inside.INPORT(2, onames=("y", "omega"))
    y, omega = port[0], port[1]
    v, q = inside.INTEGRATOR(name="v"), inside.INTEGRATOR(name="q")
    inside.connect(inside.SUM("+-", inputs=(y, inside.PROD("**", inputs=(omega, q)))), v)
    inside.connect(inside.PROD("**", inputs=(omega, v)), q)
    steady = inside.INTEGRATOR(gain=1 / 4, inputs=[y], name="offset")
    total = inside.SUM("+++", inputs=(inside.GAIN(1 / 2, inputs=[y]), steady, v))
    inside.connect(inside.GAIN(-gain, inputs=total), inside.OUTPORT(1, inames=("u",)))
    return bd.SUBSYSTEM(inside, name=name)


def build(
    estimator: str | type | None = "spline",
    omegas: tuple[float, float] = (2.0, 2.6),
    step: float = 50.0,
    graphics: bool = False,
) -> Experiment:
    """Wire the loop. The traces are "output", "uncontrolled", and "estimate" in rad/s.

    :param estimator: a name from ``bdfreq.estimators``, or a subclass of
        ``bdfreq.EstimatorBlock``; None holds omega at its first value
    :param omegas: the frequency of d = 0.5 + sin(phase) before and after the step, in rad/s
    :param step: when the frequency steps, in s; the run is twice as long
    :param graphics: whether the SCOPEs draw
    """
    bd = Simulator(graphics=graphics).blockdiagram("closed loop")
    clock = bd.clock(1 / _RATE)

    true_omega = bd.STEP(T=step, off=omegas[0], on=omegas[1], name="true omega")
    phase = bd.INTEGRATOR(inputs=true_omega, name="phase")
    d = bd.FUNCTION(lambda angle: 0.5 + math.sin(angle), inputs=phase, name="disturbance")
    u = compensator(bd)
    y = bd.LTI_SISO([1], [1, 1], inputs=bd.SUM("++", inputs=(u, d)), name="plant")
    model = bd.LTI_SISO([1.1], [1, 1.2], inputs=u, name="model")
    seen = bd.SUM("+-", inputs=(y, model), name="seen")
    if estimator is None:
        omega = bd.CONSTANT(omegas[0], name="held")
        bd.connect(seen, bd.NULL())
    else:
        knobs = {"nominal": 1.1 * omegas[0] / (2 * math.pi), "cycles": 4, "amplitude": 0.45}
        omega = add_stage(bd, clock, seen, _RATE, estimator, **knobs).omega
    bd.connect(y, u[0])
    bd.connect(omega, u[1])

    uncontrolled = bd.LTI_SISO([1], [1, 1], inputs=d, name="plant alone")
    bd.SCOPE(labels=["uncontrolled", "controlled"], inputs=(uncontrolled, y), name="y")
    bd.SCOPE(labels=["true", "estimate"], inputs=(true_omega, omega), name="omega")
    if graphics:
        look = style(estimator or "held")
        bd["y"].set_param("styles", [{"color": "0.75"}, look])
        bd["omega"].set_param("styles", [TRUTH, look])
    for name, signal in (("output", y), ("uncontrolled", uncontrolled), ("estimate", omega)):
        bd.connect(signal, bd.TRACE(clock, name=name))
    return Experiment(bd, 2 * step)


if __name__ == "__main__":
    import matplotlib.pyplot as plt

    build(graphics=True).run()
    plt.show()
