"""The batch runner on this machine: equal results, resuming, lost workers and errors."""

import importlib
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import partial

import numpy as np
import psutil
import pytest

from analysis import tasks
from iesenv import InputError
from iesenv.analysis.batch import BatchError, Runner, job, stop_workers


@pytest.fixture(scope="module", autouse=True)
def _no_workers_left():
    yield
    stop_workers()


@pytest.mark.slow
def test_results_are_in_order_and_the_same_fresh_stored_or_from_workers(tmp_path):
    items = [5, 3, 3, 0]
    expected = [{"pair": [n, n * n], "third": n / 3, "bound": -float("inf")} for n in items]

    def task(n):
        print("noise on standard output")
        return {"pair": (n, np.int64(n) ** 2), "third": n / 3, "bound": -np.inf}

    stored = Runner(store=tmp_path)
    for runner in (Runner(), Runner(workers=2), stored, stored):
        assert runner.map(task, items, "squares", "") == expected
        assert runner.map(task, [], "squares", "") == []


def test_two_workers_run_at_once_and_serve_the_next_map_too(tmp_path):
    first, second = (
        set(Runner(workers=2).map(partial(tasks.meet, tmp_path / name), [0, 1], "meet", ""))
        for name in "ab"
    )
    assert first == second
    assert len(first - {os.getpid()}) == 2


def test_only_missing_damaged_and_outdated_results_are_computed(tmp_path, monkeypatch):
    runner, task = Runner(store=tmp_path / "store"), partial(tasks.square, tmp_path)

    def computed(items, inputs="a"):
        assert runner.map(task, items, "../odd: label", inputs) == [n * n for n in items]
        return tasks.take_log(tmp_path)

    assert computed([1, 2]) == [1, 2]
    assert computed([1, 2, 3]) == [3]
    files = {json.loads(p.read_text())["item"]: p for p in runner.store.rglob("*") if p.is_file()}
    assert json.loads(files[3].read_text()) == {
        "format": "iesenv-task",
        "version": 1,
        "item": 3,
        "result": 9,
    }
    files[1].write_text(files[1].read_text()[:20])
    files[2].write_text(files[2].read_text().replace('"version": 1', '"version": 2'))
    assert computed([1, 2, 3]) == [1, 2]
    assert computed([1], inputs="b") == [1]
    monkeypatch.setattr(job, "installation", lambda: "another release")
    assert computed([1]) == [1]


def test_the_installation_fingerprint_follows_code_and_data(tmp_path, monkeypatch):
    monkeypatch.setattr(job, "_own_folders", lambda: [tmp_path])
    seen = set()
    for name, text in [("a.py", "1"), ("a.py", "2"), ("case.yaml", "1"), ("weights.npz", "1")]:
        (tmp_path / name).write_text(text)
        seen.add(job.installation.__wrapped__())
    assert len(seen) == 4


def test_a_redefined_notebook_function_does_not_get_the_old_results(tmp_path):
    for factor in (2, 3):
        cell = {"__name__": "notebook"}
        exec(f"def task(n): return n * {factor}", cell)
        assert Runner(store=tmp_path).map(cell["task"], [5], "cell", "") == [5 * factor]


