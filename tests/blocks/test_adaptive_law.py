"""ADAPTIVELAW against its differential equation and the paper's Lemma 2, and SQRTOUTPUT."""

import math

import numpy as np
import pytest
from block_rig import play, times
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

POWERS = [(p, q) for p in range(1, 12, 2) for q in range(1, 2 * p, 2)]


def law(t, gamma1, gamma2, **parameters):
    inputs = (np.broadcast_to(gamma, t.shape) for gamma in (gamma1, gamma2))
    return play("ADAPTIVELAW", *inputs, dt=t[0], **parameters)


def solved_error(t, e0, p=3, q=1, alpha1=1.0, beta1=1.0):
    """The error equation by scipy, until the error has all but gone."""

    def slope(_, e):
        return -np.sign(e) * (alpha1 * abs(e) ** (1 + q / p) + beta1 * abs(e) ** (1 - q / p))

    def gone(_, e):
        return e[0] / e0 - 0.01

    gone.terminal = True
    solution = solve_ivp(slope, (0, t[-1]), [e0], t_eval=t, events=gone, rtol=1e-11, atol=1e-13)
    assert len(solution.t) > 20
    return solution.y[0]


@pytest.mark.parametrize(("p", "q"), [(3, 1), (1, 1), (5, 3), (3, 5), (9, 1), (7, 13)])
@pytest.mark.parametrize("zeta0", [0.0, 9.0], ids=["below", "above"])
def test_excited_error_follows_the_equation_while_the_inputs_move(p, q, zeta0):
    t = times(3, 2e-3)
    gamma1, gamma2 = 2 + np.sin(5 * t), 7 + np.cos(3 * t)
    gains = {"p": p, "q": q, "alpha1": 0.7, "beta1": 1.9}
    e = law(t, gamma1, gamma2, zeta0=zeta0, frame=100, **gains) * gamma1 - gamma2
    truth = solved_error(t, zeta0 * gamma1[0] - gamma2[0], **gains)
    assert_allclose(e[: len(truth)], truth, rtol=1e-7)


@pytest.mark.parametrize(("p", "q"), [(3, 1), (5, 7)])
def test_unexcited_zeta_follows_the_equation_to_zero(p, q):
    t = times(5, 0.01)
    zeta = law(t, 0.01, 3.0, zeta0=9, p=p, q=q, epsilon=0.01, frame=1)
    truth = solved_error(t, 9.0, p, q)
    assert_allclose(zeta[: len(truth)], truth, rtol=1e-7)
    assert zeta[-1] == 0


def test_each_switch_starts_from_the_present_zeta():
    t = times(18, 0.01)
    excited = (t < 6.005) | (t > 12.005)
    zeta = law(t, np.where(excited, 2.0, 0.0), 8.0, zeta0=1, frame=250)
    assert zeta[[599, 1199, 1799]].tolist() == [4, 0, 4]
    falling, rising = solved_error(t, 4.0), solved_error(t, -8.0)
    assert_allclose(zeta[600:][: len(falling)], falling, rtol=1e-7)
    assert_allclose(2 * zeta[1200:][: len(rising)] - 8, rising, rtol=1e-7)


gains = st.floats(-3, 3).map(lambda exponent: 10**exponent)


@settings(max_examples=60)
@given(
    powers=st.sampled_from(POWERS),
    alpha1=gains,
    beta1=gains,
    zeta0=st.floats(-300, 300).map(lambda exponent: 10**exponent),
    steps=st.integers(1, 500),
    excited=st.booleans(),
)
@example(powers=(3, 5), alpha1=1, beta1=1, zeta0=1.7e308, steps=100, excited=True)
@example(powers=(3, 1), alpha1=1, beta1=1, zeta0=0, steps=1, excited=True)
def test_lemma_2_bounds_the_time_from_any_start(powers, alpha1, beta1, zeta0, steps, excited):
    p, q = powers
    bound = math.pi * p / (2 * q * math.sqrt(alpha1 * beta1))
    t = times(2 * bound, bound / steps * (1 + 1e-9))
    zeta = law(t, 2.0 * excited, 8.0, zeta0=zeta0, alpha1=alpha1, beta1=beta1, p=p, q=q)
    goal = 4 * excited
    assert_array_equal(zeta[steps - 1 :], goal)
    distance = np.abs(np.append(zeta0, zeta) - goal)
    assert np.all(distance[1:] <= distance[:-1] * (1 + 1e-12))


def test_lemma_2_is_tight_for_a_huge_start():
    t = times(5, 1e-3)
    zeta = law(t, 0.0, 0.0, zeta0=1e300)
    assert t[zeta > 0].max() == pytest.approx(3 * math.pi / 2, abs=1e-3)


def test_hold_keeps_the_first_estimate_and_then_starts_the_law():
    t = times(2, 0.01)
    held, free = (law(t, 2.0, 8.0, zeta0=9, hold=hold, frame=40) for hold in (0.5, 0))
    assert_array_equal(held[:50], 9)
    assert_array_equal(held[50:], free[:-50])


@pytest.mark.parametrize("frame", [1, 4])
def test_square_root_of_either_sign(frame):
    omega = play("SQRTOUTPUT", np.array([0, 4, -9, 1e300]), dt=1, frame=frame)
    assert_allclose(omega, [0, 2, 3, 1e150])


def test_square_root_undoes_the_warp_of_a_difference():
    omega = np.linspace(0, 0.99 * math.pi / 0.3, 20)
    zeta = np.append((2 * np.sin(omega * 0.3 / 2) / 0.3) ** 2, 1e9)
    assert_allclose(play("SQRTOUTPUT", zeta, dt=0.1, spacing=0.31), [*omega, math.pi / 0.3])
