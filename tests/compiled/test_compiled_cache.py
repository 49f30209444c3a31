"""A cache that is damaged, or cannot be written, costs nothing but compiling again."""

import os
import runpy
import shutil

import numba
import pytest

from iesenv.compiled import clock_without_compiling

SOURCE = """
from iesenv.compiled import entry

@entry
def twice(x):
    return 2 * x
"""


@pytest.fixture
def new_run(tmp_path, monkeypatch):
    """Gives the function as a new process would have it, with its cache in `tmp_path/cache`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "source.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "source.py"), run_name=__name__)["twice"]


def was_compiled(function, argument=21):
    assert function(argument) == 2 * argument
    return not function.stats.cache_hits


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda x: x[: len(x) // 2], lambda x: b"", flip_a_bit])
def test_a_damaged_file_is_compiled_again_and_replaced(new_run, tmp_path, damage):
    assert was_compiled(new_run())
    assert not was_compiled(new_run())
    (file,) = (tmp_path / "cache").rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert was_compiled(new_run())
    assert not was_compiled(new_run())


DEPENDENT = """
import numpy as np
from iesenv.compiled import entry, kernel

FACTOR = 2
STEPS = np.array([0, 10])

@kernel
def inner(x):
    return FACTOR * x + STEPS[1]  # a comment

@entry
def twice(x):
    return inner(x)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "result"),
    [("= 2", "= 3", 13), ("10]", "20]", 22), ("x + S", "x - S", -8), ("[1]", "[0]", 2)],
)
def test_a_change_to_what_an_entry_uses_compiles_it_again(new_run, tmp_path, old, new, result):
    source = tmp_path / "source.py"
    source.write_text(DEPENDENT)
    assert new_run()(1) == 12
    source.write_text(DEPENDENT.replace(old, new))
    assert new_run()(1) == result
    source.write_text("\n\n" + DEPENDENT.replace("a comment", "another"))
    unchanged = new_run()
    assert unchanged(1) == 12 and unchanged.stats.cache_hits


def test_two_runs_that_compile_other_signatures_keep_both(new_run):
    first, second = new_run(), new_run()
    assert was_compiled(first, 21) and was_compiled(second, 0.25)
    assert not was_compiled(new_run(), 21) and not was_compiled(new_run(), 0.25)


def test_a_full_disk_leaves_nothing_behind(new_run, tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    function = new_run()
    monkeypatch.setattr(os, "replace", full)
    assert was_compiled(function)
    assert [path for path in (tmp_path / "cache").rglob("*") if path.is_file()] == []


def test_a_folder_that_can_no_longer_be_written_is_no_error(new_run, tmp_path):
    function = new_run()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert was_compiled(function)


def test_the_clock_for_decisions_stands_still_while_compiling(new_run, monkeypatch):
    from iesenv.compiled import jit

    function, now = new_run(), [0.0]

    class SlowCompiler(numba.core.event.Listener):
        def on_start(self, event):
            now[0] += 100

        def on_end(self, event):
            pass

    monkeypatch.setattr(jit, "time", type("Time", (), {"perf_counter": lambda: now[0]}))
    began = clock_without_compiling()
    with numba.core.event.install_listener("numba:compile", SlowCompiler()):
        function(1)
    now[0] += 3
    assert now[0] > 100
    assert clock_without_compiling() - began == pytest.approx(3)
