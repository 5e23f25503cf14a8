"""One signal, 500 samples a second, and a way to write it in any layout of text."""

import numpy as np
import pytest
from reading.signals import sine, table

TIME = np.arange(300) / 500
SIGNAL = sine(23 * TIME).round(4)


def write(header, row):
    rows = [
        row.format(
            n=n,
            t=t,
            ms=2 * n,
            us=2000 * n,
            late_s=(2 * n + 700) // 1000,
            late_ms=(2 * n + 700) % 1000,
            y=y,
            other=round(np.cos(n), 3),
            comma=str(y).replace(".", ","),
            fortran=f"{y:.5E}".replace("E", "D"),
        )
        for n, (t, y) in enumerate(zip(TIME, SIGNAL, strict=True))
    ]
    return table(header, rows)


def assert_is_signal(recording, count=None):
    assert recording.rate == pytest.approx(500, rel=1e-6)
    assert recording.samples == pytest.approx(SIGNAL[:count], abs=1e-9)
