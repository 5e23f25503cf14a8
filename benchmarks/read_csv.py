"""Time and memory of reading a large CSV file, against pandas.read_csv in the same run.

    python benchmarks/read_csv.py [--rows 10000000] [--layout plain ...]

Exits with 1 if the plain layout takes over 3 times what pandas takes, or if time or memory
a row grows by more than half from a quarter of the rows to all of them. Needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import in_fresh_process, peak_memory, seconds

import bdfreq

RATE = 48_000.0  # Hz
LAYOUTS = ("plain", "decimal-comma", "holes", "jitter", "dates")
MOST_TIME = 3.0  # times that of pandas
MOST_GROWTH = 1.5


def write(path: Path, rows: int, layout: str) -> None:
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("Time (s);U (V)\n" if layout == "decimal-comma" else "Time (s),U (V)\n")
        for first in range(0, rows, 100_000):
            beats = np.arange(first, min(first + 100_000, rows), dtype=np.float64)
            if layout == "holes":
                beats = beats[beats % 5000 != 2500]
            elif layout == "jitter":
                beats += random.uniform(-0.2, 0.2, len(beats))
            values = (1 + np.sin(2 * np.pi * 50 * beats / RATE)).tolist()
            stamps = [f"{seconds:.8f}" for seconds in (beats / RATE).tolist()]
            if layout == "dates":
                since = (beats / RATE * 1e6).astype("timedelta64[us]")
                stamps = (np.datetime64("2025-03-04") + since).astype(str).tolist()
            text = "".join(f"{t},{y:.5f}\n" for t, y in zip(stamps, values, strict=True))
            if layout == "decimal-comma":
                text = text.replace(",", ";").replace(".", ",")
            file.write(text)


def measure(reader: str, path: Path, layout: str) -> tuple[float, float]:
    """The best of two times in s, and the memory in bytes that one read takes."""

    def read() -> None:
        if reader == "bdfreq":
            found = bdfreq.read(path).rate
            assert abs(found / RATE - 1) < 1e-4, found
        elif layout == "decimal-comma":
            pd.read_csv(path, sep=";", decimal=",")
        else:
            pd.read_csv(path, parse_dates=[0] if layout == "dates" else False)

    before = peak_memory()
    first = seconds(read)
    memory = peak_memory() - before
    return min(first, seconds(read)), memory


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10**7)
    parser.add_argument("--layout", nargs="+", choices=LAYOUTS, default=["plain"])
    options = parser.parse_args()
    passed = True
    print(f"{'layout':14}{'rows':>12}{'bdfreq s':>10}{'pandas s':>10}{'ratio':>7}{'bytes/row':>11}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.csv")
        for layout in options.layout:
            costs = []
            for rows in (options.rows // 4, options.rows):
                in_fresh_process(write, path, rows, layout)
                ours, memory = in_fresh_process(measure, "bdfreq", path, layout)
                theirs, _ = in_fresh_process(measure, "pandas", path, layout)
                costs.append(np.array([ours, memory]) / rows)
                print(
                    f"{layout:14}{rows:12,}{ours:10.2f}{theirs:10.2f}"
                    f"{ours / theirs:7.2f}{memory / rows:11.0f}"
                )
            growth = costs[1] / costs[0]
            print(f"{'':14}growth a row: time {growth[0]:.2f}, memory {growth[1]:.2f}", flush=True)
            passed &= growth.max() <= MOST_GROWTH
            passed &= layout != "plain" or ours <= MOST_TIME * theirs
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
