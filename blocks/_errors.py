"""What blocks raise and warn."""

from bdsim.exceptions import BDSimError


class BlockError(BDSimError, ValueError):
    """A block cannot do what was asked. The message names the block, the cause and the cure."""

    reason = ""
    """The cause and the cure, without the block's name."""


class RangeWarning(UserWarning):
    """A block's input lies outside the range of frequencies that the block can tell apart."""
