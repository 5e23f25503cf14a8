import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=15,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of third-party recordings, which the project may not hold."""
    folder = os.environ.get("BDFREQ_RECORDINGS")
    if not folder:
        pytest.skip("BDFREQ_RECORDINGS does not name the folder of real recordings")
    return Path(folder)


@pytest.fixture(autouse=True)
def no_notice_of_a_long_compile(monkeypatch):
    """Or what a test prints would depend on the machine's speed."""
    monkeypatch.setattr("bdfreq._engine.compiler.program._LONG_COMPILE_S", 1e6)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `bdfreq` in an empty folder, and return its status, output and error output."""
    from bdfreq._cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
