"""The paper's chain one sample a tick, against the same chain in PathSim. Needs `pathsim`."""

import math
import sys
from typing import Any

import numpy as np
from _measure import seconds
from pathsim import Connection, Simulation
from pathsim.blocks import ODE, Delay, Function, Integrator, Scope, Source
from pathsim.solvers import EUF

import bdfreq

DT, DURATION = 1e-3, 10.0  # s
K = np.array([24.0, 216.0, 864.0, 1296.0])
KAPPA = np.array([17.78, 110.96, 199.86, 176.0])
ORDERS = np.arange(1, 5) / 4


def with_bdfreq() -> float:
    sim = bdfreq.Simulator(graphics=False)
    bd = sim.blockdiagram()
    clock = bd.clock(DT)
    y = bd.BIASEDSINE(clock, offset=10, amplitude=4, omega=2, phase=2)
    estimator, trace = bd.FIXEDTIMEESTIMATOR(clock), bd.TRACE(clock)
    bd.connect(y, estimator)
    bd.connect(estimator, trace)
    bd.compile()
    sim.run(bd, T=DURATION)
    return float(trace.values[-1])


def observer(z: Any, y: Any, t: float) -> Any:
    gains, powers = (K, 1 + 0.6 * ORDERS) if t < 1 else (KAPPA, 1 - ORDERS)
    e = z[0] - y[0]
    return np.append(z[1:], 0.0) - gains * math.copysign(1, e) * abs(e) ** powers


def law(state: Any, inputs: Any, t: float) -> Any:
    (zeta,), (gamma1, gamma2, rate1, rate2) = state, inputs
    if t <= 1:
        return np.zeros(1)
    e = zeta * gamma1 - gamma2
    pull = math.copysign(abs(e) ** (4 / 3) + abs(e) ** (2 / 3), e)
    return np.array([-(pull + zeta * rate1 - rate2) / gamma1])


def with_pathsim() -> float:
    y, z = Source(lambda t: 10 + 4 * math.sin(2 * t + 2)), ODE(observer, np.zeros(4))
    zeta, root, scope = ODE(law, np.ones(1)), Function(lambda x: math.sqrt(abs(x))), Scope()
    blocks = [y, z, zeta, root, scope]
    wires = [Connection(y, z), Connection(zeta, root), Connection(root, scope)]
    for side, port in enumerate((1, 3)):
        old, rate, gamma = Delay(1.0), Function(lambda a, b: abs(a) - abs(b)), Integrator()
        blocks += [old, rate, gamma]
        wires += [
            Connection(z[port], old, rate[0]),
            Connection(old, rate[1]),
            Connection(rate, gamma, zeta[2 + side]),
            Connection(gamma, zeta[side]),
        ]
    Simulation(blocks, wires, dt=DT, Solver=EUF, log=False).run(DURATION)
    return float(scope.read()[1][0][-1])


def main() -> int:
    costs = {}
    for name, run in (("bdfreq", with_bdfreq), ("PathSim", with_pathsim)):
        if abs((omega := run()) - 2) > 0.05:
            sys.exit(f"{name} ends at {omega} rad/s, not at 2")
        costs[name] = min(seconds(run) for _ in range(3)) * DT / DURATION
        print(f"{name:8}{1e6 * costs[name]:6.0f} us a tick")
    print(f"ratio {costs['bdfreq'] / costs['PathSim']:.2f}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
