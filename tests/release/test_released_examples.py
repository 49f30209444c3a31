"""The Python examples of each release's manual still run."""

import pytest

from iesenv.analysis.batch import stop_workers
from release.examples import examples_in, run_examples, still_to_run
from release.recorded import HERE, each

STANDING = {code for blocks in examples_in(HERE.parents[1]).values() for code in blocks}


@pytest.mark.parametrize(("release", "page", "recorded"), each("examples.json"))
def test_a_released_page_still_runs(release, page, recorded, tmp_path, monkeypatch):
    blocks = still_to_run(["\n".join(lines) + "\n" for lines in recorded], STANDING)
    if not blocks:
        pytest.skip("its examples stand in today's manual, which tests/test_docs.py runs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    try:
        run_examples(page, blocks)
    finally:
        stop_workers()
