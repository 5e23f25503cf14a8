"""The ports that every differentiator has, so that one can stand in for another."""

from typing import Any

import numpy as np
from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._kernel import Frame
from ._rules import whole
from ._sampling import require_step

order = whole(4)
# Beyond this share of the signal, L dt^m leaves nothing of the higher derivatives.
_MOST_CHATTER = 1e-7


class DifferentiatorBlock(FrameBlock):
    """y in; z1 ... zm out, which estimate y and its first m - 1 derivatives."""

    _blockclass = "sampled"
    inlabels = ("y",)
    _fixed = ("m",)

    m: int

    def __init__(self, clock: Clock, m: int, **blockargs: Any) -> None:
        try:
            count = order(m)
        except ValueError:
            count = 4  # the subclass reports it, once the block has a name
        super().__init__(clock, nout=count, onames=[f"z{i + 1}" for i in range(count)], **blockargs)

    def _require_small_chatter(self, y: Frame, last_gain: float) -> None:
        """A sliding mode chatters by about last_gain dt^m. Only the signal says if that is small.

        A signal may start quietly, so the verdict waits for the run's last tick.
        """
        if self._count == 0:
            self._peak = 0.0
        if last_gain * self.dt**self.m > _MOST_CHATTER * self._peak:
            self._peak = max(self._peak, float(np.abs(y).max()))
            if self._peak > 0 and self._ticker is not None and self._ticker.is_last():
                longest = (_MOST_CHATTER * self._peak / float(last_gain)) ** (1 / self.m)
                require_step(self.dt, longest, f"lower L to suit a signal of {self._peak:.3g}")
