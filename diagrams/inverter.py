"""The current loop of a single-phase inverter on a grid that has a fault. It needs python-control.

   reference -- SUM -+-- GAIN -------- SUM -- DELAY -- LCL filter --+-- current
                 ^   +-- resonant ----^ ^                ^          |
                 |          ^           +----------------+-- grid   |
                 |          +-- omega -- estimator <-----+          |
                 +--------------------------------------------------+

The resonant term cancels the error at one frequency, and the estimator tells it which. The relay
disables the estimator through the fault, and resets it when the fault has cleared.
"""

import math
from typing import Any

from bdfreq import Simulator, estimator_class, style
from bdfreq.diagrams import Experiment
from bdfreq.diagrams.input_delay import Resonator

_DT = 1e-4  # s
_PEAK = 325.0  # V
_CURRENT = 10.0  # A, the peak at full voltage
_FAULT, _CLEARED, _END = 0.4, 0.55, 1.0  # s


def lcl_filter() -> Any:
    """From the inverter's voltage and the grid's, in V, to the current into the grid, in A."""
    import control

    # The inductors in H, the capacitor in F, and in ohm each winding and the damping resistor.
    l1, l2, c, r, damping = 2e-3, 1e-3, 1e-5, 0.1, 4.0
    return control.ss(
        [
            [-(r + damping) / l1, -1 / l1, damping / l1],
            [1 / c, 0, -1 / c],
            [damping / l2, 1 / l2, -(r + damping) / l2],
        ],
        [[1 / l1, 0], [0, 0], [0, -1 / l2]],
        [[0, 0, 1]],
        0,
    )


def _voltage(phase: float, healthy: float) -> float:
    """In the fault it sags to a fifth, and its phase jumps by 30 degrees."""
    return _PEAK * (math.sin(phase) if healthy else 0.2 * math.sin(phase - math.pi / 6))


def build(estimator: str | type = "sogi-fll", gated: bool = True) -> Experiment:
    """Wire the loop. The traces are "current" and "error" in A, and "estimate" and "true" in rad/s.

    :param estimator: a name from ``bdfreq.estimators``, or a subclass of ``bdfreq.EstimatorBlock``
    :param gated: whether the relay disables and resets the estimator
    """
    bd = Simulator(graphics=False).blockdiagram("inverter")

    healthy = bd.PIECEWISE((0, 1), (_FAULT, 0), (_CLEARED, 1), name="relay")
    true = bd.STEP(T=_CLEARED, off=2 * math.pi * 50.5, on=2 * math.pi * 49.5, name="frequency")
    phase = bd.INTEGRATOR(inputs=true, name="phase")
    grid = bd.FUNCTION(_voltage, nin=2, inputs=(phase, healthy), name="grid")

    gates = {"enable": healthy, "reset": healthy} if gated else {}
    omega = estimator_class(estimator)(
        _DT, nominal=50, inputs=grid, name="estimator", bd=bd, **gates
    )[0]

    error = bd.SUM("+-", name="current error")
    proportional = bd.GAIN(8, inputs=error, name="proportional")
    resonant = Resonator(_DT, gain=2000, inputs=(error, omega), name="resonant", bd=bd)
    command = bd.SUM("+++", inputs=(proportional, resonant, grid), name="command")
    bridge = bd.DELAY(_DT, seconds=_DT, inputs=command, name="computation")
    current = bd.LTI(lcl_filter(), inputs=(bridge, grid), name="LCL filter")
    bd.connect(bd.GAIN(_CURRENT / _PEAK, inputs=grid, name="reference"), error[0])
    bd.connect(current, error[1])

    signals = {"current": current, "error": error, "estimate": omega, "true": true}
    for name, signal in signals.items():
        bd.TRACE(_DT, inputs=signal, name=name)
    return Experiment(bd, _END)


if __name__ == "__main__":
    import matplotlib.pyplot as plt

    gated, free = (build(gated=it).run(accelerate=True, warn=False) for it in (True, False))
    time, turn = gated["true"].time, 2 * math.pi
    figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 4.5), layout="constrained")
    top.plot(time, gated["current"].values, "k", linewidth=0.7)
    top.set_ylabel("current (A)")
    bottom.plot(time, free["estimate"].values / turn, color="0.6", label="always enabled")
    bottom.plot(time, gated["estimate"].values / turn, **style("sogi-fll"), label="with the relay")
    bottom.plot(time, gated["true"].values / turn, "k:", linewidth=1, label="true")
    bottom.set(xlabel="time (s)", ylabel="estimate (Hz)")
    bottom.legend()
    for panel in (top, bottom):
        panel.axvspan(_FAULT, _CLEARED, color="0.92", zorder=0)
    plt.show()
