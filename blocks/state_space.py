"""The matrices of a python-control or scipy system. Each is known by its attributes alone."""

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg


class StateSpace(NamedTuple):
    """x' = A x + B u and y = C x + D u, where x' is the rate or the next state."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray

    def sampled(self, dt: float) -> "StateSpace":
        """The discrete system that is exact for inputs that are held for dt, in s."""
        n, m = self.B.shape
        step = scipy.linalg.expm(np.block([[self.A, self.B], [np.zeros((m, n + m))]]) * dt)
        return StateSpace(step[:n, :n], step[:n, n:], self.C, self.D)


def state_space(system: Any) -> StateSpace:
    """Raises ValueError with what the system must be."""
    if all(hasattr(system, name) for name in "ABCD"):
        return StateSpace(*(np.atleast_2d(_real(getattr(system, name))) for name in "ABCD"))
    if hasattr(system, "num") and hasattr(system, "ninputs"):  # python-control's
        rows = zip(system.num, system.den, strict=True)
        return _from_table([list(map(_from_fraction, *row)) for row in rows])
    if hasattr(system, "num") and hasattr(system, "den"):
        return _from_fraction(system.num, system.den)
    if all(hasattr(system, name) for name in ("zeros", "poles", "gain")):
        return _from_roots(system.zeros, system.poles, system.gain)
    raise ValueError("a linear system of python-control or scipy, such as control.tf(1, [1, 1])")


def _real(numbers: Any) -> np.ndarray:
    if np.any(np.imag(numbers)) or not np.isfinite(numbers).all():
        raise ValueError("a system of real, finite numbers")
    return np.array(np.real(numbers), dtype=float)


def _require_proper(zeros: int, poles: int) -> None:
    if zeros > poles:
        raise ValueError("a system with no more zeros than poles; add a fast pole")


def _from_fraction(numerators: Any, denominator: Any) -> StateSpace:
    """As scipy's tf2ss, which however takes small leading coefficients for 0."""
    bottom = np.trim_zeros(_real(denominator), "f")
    tops = [np.trim_zeros(row, "f") for row in np.atleast_2d(_real(numerators))]
    _require_proper(max(map(len, tops)), len(bottom))
    top = np.array([np.pad(row, (len(bottom) - len(row), 0)) for row in tops]) / bottom[0]
    rest = bottom[1:] / bottom[0]
    A = np.eye(len(rest), k=-1)
    A[:1] = -rest
    return StateSpace(A, np.eye(len(rest), 1), top[:, 1:] - top[:, :1] * rest, top[:, :1])


def _from_table(rows: list[list[StateSpace]]) -> StateSpace:
    """Each entry leads from its column's input to its row's output, with states of its own."""
    return StateSpace(
        scipy.linalg.block_diag(*(entry.A for row in rows for entry in row)),
        np.vstack([scipy.linalg.block_diag(*(entry.B for entry in row)) for row in rows]),
        scipy.linalg.block_diag(*(np.hstack([entry.C for entry in row]) for row in rows)),
        np.block([[entry.D for entry in row] for row in rows]),
    )


def _from_roots(zeros: Any, poles: Any, gain: Any) -> StateSpace:
    """In second-order sections, since one long polynomial would move poles that lie close."""
    from scipy.signal import zpk2sos  # slow to load, and here its user has done so

    _require_proper(len(zeros), len(poles))
    # With analog, it adds no zeros at 0, which would take a discrete system's delay away.
    sections = zpk2sos(zeros, poles, gain, pairing="minimal", analog=True)
    return functools.reduce(_in_series, (_from_fraction(it[:3], it[3:]) for it in sections))


def _in_series(first: StateSpace, second: StateSpace) -> StateSpace:
    corner = np.zeros((len(first.A), len(second.A)))
    return StateSpace(
        np.block([[first.A, corner], [second.B @ first.C, second.A]]),
        np.vstack([first.B, second.B @ first.D]),
        np.hstack([second.D @ first.C, second.C]),
        second.D @ first.D,
    )
