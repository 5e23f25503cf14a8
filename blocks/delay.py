"""A transport delay."""

from typing import Any

import numpy as np

from bdfreq import StepBlock, hook, parameter
from bdfreq.parts import FractionalDelay, finite, in_samples


def _number_or_vector(value: Any) -> Any:
    try:
        return (
            np.array([*map(finite, value)]) if np.ndim(value) == 1 and len(value) else finite(value)
        )
    except (TypeError, ValueError):
        raise ValueError("a finite number, or a sequence of them") from None


class Delay(StepBlock):
    """y(t) = u(t - seconds), for a scalar, a frame or a vector of channels.

    Between two samples it follows the straight line through them. A sample costs the same at any
    length, and the line takes 8 bytes for each sample that it holds.

    From one tick up it has no feedthrough, and so may close a loop. If nothing else in the loop
    sets the size of a vector, give `initial` as one, or give `channels`.

    :param clock: a sample time in s, or a clock
    :param seconds: the delay, in s
    :param initial: the input before the first sample, in its unit; a number, or one a channel
    """

    nin = 1
    nout = 1
    inlabels = ("u",)
    outlabels = ("y",)
    takes_vectors = True

    seconds: float = parameter(at_least=0)
    initial: Any = parameter(0.0, rule=_number_or_vector)

    def __init__(self, *arguments: Any, **blockargs: Any) -> None:
        initial = arguments[2] if len(arguments) > 2 else blockargs.get("initial")
        if isinstance(initial, list | tuple | np.ndarray) and np.size(initial):
            blockargs.setdefault("channels", np.size(initial))
        super().__init__(*arguments, **blockargs)

    @property
    def delay(self) -> float:
        """In s."""
        return self.seconds

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        feedthrough = in_samples(given["seconds"], self.T) < 1
        if feedthrough != self.feedthrough and self.bd.compiled and "seconds" in vars(self):
            side = "under" if self.feedthrough else "of at least"
            raise ValueError(
                f"the diagram was compiled for a delay {side} one tick; keep it so, or make a new"
                " block"
            )
        return given | {"feedthrough": feedthrough}

    def begin(self) -> None:
        if np.size(self.initial) not in (1, self.channels):
            raise ValueError(
                f"initial has {np.size(self.initial)} values; give one, or {self.channels}"
            )
        self.before = float(np.resize(self.initial, self.channels)[self.channel])
        # Without feedthrough, one sample of the delay comes from the block's base.
        length = in_samples(self.seconds, self.dt) - (not self.feedthrough)
        self.line = FractionalDelay(length, self.before)

    @hook
    def first_output(self, u: float) -> float:
        return self.before

    def step(self, u: float) -> float:
        return self.line.step(u)
