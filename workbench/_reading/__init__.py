"""Reading one channel of a recording from the file that an instrument saved.

``formats`` brings each format to a ``Table``. ``roles`` and ``channels`` pick the signal,
``timebase`` and ``clock`` find when it was sampled, and ``grid`` makes it even.
"""

from .reader import read
from .recording import Recording, RecordingError, Stretch
from .samples import DiskSamples

__all__ = ["DiskSamples", "Recording", "RecordingError", "Stretch", "read"]
