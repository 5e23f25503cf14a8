"""The ports that every differentiator has, so that one can stand in for another."""

from typing import Any

from bdfreq import StepBlock, hook, parameter
from bdfreq.parts import require_step

# Beyond this share of the signal, L dt^m leaves nothing of the higher derivatives.
_MOST_CHATTER = 1e-7


class SlidingDifferentiatorBlock(StepBlock):
    """y in; z1 ... zm out, which estimate y and its first m - 1 derivatives.

    Its `step` keeps the largest abs(y) in `peak`, and its `retune` sets `last_gain`.
    """

    inlabels = ("y",)

    m: int = parameter(4, at_least=4, whole=True, fixed=True)
    peak: float
    last_gain: float

    @hook
    def ports(self, given: dict[str, Any]) -> tuple[list[str], list[str]]:
        return ["y"], [f"z{i + 1}" for i in range(given["m"])]

    @hook
    def explain_loss(self, loss: Any, advice: str) -> str | None:
        tone, bound = loss.tone, self.last_gain / 1.1
        needed = tone.amplitude * tone.omega**self.m
        if needed > 0.9 * bound:
            return (
                f"Its differentiator is not sliding, since amplitude omega^{self.m} is "
                f"{needed:.3g} and L only {bound:.3g}; {advice}, and amplitude to "
                f"{tone.amplitude:.3g}, or raise L"
            )
        if tone.noise > 1e-4:
            return "Noise keeps its differentiator from sliding; use SPLINEESTIMATOR"
        if needed < 0.01 * bound:
            return f"Its differentiator chatters; {advice}, and amplitude to {tone.amplitude:.3g}"
        return None

    @hook
    def verdict(self) -> None:
        # A sliding mode chatters by about last_gain dt^m. Only the signal says if that is small.
        if self.peak > 0:
            longest = (_MOST_CHATTER * self.peak / self.last_gain) ** (1 / self.m)
            require_step(self.dt, longest, f"lower L to suit a signal of {self.peak:.3g}")
