"""`bdfreq estimate` on an hour of 48 kHz WAV, with the track and the picture written.

Exits with 1 if it takes 500 MB or more, or runs at less than 200 times real time.
"""

import contextlib
import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from _measure import in_fresh_process, peak_memory, seconds

RATE, DURATION = 48_000, 3600  # Hz, s
# The tone in Hz, and the rms of the noise over its amplitude. Strong noise adds a band-pass.
CASES = ((50.02, 0.002), (50.02, 0.7), (440.3, 0.002), (1000.3, 0.002), (5000.3, 0.002))


def write(path: Path, frequency: float, noise: float) -> None:
    random = np.random.default_rng(0)
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as file:
        for second in range(DURATION):
            tone = np.sin(2 * np.pi * frequency * (second + np.arange(RATE) / RATE))
            file.write(0.05 + 0.15 * (tone + random.normal(0, noise, RATE)))


def estimate(path: Path, *more: str) -> tuple[float, float]:
    """The frequency in Hz, and the peak memory in bytes."""
    from bdfreq._cli import main

    outputs = ["--out", f"{path}.csv", "--plot", f"{path}.png"]
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        main(["estimate", str(path), "--json", *outputs, *more])
    return json.loads(printed.getvalue())["frequency_hz"], peak_memory()


def passes(path: Path, frequency: float, noise: float) -> bool:
    in_fresh_process(write, path, frequency, noise)
    in_fresh_process(estimate, path, "--stop", "10")  # compiles the kernels
    results = []
    speed = DURATION / seconds(lambda: results.append(in_fresh_process(estimate, path)))
    found, memory = results[0]
    print(
        f"{frequency} Hz, noise {noise}: found {found:.5f} Hz, "
        f"{speed:.0f} times real time, {memory / 1e6:.0f} MB"
    )
    return abs(found / frequency - 1) < 1e-4 and speed >= 200 and memory < 500e6


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        verdicts = [passes(Path(folder, "hour.wav"), *case) for case in CASES]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
