"""The paper's Fig. 2: bounded noise. The spline estimator, which is not the paper's, runs beside.

BIASEDSINE ----+       +-- FIXEDTIMEESTIMATOR -- TRACE "fixed-time"
               +- SUM -+-- VOLTERRAESTIMATOR --- TRACE "volterra"
BOUNDEDNOISE --+       +-- SPLINEESTIMATOR ----- TRACE "spline"
"""

from bdfreq import Simulator
from bdfreq.diagrams import Experiment
from bdfreq.diagrams._experiment import choose, framing
from bdfreq.diagrams._presets import FIXED_TIME, SIGNAL, VOLTERRA, thinning
from bdfreq.diagrams._style import show


def build(
    noise: str = "white",
    bound: float = 0.25,
    zeta0: float = 1.0,
    preset: str = "listing",
    dt: float = 1e-4,
    duration: float = 20.0,
    seed: int = 0,
) -> Experiment:
    """Wire Fig. 2. The traces are in rad/s, and the true frequency is 2.

    :param noise: "slow", the listing's cos(0.05 t), or "white"; the text gives no shape
    :param bound: of the noise, in the signal's unit; 0.25 in the text and 2 in the listing
    :param zeta0: the square of the first estimate, in (rad/s)^2; the paper takes 1 and 5e6
    :param preset: the gains of the "listing" or of the "text"
    :param dt: the step, in s; the paper's is 1e-6
    :param duration: in s
    :param seed: of the white noise
    """
    kind = choose("noise", noise, {"slow": "sinusoidal", "white": "white"})
    gains = choose("preset", preset, FIXED_TIME)
    frame, duration = framing(duration, dt)
    bd = Simulator(graphics=False).blockdiagram("Fig. 2")
    clock = bd.clock(frame * dt)

    y = bd.BIASEDSINE(clock, **SIGNAL, frame=frame, name="signal")
    n = bd.BOUNDEDNOISE(clock, bound, kind, seed, omega=0.05, frame=frame, name="noise")
    measured = bd.SUM("++", inputs=(y, n), name="measured")
    for name, block, settings in (
        ("fixed-time", bd.FIXEDTIMEESTIMATOR, gains),
        ("volterra", bd.VOLTERRAESTIMATOR, VOLTERRA[preset]),
        ("spline", bd.SPLINEESTIMATOR, {"nominal": 0.33, "cycles": 1.5}),
    ):
        estimator = block(clock, zeta0=zeta0, **settings, name=f"{name} estimator")
        bd.connect(measured, estimator)
        bd.connect(estimator, bd.TRACE(clock, every=thinning(dt), name=name))
    return Experiment(bd, duration)


if __name__ == "__main__":
    show(build())
