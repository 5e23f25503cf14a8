"""The ports that every differentiator has, so that one can stand in for another."""

from typing import Any

from bdsim.components import Clock

from ._frame_block import FrameBlock
from ._rules import whole

order = whole(4)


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
