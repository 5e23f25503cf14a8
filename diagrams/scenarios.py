"""Test signals that know their true frequency, each wired to an estimator.

SAMPLETIME --+-- FUNCTION "signal" -- estimator -- TRACE "estimate"
             +-- FUNCTION "truth" ---------------- TRACE "true"
"""

import sys

from bdfreq.diagrams import Experiment
from bdfreq.diagrams._bench import wire
from bdfreq.diagrams._class_m import CLASS_M
from bdfreq.diagrams._class_p import CLASS_P
from bdfreq.diagrams._experiment import choose, show
from bdfreq.diagrams._signals import GRID, SIGNALS

_CASES = SIGNALS | GRID | {name: limit.cases for name, limit in CLASS_P.items()}
_CASES |= {name: limits.cases for name, limits in CLASS_M.items()}


def names() -> list[str]:
    """The scenarios. Each "class-p-..." and "class-m-..." is a set of cases."""
    return list(_CASES)


def build(
    name: str = "frequency-step",
    estimator: str | type = "spline",
    cycles: float = 5.0,
    case: str | None = None,
    seed: int = 0,
) -> Experiment:
    """Wire one scenario. The traces "estimate" and "true" are in rad/s.

    :param name: one of `names`
    :param estimator: a name from ``bdfreq.estimators``, "pmu", or a subclass of
        ``bdfreq.EstimatorBlock``
    :param cycles: about how many cycles the estimator may take to settle
    :param case: which of its signals, such as "at-90-degrees" or "order-3"; the first if None
    :param seed: of the noise
    """
    cases = choose("scenario", name, _CASES)
    signal = choose("case", case or next(iter(cases)), cases)
    return wire(name, signal, estimator, cycles, cycles, seed).experiment


if __name__ == "__main__":
    show(build(sys.argv[1]) if sys.argv[1:] else build())
