"""Samples that were measured elsewhere."""

from typing import Any

import numpy as np

from bdfreq import StepBlock, hook, parameter


def _series(recording: Any) -> Any:
    # What `bdfreq.read` returns holds its samples; those of a long file stay on disk.
    samples = getattr(recording, "samples", recording)
    try:
        probe = np.asarray(samples if isinstance(samples, list | tuple) else samples[:1])
    except (TypeError, IndexError, KeyError, ValueError):
        probe = np.empty(0)
    if probe.ndim != 1 or probe.size == 0 or probe.dtype.kind not in "fiub":
        raise ValueError("a 1-D array of real numbers, with at least one")
    return recording


class Recording(StepBlock):
    """Source that plays an array: sample i, counted from 1, comes out at t = i dt.

    Give the clock a period of frame / rate, and run for `duration` seconds. The last frame is
    filled up with the last sample. A tick after that is an error, and so is a NaN.

    :param clock: the time between ticks in s, or a clock
    :param samples: a 1-D array in the signal's unit, or what ``bdfreq.read`` returned
    :param frame: samples a tick; dt is the clock's period over this
    """

    nin = 0
    nout = 1
    outlabels = ("y",)

    samples: Any = parameter(rule=_series)
    frame: int = parameter(1, at_least=1, whole=True, fixed=True)

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        recording = given["samples"]
        self._rate = getattr(recording, "rate", None)
        return given | {"samples": getattr(recording, "samples", recording)}

    @property
    def duration(self) -> float:
        """The time of the tick that carries the last sample, in s."""
        return float(-(-len(self.samples) // self.frame) * self.T + self.clock_offset)

    def begin(self) -> None:
        if self._rate is not None and abs(self._rate * self.dt - 1) > 1e-9:
            raise ValueError(
                f"the recording has {self._rate:g} samples a second, but the clock plays "
                f"{1 / self.dt:g}; give the clock a period of frame / rate"
            )

    @hook
    def draw_samples(self, first: int, count: int) -> np.ndarray:
        part = self.samples[first : first + count]
        y = np.array(part, dtype=float)
        y[np.ma.getmask(part)] = np.nan
        if len(y) < count:
            y = np.pad(y, (0, -len(y) % self.frame), mode="edge")
            y = np.append(y, np.full(count - len(y), np.nan))
        return y

    @hook
    def explain_fault(self, sample: int) -> str:
        if sample < len(self.samples):
            return f"samples[{sample}] is NaN or infinite; remove or fill it"
        return (
            f"the run goes past its {len(self.samples)} samples; "
            f"run for at most T = {self.duration:.12g} s, the block's duration"
        )
