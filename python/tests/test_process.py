"""Each test signals only processes that it started."""

import concurrent.futures
import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import ocpsolve
from ocpsolve import _process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the tests send signals, and read /proc")

ENDLESS = {"mu": np.linspace(0.05, 0.09, 200_000)}  # minutes of work


def server():
    return _process.current()._child.pid


def gone(pid):
    """Waits for a process to end."""
    for _ in range(1000):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.01)
    return False


def test_ctrl_c_stops_a_solve_and_keeps_the_process():
    model, before = ocpsolve.load("golf-bowl"), server()
    timer = threading.Timer(0.1, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        model.sweep(ENDLESS, progress=lambda _: timer.ident or timer.start())
    assert model.solve().optimal
    assert server() == before


def test_a_process_that_ignores_ctrl_c_is_replaced(cart, monkeypatch):
    monkeypatch.setattr(_process, "GRACE", 0.2)
    before = server()

    def freeze(_):
        os.kill(before, signal.SIGSTOP)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ocpsolve.load("golf-bowl").sweep(ENDLESS, progress=freeze)
    assert gone(before)
    assert cart.solve().optimal


def test_a_dead_process_is_an_error(cart):
    cart.set(d=2)
    with pytest.raises(ocpsolve.ProcessError, match="killed by signal 9"):
        ocpsolve.load("golf-bowl").sweep(ENDLESS, progress=lambda _, pid=server(): os.kill(pid, signal.SIGKILL))  # noqa: B008
    assert cart.solve().objective == pytest.approx(48)
    idle = server()
    os.kill(idle, signal.SIGKILL)
    assert gone(idle)
    with pytest.raises(ocpsolve.ProcessError):
        cart.solve()
    assert cart.solve().optimal


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(ending):
    script = """
import numpy, ocpsolve
pid = ocpsolve._process.current()._child.pid
ocpsolve.load("golf-bowl").sweep({"mu": numpy.linspace(0.05, 0.09, 200_000)}, progress=lambda _: print(pid, flush=True))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as python:
        pid = int(python.stdout.readline())
        python.send_signal(ending)
        python.wait(30)
    assert gone(pid)


def test_a_missing_program(monkeypatch):
    ocpsolve.shutdown()
    monkeypatch.setenv("OCPSOLVE_PROGRAM", "./absent")
    with pytest.raises(ocpsolve.ProcessError, match="could not be started"):
        ocpsolve.version()


def test_objects_are_released(cart):
    def held():
        gc.collect()
        return _process.current().call("release", {"handles": []})["left"]

    before = held()
    for _ in range(20):
        cart.copy().solve()
    assert held() == before


def test_progress_cannot_call_back(cart):
    with pytest.raises(ocpsolve.Error, match="busy"):
        cart.solve(progress=lambda _: cart.consts)
    assert cart.solve().optimal


def effort(model, d):
    return model.copy().set(d=d).solve().objective


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_threads_and_forks(cart):
    forks = concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
    for pool in (concurrent.futures.ThreadPoolExecutor(4), forks):
        with pool:
            assert list(pool.map(effort, [cart] * 8, range(1, 9))) == pytest.approx(12 * np.arange(1, 9) ** 2)
    assert cart.solve().optimal
