"""How each estimator looks, in every picture."""

import zlib
from typing import Any, NamedTuple

from bdfreq._engine.catalogue import estimator_name, estimators
from bdfreq.diagrams._experiment import Experiment


class Look(NamedTuple):
    color: str
    linestyle: str | tuple[int, tuple[float, ...]]
    marker: str


_DASHED, _LONG, _SHORT = (0, (4, 1.6)), (0, (9, 2)), (0, (2, 1.2))
_DASH_DOT, _DASH_DOTS = (0, (6, 1.5, 1, 1.5)), (0, (4, 1.3, 1, 1.3, 1, 1.3))
# Okabe and Ito's colours and Tol's, which colour-blind readers can tell apart. In grey the lines
# do that: no pattern comes again within five rows, which is the most that share a panel.
LOOKS = {
    "fixed-time": Look("#D55E00", _DASHED, "s"),
    "volterra": Look("#0072B2", _DASH_DOT, "v"),
    "spline": Look("#009E73", "-", "o"),
    "levant": Look("#E69F00", _LONG, "D"),
    "sogi-fll": Look("#CC79A7", _SHORT, "P"),
    "epll": Look("#56B4E9", _DASHED, "X"),
    "ekf": Look("#332288", _DASH_DOTS, "d"),
    "gradient": Look("#8C8C8C", _LONG, "p"),
    "notch": Look("#AA4499", "-", "<"),
    "observer": Look("#117733", _SHORT, ">"),
    "ipdft": Look("#EE3377", _DASHED, "h"),
    "zero-crossing": Look("#997700", _DASH_DOTS, "*"),
    "ride-through": Look("#000000", _DASH_DOT, "8"),
}
SPARE_LOOKS = (
    Look("#882255", _LONG, "s"),
    Look("#999933", _DASH_DOT, "D"),
    Look("#661100", _SHORT, "v"),
    Look("#6699CC", _DASH_DOTS, "P"),
    Look("#AA4466", _DASHED, "X"),
    Look("#004488", _LONG, "p"),
    Look("#EE8866", _SHORT, "d"),
)
TRUTH: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": ":"}


def look_of(name: str) -> Look:
    return LOOKS.get(name) or SPARE_LOOKS[zlib.crc32(ascii(name).encode()) % len(SPARE_LOOKS)]


def style(estimator: str | type) -> dict[str, Any]:
    """The estimator's colour and line style, as in ``plt.plot(t, omega, **style("spline"))``.

    They are those of all of bdfreq's own pictures.

    :param estimator: a name from `estimators`; any other name, or a class of your own, gets a
        spare style that depends on the name alone
    """
    look = look_of(estimator_name(estimator))
    return {"color": look.color, "linestyle": look.linestyle}


def show(experiment: Experiment, log: bool = False) -> None:
    """Run, and plot every trace: what a diagram does as a script."""
    import matplotlib.pyplot as plt

    looks = {name: style(name) for name in estimators()}
    looks |= {"estimate": style("spline"), "true": TRUTH}  # a script runs the default estimator
    for name, trace in experiment.run().items():
        plt.plot(trace.time, trace.values, label=name, **looks.get(name, {}))
        print(f"{name} ends at {trace.values[-1]:.6g}")
    plt.gca().set(
        title=experiment.diagram.name, xlabel="time (s)", yscale="log" if log else "linear"
    )
    plt.legend()
    plt.show()
