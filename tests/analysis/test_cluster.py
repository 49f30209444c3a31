"""A real Dask scheduler with two worker processes, on loopback and without a dashboard."""

import json
import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dask
import psutil
import pytest
from distributed import LocalCluster

from analysis import tasks
from iesenv import InputError
from iesenv.analysis.batch import BatchError, Runner, cluster, stop_workers

AGENT = """
from iesenv.env.actions import Command

def policy(observation, env):
    command = Command.passive(env.unwrapped.network)
    command.switching[:] = True
    return env.unwrapped.view.encode(command)
"""


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, memory_limit=0
    ) as local:
        yield local.scheduler_address
    stop_workers()


@pytest.mark.slow
def test_both_workers_take_part_and_all_listen_on_loopback_only(scheduler, tmp_path):
    pids = Runner(scheduler=scheduler).map(partial(tasks.meet, tmp_path / "m"), [0, 1], "t", "")
    dask_workers = {psutil.Process(pid).parent() for pid in pids}
    assert len(dask_workers) == 2
    sockets = [s for p in (*dask_workers, psutil.Process()) for s in p.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.slow
def test_evaluation_is_the_same_from_one_worker_two_workers_and_dask(
    scheduler, cli_json, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "tie_closer.py").write_text(AGENT)
    cli_json("generate", "--buses", 12, "--gas-nodes", 2, "--heat-nodes", 2, "--out", "small.yaml")
    agents = "random,priority,tie_closer:policy"
    study = ["evaluate", "small.yaml", "--agents", agents, "--episodes", 3, "--time-limit", 600]
    found = []
    for i, where in enumerate([("--workers", 1), ("--workers", 2), ("--scheduler", scheduler)]):
        cli_json(*study, "--out", i, *where)
        text = (tmp_path / str(i) / "evaluation.json").read_text()
        found.append(json.loads(text, object_hook=_without_times))
    del sys.modules["tie_closer"]
    assert found[0] == found[1] == found[2]
    assert len({agent["cost"] for agent in found[0]["agents"].values()}) == 3


def _without_times(data):
    return {key: value for key, value in data.items() if key not in ("decision_ms", "seconds")}


@pytest.mark.slow
def test_a_task_is_run_again_when_its_dask_worker_is_killed(scheduler, tmp_path):
    task = partial(tasks.square, tmp_path, trouble={1: "hang once"})
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(Runner(scheduler=scheduler).map, task, range(4), "t", "")
        (marker,) = tasks.wait_for(lambda: list(tmp_path.glob("hanging-*")))
        psutil.Process(int(marker.name.removeprefix("hanging-"))).kill()
        assert running.result() == [0, 1, 4, 9]
    assert tasks.take_log(tmp_path).count(1) == 2


@pytest.mark.slow
def test_an_overrun_on_the_cluster_is_named_and_the_run_resumes_here(scheduler, tmp_path):
    runner = Runner(scheduler=scheduler, store=tmp_path / "store", timeout=1.0)
    with pytest.raises(BatchError, match="1: ran over 1 s"):
        runner.map(partial(tasks.square, tmp_path, trouble={1: "hang"}), range(3), "t", "")
    tasks.take_log(tmp_path)
    resumed = Runner(store=runner.store).map(partial(tasks.square, tmp_path), range(3), "t", "")
    assert (resumed, tasks.take_log(tmp_path)) == ([0, 1, 4], [1])


@pytest.mark.slow
def test_errors_come_through_and_environment_variables_stay_here(scheduler, tmp_path, monkeypatch):
    runner = Runner(scheduler=scheduler)
    with pytest.raises(InputError, match=r"loads\[1\]: is wrong"):
        runner.map(partial(tasks.square, tmp_path, trouble={1: "refuse"}), range(3), "t", "")
    monkeypatch.setenv("IESENV_TEST_VALUE", "here")
    assert runner.map(os.getenv, ["IESENV_TEST_VALUE"], "t", "") == [None]
    assert Runner(workers=2).map(os.getenv, ["IESENV_TEST_VALUE"], "t", "") == ["here"]


def test_a_cluster_with_another_release_is_refused(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "installation", lambda: "another release")
    with pytest.raises(BatchError, match="A worker has another iesenv"):
        Runner(scheduler=scheduler).map(abs, [1], "t", "")


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_explained():
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="scheduler: cannot reach"):
            Runner(scheduler=address).map(abs, [1], "t", "")
