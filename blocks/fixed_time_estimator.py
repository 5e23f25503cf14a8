"""The estimator of Shi, Min and Ding."""

import math
from typing import Any

from bdfreq import BlockError, StepBlock, hook
from bdfreq.blocks.chain import ChainBlock, scaled_law
from bdfreq.blocks.levant_estimator import LevantEstimator
from bdfreq.blocks.spline_estimator import SplineEstimator
from bdfreq.blocks.uniform_differentiator import UniformDifferentiator, switch_time, uniform_gains
from bdfreq.parts import PaperScale, fill, warn_user


class FixedTimeEstimator(ChainBlock):
    """The paper's estimator: y in, omega in rad/s out, in a time that no first estimate lengthens.

    A subsystem: UNIFORMDIFFERENTIATOR, a WINDOWINTEGRATOR on each of z2 and z4, ADAPTIVELAW and
    SQRTOUTPUT. It rests on y''' = -omega^2 y'. Given nothing, it has the listing's values. The
    knobs rescale those, and `cycles` sets the window; it cannot settle in much under one cycle.
    With any of them, the differentiator starts on the first sample, so that no offset delays it.

    It needs about 10,000 samples a cycle and a clean signal: white noise within 0.25 % of the
    amplitude puts it 15 % off. It loses the signal when amplitude omega^4 passes L, which the
    knobs set at 2.5 times its nominal value.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz
    :param cycles: about how many cycles it may take to settle
    :param amplitude: a rough amplitude, in y's unit
    :param zeta0: the square of the first estimate, in (rad/s)^2
    :param differentiator: "uniform", "levant", "spline", or a StepBlock class from y to y and its
        first three derivatives; the chain then has that block's parameters. "spline" also brings
        SPLINEESTIMATOR's zeta0, window and law, and a warning says how to keep the paper's
    :param blockargs: any parameter of the blocks inside (m, L, kappa, k, Tu, alpha, z0, origin, r,
        taper, alpha1, beta1, p, q, epsilon, hold), which wins over the knobs; and bdsim's own
    """

    nin = 1
    nout = 1
    samples_per_cycle = 10_000
    differentiator_class = UniformDifferentiator

    def __new__(cls, *arguments: Any, differentiator: Any = None, **options: Any) -> Any:
        chain = FixedTimeEstimator if differentiator is None else _chain_around(differentiator)
        if chain is FixedTimeEstimator:
            return super().__new__(cls)
        block = chain(*arguments, **options)
        if chain is SplineEstimator:
            _warn_of_retuning(block)
        return block

    def __init__(self, *arguments: Any, differentiator: Any = None, **options: Any) -> None:
        super().__init__(*arguments, **options)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        scale = PaperScale.of(given)
        values = fill(given, m=4, alpha=0.6)
        m = values["m"]
        values = fill(
            values,
            Tu=switch_time(m) * scale.second,
            L=scale.derivative_bound(m),
            k=uniform_gains(6 / scale.second / scale.unit ** (values["alpha"] / m), m),
        )
        has_knobs = any(given[knob] is not None for knob in ("nominal", "cycles", "amplitude"))
        origin = "signal" if has_knobs and given["z0"] is None else "zero"
        return scaled_law(fill(values, origin=origin))


def _warn_of_retuning(block: ChainBlock) -> None:
    """Whoever swaps one part expects the others to stay as they were."""
    papers = scaled_law(block._given)
    names = ("zeta0", "r", "taper", "hold", "alpha1", "beta1", "epsilon")
    changed = [it for it in names if not math.isclose(getattr(block, it), papers[it], rel_tol=1e-5)]
    if not changed:
        return
    now = ", ".join(f"{name}={getattr(block, name):.3g}" for name in changed)
    kept = ", ".join(f"{name}={papers[name]:.6g}" for name in changed)
    start = ""
    if "zeta0" in changed:
        start = f" So it starts at {math.sqrt(block.zeta0):.3g} rad/s, the paper's true frequency."
    said = (
        f"FIXEDTIMEESTIMATOR block '{block.name}': differentiator=\"spline\" makes it a "
        f"SPLINEESTIMATOR, which also sets {now}.{start} To keep the paper's values, give "
        f"{kept}; to take the new ones without this warning, write SPLINEESTIMATOR"
    )
    warn_user(UserWarning(said))


def _chain_around(differentiator: Any) -> type[ChainBlock]:
    """The chain with that differentiator, and with the tuning that suits it."""
    chains: dict[str, type[ChainBlock]] = {
        "uniform": FixedTimeEstimator,
        "levant": LevantEstimator,
        "spline": SplineEstimator,
    }
    # Also by the block's name, or by the diagram's method for it.
    name = (
        differentiator
        if isinstance(differentiator, str)
        else getattr(differentiator, "__name__", "")
    )
    is_own = isinstance(differentiator, type) and not differentiator.__module__.startswith(
        "bdfreq."
    )
    if not is_own and (chain := chains.get(name.lower().removesuffix("differentiator"))):
        return chain
    is_block = isinstance(differentiator, type) and issubclass(differentiator, StepBlock)
    if not is_block or differentiator.nin != 1 or differentiator.nout < 4:
        raise BlockError(
            f"FIXEDTIMEESTIMATOR block: differentiator is {differentiator!r}, but must be one of "
            f"{', '.join(map(repr, chains))}, or a subclass of bdfreq.StepBlock that takes y and "
            "gives y and its first three derivatives"
        )
    members = {"differentiator_class": differentiator, "nin": 1, "nout": 1, "__module__": __name__}
    return type(FixedTimeEstimator.__name__, (ChainBlock,), members)
