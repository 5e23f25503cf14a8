"""Reading one channel of a recording from the file that an instrument saved.

``reader`` runs three stages: ``formats`` brings a file to tables, ``tables`` parses text and picks
the signal's column, and ``timebase`` finds when it was sampled and makes it even.
"""

from bdfreq._reading.reader import read
from bdfreq._reading.recording import DiskSamples, Recording, RecordingError, Stretch

__all__ = ["DiskSamples", "Recording", "RecordingError", "Stretch", "read"]