@pytest.mark.slow
def test_editing_a_users_module_renews_its_results_and_the_workers(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_task.py").write_text("from my_factor import K\ndef task(n): return n * K")
    runner = Runner(workers=2, store=tmp_path / "store")
    for factor in (2, 30):
        (tmp_path / "my_factor.py").write_text(f"K = {factor}")
        task = importlib.import_module("my_task").task
        assert runner.map(task, [5], "mine", "") == [5 * factor]
        assert runner.map(abs, [-5], "not mine", "") == [5]
        del sys.modules["my_task"], sys.modules["my_factor"]
    assert len(list(runner.store.glob("mine-*"))) == 2
    assert len(list(runner.store.glob("not-mine-*"))) == 1


@pytest.mark.slow
def test_a_task_whose_worker_dies_once_is_run_again(tmp_path):
    task = partial(tasks.square, tmp_path, trouble={2: "die once"})
    assert Runner(workers=2).map(task, range(5), "t", "") == [0, 1, 4, 9, 16]
    assert tasks.take_log(tmp_path) == [0, 1, 2, 2, 3, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trouble", "timeout", "reason"),
    [("die", None, "2: its worker died with status -9"), ("hang", 1.0, "2: ran over 1 s")],
)
def test_a_lost_task_is_named_and_all_others_are_kept(tmp_path, trouble, timeout, reason):
    runner = Runner(workers=2, store=tmp_path / "store", timeout=timeout)
    with pytest.raises(BatchError, match=reason):
        runner.map(partial(tasks.square, tmp_path, trouble={2: trouble}), range(5), "t", "")
    tasks.take_log(tmp_path)
    resumed = Runner(store=runner.store).map(partial(tasks.square, tmp_path), range(5), "t", "")
    assert resumed == [0, 1, 4, 9, 16]
    assert tasks.take_log(tmp_path) == [2]


@pytest.mark.slow
def test_an_error_arrives_as_itself_and_ends_the_tasks_that_are_running(tmp_path):
    task = partial(tasks.square, tmp_path, trouble={0: "hang", 2: "refuse"})
    with pytest.raises(InputError) as caught:
        Runner(workers=2, store=tmp_path / "store").map(task, range(3), "t", "")
    assert str(caught.value) == "case.yaml: loads[2]: is wrong. Mend it."
    assert caught.value.__notes__ == ["In the task 't', on item 2."]
    assert "tasks.py" in str(caught.value.__cause__)
    assert [json.loads(p.read_text())["item"] for p in tmp_path.glob("store/*/*")] == [1]


def test_an_error_that_cannot_be_pickled_still_arrives():
    def task(n):
        raise ValueError("bad lock", threading.Lock())

    with pytest.raises(RuntimeError, match=r"ValueError.*bad lock"):
        Runner(workers=2).map(task, [0], "t", "")


def test_bad_settings_tasks_and_results_are_explained(tmp_path):
    for settings in ({"workers": 0}, {"workers": 1.5}, {"timeout": 0}, {"timeout": float("nan")}):
        with pytest.raises(InputError, match=next(iter(settings))):
            Runner(**settings)
    lock = threading.Lock()
    assert Runner(store=tmp_path).map(lambda _: lock.locked(), [0], "t", "") == [False]
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        Runner(workers=2).map(lambda _: lock.locked(), [0], "t", "")
    with pytest.raises(InputError, match="result is not JSON data: it holds a set"):
        Runner().map(lambda n: {n}, [0], "t", "")


def test_progress_goes_to_standard_error_and_counts_what_was_stored(tmp_path, capsys):
    Runner(store=tmp_path).map(abs, [1], "[agent]", "")
    assert capsys.readouterr() == ("", "")
    Runner(store=tmp_path, progress=True).map(abs, [1, 2, 3], "[agent]", "")
    out, err = capsys.readouterr()
    assert not out
    assert "[agent] (1 stored)" in err
    assert "3/3" in err


SCRIPT = """
import json, pathlib, time
from iesenv.analysis.batch import Runner

def task(n):
    with open("log", "a") as log:
        print(n, file=log)
    while n >= 3 and pathlib.Path("hold").exists():
        time.sleep(0.05)
    return n * n

print(json.dumps(Runner(workers=2, store=pathlib.Path("store")).map(task, range(6), "t", "")))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_killed_script_leaves_no_workers_and_resumes(tmp_path, how):
    (tmp_path / "study.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    (tmp_path / "log").touch()
    command = [sys.executable, "study.py"]
    interruptible = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with psutil.Popen(command, cwd=tmp_path, preexec_fn=interruptible) as run:
        try:
            tasks.wait_for(lambda: len((tmp_path / "log").read_text().split()) == 5)
            workers = run.children()
        finally:
            run.send_signal(getattr(signal, how))
    assert len(workers) == 2
    tasks.wait_for(lambda: not any(map(tasks.is_alive, workers)))
    assert tasks.take_log(tmp_path) == [0, 1, 2, 3, 4]
    (tmp_path / "hold").unlink()
    assert json.loads(subprocess.check_output(command, cwd=tmp_path)) == [0, 1, 4, 9, 16, 25]
    assert tasks.take_log(tmp_path) == [3, 4, 5]


SOLVER = """
import highspy

def task(n):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 4)
    highs.setOptionValue("presolve", "off")
    x, y = highs.addIntegral(ub=10), highs.addIntegral(ub=10)
    highs.addConstrs(6 * x + 4 * y <= 24, x + 2 * y <= 6)
    highs.maximize(5 * x + 4 * y)
    return round(highs.getObjectiveValue())
