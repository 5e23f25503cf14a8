"""A second tone appears, and then the first one's damping turns negative.

STEP -- INTEGRATOR -- FUNCTION (1 Hz) --+
                                        SUM -- MODEESTIMATOR -- TRACEs
STEP ---------------- FUNCTION (1.6 Hz) +
BOUNDEDNOISE ---------------------------+
"""

import math

from bdfreq import Simulator
from bdfreq.diagrams import Experiment

_DT = 0.02  # s
_FIRST, _SECOND = 2 * math.pi, 2 * math.pi * 1.6  # rad/s


def build(noise: float = 0.01) -> Experiment:
    """Wire 60 s of it. The traces are the block's outputs, by their names.

    The second tone appears at 20 s. At 40 s the first one's damping ratio goes from 0.005 to -0.01.

    :param noise: the bound of the noise; the first tone starts with an amplitude of 1
    """
    bd = Simulator(graphics=False).blockdiagram("two modes")
    time = bd.TIME(name="time")

    damping = bd.STEP(T=40, off=0.005, on=-0.01, name="damping ratio")
    growth = bd.INTEGRATOR(gain=-_FIRST, inputs=damping, name="log amplitude")
    first = bd.FUNCTION(
        lambda t, g: 2 + math.exp(g) * math.sin(_FIRST * t),
        nin=2,
        inputs=(time, growth),
        name="first",
    )
    size = bd.STEP(T=20, off=0, on=0.3, name="amplitude")
    second = bd.FUNCTION(
        lambda t, a: a * math.sin(_SECOND * t), nin=2, inputs=(time, size), name="second"
    )
    y = bd.SUM("+++", inputs=(first, second, bd.BOUNDEDNOISE(_DT, bound=noise)), name="y")

    modes = bd.MODEESTIMATOR(_DT, modes=2, nominal=1, cycles=8, inputs=y, name="modes")
    for port in range(modes.nout):
        bd.TRACE(_DT, inputs=(modes[port],), name=modes.outport_name(port))
    return Experiment(bd, 60.0)


if __name__ == "__main__":
    import matplotlib.pyplot as plt

    for name, trace in build().run().items():
        plt.plot(trace.time, trace.values, label=name)
        print(f"{name} ends at {trace.values[-1]:.6g}")
    plt.gca().set(title="two modes", xlabel="time (s)")
    plt.legend()
    plt.show()
