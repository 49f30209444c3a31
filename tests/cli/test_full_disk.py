"""A full disk ends a command in one line, and leaves no part of a result."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pandas as pd
import pytest

from iesenv.analysis.batch import Runner
from iesenv.errors import InputError
from iesenv.files import all_or_none, write_text
from iesenv.model.export import write_model
from iesenv.report.figures import new_figure, save_figure
from iesenv.report.tables import write_csv
from small_models import covering

resource = pytest.importorskip("resource")


@contextmanager
def room_for(size):
    """A limit on the size of files stands for a full disk."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


WRITERS = {
    "page.html": lambda path: write_text(path, "x" * 1000),
    "table.csv": lambda path: write_csv(path, pd.DataFrame({"x": range(1000)})),
    "figure.png": lambda path: save_figure(new_figure(4, 4), path),
    "model.lp": lambda path: write_model(covering()[0].to_pyomo(), path),
    "model.mps": lambda path: write_model(covering()[0].to_pyomo(), path),
    "store": lambda path: Runner(store=path).map(lambda n: "x" * n, [1000], "t", ""),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_does_not_fit_leaves_nothing(tmp_path, name):
    with pytest.raises(InputError, match=f"{name}.*Free some space"), room_for(200):
        WRITERS[name](tmp_path / "new" / "folder" / name)
    assert contents(tmp_path) == {}


def test_the_store_keeps_what_did_fit(tmp_path):
    runner = Runner(store=tmp_path)
    with pytest.raises(InputError, match="Free some space"), room_for(200):
        runner.map(lambda n: "x" * n, [1, 2, 1000], "t", "")
    assert len([content for content in contents(tmp_path).values() if content]) == 2


def test_ctrl_c_between_two_files_keeps_the_earlier_result(tmp_path):
    write_text(tmp_path / "first", "old")
    with pytest.raises(KeyboardInterrupt), all_or_none():
        write_text(tmp_path / "first", "new")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {tmp_path / "first": b"old"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "assess --samples 1 --wind 30",
        "restore --budget 0 --steps 1 --samples 0",
        "harden --faults 0 --budget 0 --horizon 2 --event-hour 1 --tries 0",
        "plan --limits relaxed --scenarios 1 --days 1 --fresh 0 --curve none",
        "demand --damage e17-e18 --hours 1 --segments 1",
    ],
)
def test_a_study_writes_all_its_files_or_none(cli, tmp_path, monkeypatch, line):
    """Its pictures come after its other files, and they do not fit."""
    from matplotlib.figure import Figure

    def fill_the_disk(_, path, **__):
        with room_for(10):
            path.write_bytes(bytes(1000))

    monkeypatch.setattr(Figure, "savefig", fill_the_disk)
    status, out, err = cli(*line.split(), "--out", tmp_path)
    assert (status, out) == (2, "")
    assert err.splitlines()[-1].startswith("error: ")
    assert "Free some space" in err.splitlines()[-1]
    assert {path.name for path in tmp_path.iterdir()} <= {"batch"}


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is full")
def test_output_that_does_not_fit_ends_in_one_line():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "iesenv", "list", "--json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
