"""A sweep's workers end with the process that started them."""

import os
import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and locks")

# Each worker locks a file of its own, and the system frees that when the worker ends.
SCRIPT = """
import fcntl, os
import bdfreq

def build(gain):
    lock = open(f"{os.getpid()}.starting", "w")
    fcntl.flock(lock, fcntl.LOCK_EX)
    os.rename(lock.name, f"{os.getpid()}.worker")
    while True:
        pass

bdfreq.sweep(build, {"gain": [1, 2]}, len, T=1, workers=2)
"""


def is_running(worker):
    import fcntl

    with worker.open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def comes_true(condition, seconds):
    end = time.monotonic() + seconds
    while not condition() and time.monotonic() < end:
        time.sleep(0.05)
    return condition()


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_workers_end_in_the_middle_of_a_trial(tmp_path, name):
    def running():
        return [int(worker.stem) for worker in tmp_path.glob("*.worker") if is_running(worker)]

    parent = subprocess.Popen([sys.executable, "-c", SCRIPT], cwd=tmp_path)
    try:
        assert comes_true(lambda: len(running()) == 2, 120)
        parent.send_signal(getattr(signal, name))
        assert comes_true(lambda: not running(), 20)
    finally:
        parent.kill()
        parent.wait()
        for worker in running():
            os.kill(worker, signal.SIGKILL)
