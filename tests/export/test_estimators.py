"""Exported estimators against the blocks in bdsim, on signals that the export never saw."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from block_rig import play, simulator, times
from c_rig import build, feed, needs_compiler, self_test
from numpy.testing import assert_allclose

import bdfreq
from bdfreq._export import host_run

pytestmark = needs_compiler
SLIDING = ("fixed-time", "levant", "volterra")


def grid(rate, seconds=0.6, noise=0.01, size=325.0):
    """49.3 Hz and then 50.9, with an offset, a harmonic and noise."""
    t = times(seconds, 1 / rate)
    angle = 2 * np.pi * np.cumsum(np.where(t < seconds / 2, 49.3, 50.9)) / rate
    rough = 3 * np.sin(3 * angle) + np.random.default_rng(1).standard_normal(len(t))
    return size * (0.1 + np.sin(angle) + noise * rough)


@pytest.fixture
def short_trial(monkeypatch):
    monkeypatch.setattr(host_run, "_LONG_RUN", 100_000)


@pytest.mark.parametrize("name", [it for it in bdfreq.estimators() if it not in SLIDING])
def test_double_gives_the_blocks_numbers(name, tmp_path):
    bdfreq.export_c(name, tmp_path, rate=2000, nominal=50)
    y = grid(2000)
    assert_allclose(feed(tmp_path, y)[:, 0], play(name, y, dt=1 / 2000, nominal=50), rtol=1e-11)


@pytest.mark.parametrize("name", SLIDING)
def test_a_sliding_estimator_is_upsampled_as_in_a_stream(name, tmp_path):
    bdfreq.export_c(name, tmp_path, rate=2000, nominal=50, cycles=3, amplitude=2)
    y = grid(2000, noise=0, size=2)
    live = bdfreq.stream(2000, nominal=50, estimator=name, cycles=3, amplitude=2).push(y).frequency
    known = np.isfinite(live)
    assert known[-900:].all()
    assert_allclose(feed(tmp_path, y)[known, 0] / (2 * np.pi), live[known], rtol=1e-11)
    assert self_test(tmp_path).returncode == 0


@pytest.mark.parametrize("choice", [("levant", {"m": 5, "nf": 0}), ("fixed-time", {"m": 5})])
def test_other_orders_export_too(choice, tmp_path):
    bdfreq.export_c(choice, tmp_path, rate=100, nominal=1)
    assert self_test(tmp_path).returncode == 0


@pytest.mark.parametrize("name", ["spline", "sogi-fll", "ekf"])
@pytest.mark.parametrize("rate", [1000, 48000])
@pytest.mark.filterwarnings("error")
def test_float_stays_within_a_millihertz(name, rate, tmp_path, short_trial):
    bdfreq.export_c(name, tmp_path, rate=rate, nominal=50, float32=True)
    for y in (grid(rate, 1.2), grid(rate, 1.2, noise=0, size=1e-3)):
        error = feed(tmp_path, y)[:, 0] - play(name, y, dt=1 / rate, nominal=50)
        assert np.abs(error[rate // 5 :]).max() / (2 * np.pi) < 1e-3


def test_a_carrier_in_float_does_not_drift(tmp_path, short_trial):
    bdfreq.export_c("ride-through", tmp_path, rate=1000, nominal=50, float32=True)
    y = np.sin(2 * np.pi * 50.2 * times(1000, 1e-3))
    assert_allclose(feed(tmp_path, y)[-50_000:, 0] / (2 * np.pi), 50.2, atol=1e-3, rtol=0)


@pytest.mark.parametrize(("name", "mhz"), [("epll", 0.05), ("ipdft", 2), ("ride-through", 0.5)])
def test_rounding_in_float_does_not_add_up(name, mhz, tmp_path, short_trial):
    bdfreq.export_c(name, tmp_path, rate=10_000, nominal=50, float32=True)
    t = times(500, 1e-4)
    noise = 1e-3 * np.random.default_rng(2).standard_normal(len(t))
    y = 0.1 + np.sin(2 * np.pi * (50 * t + 5 * np.sin(t / 10))) + noise
    error = feed(tmp_path, y)[:, 0] - play(name, y, dt=1e-4, nominal=50)
    assert np.abs(error[t > 1]).max() / (2 * np.pi) < mhz / 1000


def test_the_export_sees_an_error_that_a_steady_tone_would_hide(tmp_path, short_trial):
    class Period(bdfreq.EstimatorBlock):
        """Float spoils it only below nominal."""

        def begin(self):
            self.last = self.since = 0.0
            self.w = 400.0

        def step(self, y):
            self.since += self.dt
            if self.last < 0 <= y:
                self.w, self.since = 2 * np.pi / self.since, 0.0
            self.last = y
            return (self.w + 1e7) - 1e7 if self.w < 2 * np.pi * 50.1 else self.w

    with pytest.warns(UserWarning, match="mHz off its value in double"):
        bdfreq.export_c(Period, tmp_path, rate=5000, nominal=50, float32=True)


def test_float_is_refused_or_warned_of_with_its_error(tmp_path, short_trial):
    with pytest.raises(ValueError, match=r"float cannot carry this.* up to \d+ mHz off"):
        bdfreq.export_c("fixed-time", tmp_path, rate=10_000, nominal=50, float32=True)
    assert not list(tmp_path.iterdir())

    bd = simulator().blockdiagram()
    bd.TRACE(1e-3, inputs=bd.FUNCTION(lambda u: (u + 1e5) - 1e5, inputs=bd.INPORT(1)), name="lossy")
    # Floats near 1e5 lie 1 / 128 apart.
    with pytest.warns(UserWarning, match=r"lossy was up to 0\.0039\d* off"):
        bdfreq.export_c(bd, tmp_path, float32=True, rate=1000)
    assert "lossy was up to 0.0039" in (tmp_path / "estimator.h").read_text()


def test_without_a_compiler_it_exports_and_says_what_it_could_not_measure(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="was not measured"):
        patch.setattr(host_run, "host_compiler", lambda: None)
        bdfreq.export_c("sogi-fll", tmp_path, rate=1000, nominal=50, float32=True)
    assert self_test(tmp_path).returncode == 0


@pytest.mark.parametrize("float32", [False, True])
def test_the_self_test_passes_and_notices_a_wrong_gain(float32, tmp_path, short_trial):
    bdfreq.export_c("sogi-fll", tmp_path, rate=1000, nominal=50, float32=float32)
    assert "passed" in self_test(tmp_path).stdout
    source = tmp_path / "estimator.c"
    text, count = re.subn(r"\.dt = 0\.001", ".dt = 0.0010001", source.read_text())
    source.write_text(text)
    done = self_test(tmp_path)
    assert (count, done.returncode) == (1, 1)
    assert "FAILED" in done.stdout


@pytest.mark.skipif(not shutil.which("nm"), reason="there is no nm")
def test_it_has_no_global_state_and_needs_only_libm(tmp_path):
    bdfreq.export_c("ride-through", tmp_path, rate=1000, nominal=50)
    flags = ["-std=c99", "-O0", "-c", "-fno-stack-protector"]
    listing = subprocess.check_output(
        ["nm", build(tmp_path, "estimator.c", flags=flags)], text=True
    )
    symbols = [(line.split()[-2], line.split()[-1].lstrip("_")) for line in listing.splitlines()]
    assert {name for kind, name in symbols if kind == "T"} == {"estimator_init", "estimator_step"}
    assert {name for kind, name in symbols if kind == "U"} <= {"sin", "cos", "sqrt", "copysign"}
    assert not [name for kind, name in symbols if kind in "bBdDC"]


def test_the_command_writes_a_header_that_explains_itself(cli):
    status, out, errors = cli(
        *(
            "export",
            "sogi-fll:k=1.25",
            "--rate",
            4000,
            "--nominal",
            60,
            "--cycles",
            7,
            "--out",
            "a/b",
        )
    )
    assert (status, errors) == (0, "")
    assert [Path(line).name for line in out.splitlines()][:2] == ["estimator.h", "estimator.c"]
    header = Path("a/b/estimator.h").read_text()
    for fact in ("4000 Hz", "omega, in rad/s", "nominal = 60: a rough frequency, in Hz"):
        assert fact in header
    assert re.search(r"cycles = 7\b.*k = 1.25\b", header, re.DOTALL)
    assert "estimator_real estimator_step(estimator_state *state, estimator_real y);" in header
    assert "self->Gamma" in Path("a/b/estimator.c").read_text()


def test_two_exports_link_into_one_program(cli):
    for name, nominal in (("fifty", 50), ("sixty", 60)):
        flags = ("--rate", 1000, "--nominal", nominal, "--name", name, "--out", ".", "--json")
        assert json.loads(cli("export", "spline", *flags)[1])["files"][0] == f"{name}.h"
    main = "int main(void) { return fifty_selftest() + sixty_selftest(); }"
    Path("main.c").write_text(
        '#include "fifty.h"\n#include "sixty.h"\n'
        f"int fifty_selftest(void), sixty_selftest(void);\n{main}\n"
    )
    sources = ["-DFIFTY_NO_MAIN", "-DSIXTY_NO_MAIN", *map(str, Path().glob("*.c"))]
    assert subprocess.run([build(Path.cwd(), *sources)]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["splin", "--rate", 1000, "--nominal", 50], "there is no estimator 'splin'"),
        (["spline", "--rate", 1000], "needs --rate and --nominal"),
        (["spline", "--rate", 10, "--nominal", 50], "lower nominal"),
        (["spline:k=1", "--rate", 1000, "--nominal", 50], "no parameter 'k'"),
        (["spline", "--rate", 1000, "--nominal", 50, "--name", "../x"], "no name in C"),
        (["spline", "--rate", 1000, "--nominal", 50, "--name", "math"], "C's own headers"),
        (["swap.bd", "--nominal", 50], "--nominal is for an estimator"),
    ],
)
def test_the_command_refuses_with_the_cause(cli, arguments, cause):
    status, _, errors = cli("export", *arguments, "--out", "c")
    assert (status, cause in errors) == (1, True), errors
    assert not Path("c").exists()


def test_only_an_earlier_export_is_overwritten(cli):
    command = ("export", "notch", "--rate", 1000, "--nominal", 50, "--out", ".")
    assert cli(*command)[0] == cli(*command)[0] == 0
    source = Path("estimator.c")
    source.write_bytes(source.read_text().replace("\n", "\r\n").encode())  # as git may do
    assert cli(*command)[0] == 0
    for text in (source.read_text() + "/* mine */", "/* mine */", ""):
        source.write_text(text)
        assert "not an earlier export" in cli(*command)[2]
        assert source.read_text() == text


def test_a_folder_that_cannot_be_written_is_named(cli, monkeypatch):
    command = ("export", "notch", "--rate", 1000, "--nominal", 50, "--out", "mine/c")
    Path("mine").touch()
    assert "mine is not a folder" in cli(*command)[2]
    Path("mine").unlink()
    Path("mine").mkdir()
    monkeypatch.setattr("os.access", lambda *_: False)  # root may write anywhere
    assert "may not write in mine" in cli(*command)[2]