"""
NETWORK = """
import torch

def task(n):
    torch.set_num_threads(2)
    return int(torch.ones(1_000_000).add(19).max())
"""
HERE_THEN_IN_A_WORKER = """
from iesenv.analysis.batch import Runner

print(task(0), *Runner(workers=2).map(task, [0], "t", ""))
"""


@pytest.mark.slow
@pytest.mark.parametrize("library", ["highspy", "torch"])
def test_workers_run_after_the_caller_has_computed_on_several_threads(library):
    """A fork of the calling thread hangs. No timeout is set, as a second try would hide that."""
    pytest.importorskip(library)
    script = {"highspy": SOLVER, "torch": NETWORK}[library]
    command = [sys.executable, "-c", script + HERE_THEN_IN_A_WORKER]
    printed = subprocess.check_output(command, timeout=180)
    assert printed.split() == [b"20", b"20"]


@pytest.mark.slow
def test_loading_a_task_is_no_part_of_its_time():
    assert Runner(timeout=1.0).map(tasks.SlowToLoad(1.5), [3], "t", "") == [3]


@pytest.mark.slow
def test_an_overrun_also_ends_the_programs_that_the_task_started(tmp_path):
    with pytest.raises(BatchError, match="ran over 1 s"):
        Runner(timeout=1.0).map(partial(tasks.wait_for_program, tmp_path), [0], "t", "")
    programs = [int(path.name) for path in tmp_path.iterdir()]
    assert programs
    for pid in programs:
        with suppress(psutil.NoSuchProcess):
            program = psutil.Process(pid)
            tasks.wait_for(lambda program=program: not tasks.is_alive(program))


@pytest.mark.slow
def test_a_worker_that_dies_between_maps_is_replaced():
    runner = Runner(workers=2)
    (pid,) = runner.map(lambda _: os.getpid(), [0], "t", "")
    worker = psutil.Process(pid)
    worker.kill()
    tasks.wait_for(lambda: not tasks.is_alive(worker))
    assert runner.map(abs, [-1, -2, -3], "t", "") == [1, 2, 3]


@pytest.mark.slow
def test_a_worker_inherits_no_lock_that_the_caller_holds():
    stop_workers()
    with tasks.LOCK:
        assert Runner(workers=2).map(tasks.lock_is_held, [0], "t", "") == [False]


ONE_THREAD = """
import torch
from iesenv.analysis.batch import Runner

torch.set_num_threads(2)
print(*Runner(workers=2).map(lambda _: torch.get_num_threads(), [0], "t", ""))
"""


@pytest.mark.slow
def test_a_worker_computes_on_one_thread_whatever_the_caller_does():
    pytest.importorskip("torch")
    environ = {key: value for key, value in os.environ.items() if "_NUM_THREADS" not in key}
    printed = subprocess.check_output([sys.executable, "-c", ONE_THREAD], env=environ)
    assert printed.split() == [b"1"]
