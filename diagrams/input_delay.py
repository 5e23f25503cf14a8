"""Cancelling a sinusoid of unknown frequency through a plant whose input comes 8 ms late.

   +--> compensator -- CLIP -- DELAY -+-- SUM (+ d) -- plant --+-- y
   |         ^                        +-- model -- SUM <-------+
   |         +-- omega -- estimator <---------------+          |
   +-----------------------------------------------------------+

At 50 Hz that delay is 144 degrees, so a command for the present moment feeds the disturbance.
A sinusoid of known frequency can be predicted, and the compensator commands what will be needed.
"""

import math

from bdfreq import Simulator, StepBlock, estimator_class, parameter
from bdfreq.diagrams import Experiment

_DT = 1e-4  # s
_MODEL_POLE = 90  # rad/s; the plant's is 100


class Resonator(StepBlock):
    """gain s / (s^2 + omega^2) on the error, as it will be `ahead` seconds from now.

    :param clock: a sample time in s, or a clock
    :param gain: in the command's unit over the error's, a second
    :param ahead: how far it predicts, in s
    :param lead: a further phase that it adds, in rad
    """

    nin = 2
    nout = 1
    inlabels = ("error", "omega")
    outlabels = ("command",)

    gain: float = parameter()
    ahead: float = parameter(0.0, at_least=0)
    lead: float = parameter(0.0)

    def begin(self) -> None:
        self.in_phase, self.quadrature = 0.0, 0.0

    def step(self, error: float, omega: float) -> float:
        self.in_phase, self.quadrature = self.turned(omega * self.dt)
        self.in_phase += self.dt * error
        return self.gain * self.turned(omega * self.ahead + self.lead)[0]

    def turned(self, angle: float) -> tuple[float, float]:
        cos, sin = math.cos(angle), math.sin(angle)
        v, q = self.in_phase, self.quadrature
        return v * cos - q * sin, v * sin + q * cos


def build(
    predictor: bool = True,
    delay: float = 0.008,
    hertz: float = 53.0,
    estimator: str | type = "spline",
    duration: float = 1.0,
) -> Experiment:
    """Wire the loop. The traces are "output", "actuator", and "estimate" in rad/s.

    :param predictor: whether the compensator allows for the delay
    :param delay: of the plant's input, in s
    :param hertz: the disturbance's frequency; the controller knows only that it is near 50
    :param estimator: a name from ``bdfreq.estimators``, or a subclass of ``bdfreq.EstimatorBlock``
    :param duration: in s
    """
    bd = Simulator(graphics=False).blockdiagram("input delay")

    d = bd.WAVEFORM("sine", freq=hertz, name="disturbance")
    compensator = Resonator(
        _DT,
        gain=-80,
        ahead=delay if predictor else 0,
        lead=math.atan(2 * math.pi * 50 / _MODEL_POLE),  # makes up for the plant's own lag
        name="compensator",
        bd=bd,
    )
    u = bd.CLIP(-1.5, 1.5, inputs=compensator, name="saturation")
    late = bd.DELAY(_DT, seconds=delay, inputs=u, name="delay")
    y = bd.LTI_SISO(
        100, [1, 100], inputs=bd.SUM("++", inputs=(d, late), name="drive"), name="plant"
    )

    # Once it is cancelled, the disturbance shows only against a model's prediction.
    model = bd.LTI_SISO(_MODEL_POLE, [1, _MODEL_POLE], inputs=late, name="model")
    seen = bd.SUM("+-", inputs=(y, model), name="seen")
    omega = estimator_class(estimator)(_DT, nominal=50, inputs=seen, name="estimator", bd=bd)
    bd.connect(y, compensator[0])
    bd.connect(omega, compensator[1])

    for name, signal in (("output", y), ("actuator", u), ("estimate", omega)):
        bd.TRACE(_DT, inputs=signal, name=name)
    return Experiment(bd, duration)


if __name__ == "__main__":
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(2, sharex=True, sharey=True, figsize=(8, 4), layout="constrained")
    for panel, predictor in zip(panels, (False, True), strict=True):
        output = build(predictor).run(accelerate=True, warn=False)["output"]
        panel.plot(output.time, output.values, "k", linewidth=0.7)
        panel.set(title=f"{'With' if predictor else 'Without'} the predictor", ylabel="output")
    panels[-1].set_xlabel("time (s)")
    plt.show()
