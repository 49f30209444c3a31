"""Tasks that workers can import, which note each call and misbehave on request."""

import os
import subprocess
import sys
import threading
import time

import psutil

from iesenv import InputError

LOCK = threading.Lock()


def square(folder, n, trouble=None):
    with open(folder / "log", "a") as log:
        print(n, file=log)
    what = (trouble or {}).get(n, "")
    if what.endswith(" once") and (folder / "log").read_text().split().count(str(n)) == 1:
        what = what.removesuffix(" once")
    if what == "die":
        psutil.Process().kill()
    elif what == "hang":
        (folder / f"hanging-{os.getppid()}").touch()
        time.sleep(600)
    elif what == "refuse":
        raise InputError(f"case.yaml: loads[{n}]: is wrong. Mend it.")
    return n * n


def meet(folder, n):
    """Returns the process's id, once two tasks are running at the same time."""
    (folder / str(n)).mkdir(parents=True)
    wait_for(lambda: len(list(folder.iterdir())) == 2)
    return os.getpid()


def take_log(folder):
    """The items computed since the last call."""
    log = folder / "log"
    found = sorted(map(int, log.read_text().split())) if log.exists() else []
    log.unlink(missing_ok=True)
    return found


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def lock_is_held(n):
    return LOCK.locked()


def wait_for_program(folder, n):
    """Starts a program that sleeps, and names a file after its process id."""
    with subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"]) as program:
        (folder / str(program.pid)).touch()


class SlowToLoad:
    """Returns its item at once, but is slow to unpickle, like a task with heavy imports."""

    def __init__(self, seconds):
        self.seconds = seconds

    def __setstate__(self, state):
        time.sleep(state["seconds"])

    def __call__(self, n):
        return n
