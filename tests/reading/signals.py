"""A known signal, ways to write it, and an independent measure of what was read."""

import io
import zipfile

import numpy as np
from scipy.optimize import minimize_scalar

from bdfreq import read


def sine(cycles):
    """The test signal after so many cycles."""
    return 1.5 + 2 * np.sin(2 * np.pi * np.asarray(cycles) + 0.7)


def read_text(text, *args, **options):
    return read(io.BytesIO(text.encode()), *args, **options)


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]).lstrip("\n") + "\n"


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def fitted_frequency(samples, rate):
    """The frequency in Hz of the offset and sinusoid that fit best by least squares."""
    samples = np.asarray(samples)
    padded = 8 * len(samples)
    peak = abs(np.fft.rfft(samples - samples.mean(), padded)).argmax()

    def misfit(shift):
        angle = 2 * np.pi * (peak + shift) / padded * np.arange(len(samples))
        basis = np.c_[np.sin(angle), np.cos(angle), np.ones(len(samples))]
        return np.linalg.lstsq(basis, samples, rcond=None)[1][0]

    return (peak + minimize_scalar(misfit, bounds=(-2, 2), method="bounded").x) * rate / padded


def worst_error(recording, frequency):
    """How far any sample lies from the test signal of ``frequency`` Hz at its own time."""
    return max(
        abs(
            stretch.samples
            - sine(frequency * (stretch.start + np.arange(len(stretch.samples)) / recording.rate))
        ).max()
        for stretch in recording.stretches
    )
