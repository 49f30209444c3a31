"""The guide to adding a control is true: its changes are made in a copy of the package, and run."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/guides/add-a-control.md").read_text("utf-8")
#: The guide's script and then its tests, in one process, which imports the package only once.
SCRIPT_AND_TESTS = """
import pytest
import try_curtailment
raise SystemExit(pytest.main(["-q", "tests/rules/test_curtailment.py"]))
"""


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.M | re.S)


def write_file(folder, block):
    """The block's first line is a comment with the file's name."""
    heading, code = block.split("\n", 1)
    path = folder / heading.removeprefix("# ")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(code, "utf-8")


def apply_diff(folder, block):
    """The block's first line names the file. Each hunk adds lines to a context that is unique."""
    heading, hunks = block.split("\n", 1)
    path = folder / heading.removeprefix("--- ")
    source = path.read_text("utf-8")
    for hunk in hunks.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if not line.startswith("+"))
        after = "".join(line[1:] for line in lines)
        assert source.count(before) == 1, f"{heading}\n{before}"
        source = source.replace(before, after)
    path.write_text(source, "utf-8")


@pytest.mark.slow
def test_the_guide_adds_a_working_control(tmp_path):
    """As plain Python, which also shows that the engine can be debugged that way."""
    shutil.copytree(ROOT / "iesenv", tmp_path / "iesenv")
    for block in blocks("py"):
        write_file(tmp_path, block)
    for block in blocks("diff"):
        apply_diff(tmp_path, block)

    settings = {
        "NUMBA_DISABLE_JIT": "1",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT / "tests"), *sys.path]),
    }
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT_AND_TESTS],
        cwd=tmp_path,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    (printed,) = blocks("text")
    assert done.stdout.startswith(printed)
