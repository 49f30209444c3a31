"""Ctrl-C stops a solve, and ends a command cleanly."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from iesenv.model import interruptible
from small_models import covering, market_split, packing

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
#: Where a solve that is not stopped ends by itself, with another status.
NODES = 100_000


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@contextmanager
def ctrl_c_in_a_solve(handler=signal.default_int_handler):
    def press():
        wait_for(interruptible.any_running)
        os.kill(os.getpid(), signal.SIGINT)

    usual = signal.signal(signal.SIGINT, handler)
    threading.Thread(target=press, daemon=True).start()
    try:
        yield
        assert signal.getsignal(signal.SIGINT) is handler
    finally:
        signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize("build", [market_split, lambda: packing(3000, 10)], ids=["MILP", "LP"])
def test_ctrl_c_stops_a_solve_and_leaves_the_solver_usable(build):
    solver = build().prepare(mip_max_nodes=NODES, time_limit=500.0)
    with ctrl_c_in_a_solve(), pytest.raises(KeyboardInterrupt):
        solver.run()
    assert solver.failure == "Time limit reached"
    assert solver.highs.getOptionValue("time_limit")[1] == 500
    assert not interruptible.any_running()
    solver.configure(mip_max_nodes=1, simplex_iteration_limit=5)
    assert solver.run() == "limit"
    assert solver.failure != "Time limit reached"


@pytest.mark.slow
def test_a_users_handler_that_does_not_raise_changes_no_result():
    model = market_split()
    calls = []
    with ctrl_c_in_a_solve(lambda *_: calls.append(interruptible.any_running())):
        disturbed = model.solve(mip_max_nodes=300)
    with ThreadPoolExecutor(1) as thread:  # where HiGHS is called directly
        plain = thread.submit(model.solve, mip_max_nodes=300).result()
    assert calls == [True]
    assert (disturbed.cost, disturbed.bound) == (plain.cost, plain.bound)
    assert disturbed.x.tolist() == plain.x.tolist()


def test_a_small_lp_starts_no_thread(monkeypatch):
    monkeypatch.setattr(threading, "Thread", None)
    assert covering(binary=False)[0].solve().status == "optimal"


@pytest.mark.slow
def test_work_that_ignores_the_request_to_stop_does_not_hold_up_ctrl_c():
    release = threading.Event()
    call = interruptible.Call(lambda: release.wait(300), lambda: None)
    with ctrl_c_in_a_solve(), pytest.raises(KeyboardInterrupt):
        call.run()
    assert interruptible.any_running()
    release.set()
    call.end()
    assert not interruptible.any_running()


def test_an_error_in_the_work_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        interruptible.Call(lambda: 1 / 0, lambda: None).run()


#: The real command line, with a study that says when it has got to where Ctrl-C should find it.
COMMAND = """
import pathlib, signal, sys, time
import iesenv_baselines.restoration
from iesenv.cli import main
from iesenv.files import scratch_folder
from iesenv.model.interruptible import Call

def hold():
    pathlib.Path("ready").touch()
    while pathlib.Path("hold").exists():
        time.sleep(0.02)

def task(n):
    with open("log", "a") as log, scratch_folder():
        print(n, file=log, flush=True)
        if n == 2:
            hold()
    return n

def study(*_, runner, **__):
    if sys.argv[1] == "solver":
        Call(hold, lambda: None).run()
    runner.map(task, range(3), "t", "")
    sys.exit(0)

iesenv_baselines.restoration.restore = study
signal.signal(signal.SIGINT, signal.default_int_handler)
main(["restore", "--out", "out", "--task-timeout", "300"])
"""


@pytest.mark.slow
@pytest.mark.parametrize("where", ["solver", "worker"])
def test_a_command_ends_with_one_line_and_leaves_nothing_behind(tmp_path, where):
    (tmp_path / "hold").touch()
    (tmp_path / "temp").mkdir()
    command = [sys.executable, "-c", COMMAND, where]
    place = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path / "temp")}}
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True, **place) as run:
        try:
            wait_for(lambda: (tmp_path / "ready").exists() or run.poll() is not None)
            workers = run.children()
            run.send_signal(signal.SIGINT)
            printed = run.communicate(timeout=120)[1]
        finally:
            (tmp_path / "hold").unlink()
    assert run.returncode == 130
    assert [line for line in printed.splitlines() if not line.startswith("t ")] == ["Interrupted."]
    assert len(workers) == (where == "worker")
    assert not any(worker.is_running() for worker in workers)
    assert not list((tmp_path / "temp").iterdir())
    assert not list(Path(tmp_path, "out").rglob(".*"))
    if where == "worker":
        subprocess.run(command, check=True, capture_output=True, **place)
        assert (tmp_path / "log").read_text().split() == ["0", "1", "2", "2"]
