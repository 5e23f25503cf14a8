"""The ports that every differentiator has, so that one can stand in for another."""

from typing import Any

from bdfreq._engine.block import StepBlock
from bdfreq._engine.parameters import declared
from bdfreq._engine.rules import whole
from bdfreq._engine.sampling import require_step

# Beyond this share of the signal, L dt^m leaves nothing of the higher derivatives.
_MOST_CHATTER = 1e-7


class SlidingDifferentiatorBlock(StepBlock):
    """y in; z1 ... zm out, which estimate y and its first m - 1 derivatives.

    Its `step` keeps the largest abs(y) in `peak`, and its `_tune` sets `last_gain`.
    """

    inlabels = ("y",)

    m: int = declared(4, whole(4), "never")
    peak: float
    last_gain: float

    def __init__(self, clock: Any = None, m: Any = 4, *parameters: Any, **blockargs: Any) -> None:
        try:
            count = self._rules["m"](m)
        except ValueError:
            count = 4  # reported once the block has a name
        names = [f"z{i + 1}" for i in range(count)]
        super().__init__(clock, m, *parameters, nout=count, onames=names, **blockargs)

    def _why_lost(self, loss: Any, retune: str) -> str | None:
        tone, bound = loss.tone, self.last_gain / 1.1
        needed = tone.amplitude * tone.omega**self.m
        if needed > 0.9 * bound:
            return (
                f"Its differentiator is not sliding, since amplitude omega^{self.m} is "
                f"{needed:.3g} and L only {bound:.3g}; {retune}, and amplitude to "
                f"{tone.amplitude:.3g}, or raise L"
            )
        if tone.noise > 1e-4:
            return "Noise keeps its differentiator from sliding; use SPLINEESTIMATOR"
        if needed < 0.01 * bound:
            return f"Its differentiator chatters; {retune}, and amplitude to {tone.amplitude:.3g}"
        return None

    def _end(self) -> None:
        # A sliding mode chatters by about last_gain dt^m. Only the signal says if that is small.
        if self.peak > 0:
            longest = (_MOST_CHATTER * self.peak / self.last_gain) ** (1 / self.m)
            require_step(self.dt, longest, f"lower L to suit a signal of {self.peak:.3g}")
