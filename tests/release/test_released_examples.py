"""The Python examples of each release's manual still run."""

import inspect
import pkgutil

import pytest

from iesenv.analysis.batch import stop_workers
from release.examples import doctest_failures, examples_in, run_examples, statements, still_to_run
from release.recorded import HERE, each_once

STANDING = {code for blocks in examples_in(HERE.parents[1]).values() for code in blocks}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    stop_workers()


@pytest.mark.slow
@pytest.mark.parametrize(("release", "page", "recorded"), each_once("examples.json"))
def test_a_released_page_still_runs(release, page, recorded):
    blocks = still_to_run(["\n".join(lines) + "\n" for lines in recorded], STANDING)
    if not blocks:
        pytest.skip("its examples stand in today's manual, which is tested itself")
    run_examples(page, blocks)


@pytest.mark.parametrize(("release", "path", "recorded"), each_once("doctests.json"))
def test_an_example_of_the_api_page_prints_the_same(release, path, recorded):
    text = "\n".join(recorded) + "\n"
    assert statements(text)
    if statements(text) == statements(inspect.getdoc(pkgutil.resolve_name(path)) or ""):
        pytest.skip("it stands in today's docstring, which tests/test_api.py runs")
    assert doctest_failures(path, text) == ""
