"""The benchmark command runs and does its arithmetic right. No speed is asserted."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*arguments):
    command = [sys.executable, "-m", "benchmarks", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.slow
def test_it_prints_a_row_for_each_kind_of_actions():
    brief = ("--quick", "--rounds", "1", "--seconds", "0.01")
    done = run("steps", "--envs", "Windstorm33", "--peers", "none", *brief)
    rows = [line.split(" | ") for line in done.stdout.splitlines() if "Windstorm33" in line]
    assert [row[1] for row in rows] == ["recorded", "random"] * 3, done.stderr


@pytest.mark.slow
def test_missing_peers_are_explained():
    done = run("--peers", "no-such-python")
    assert done.returncode == 1
    assert "pip install grid2op lightsim2grid" in done.stderr


def test_turns_alternate_and_rates_are_totals_without_the_warm_up():
    harness, order = runpy.run_path(str(ROOT / "benchmarks" / "harness.py")), []

    def turn(name, seconds):
        return lambda: order.append(name) or {"steps": 12, "cpu": seconds.pop(0)}

    found = harness["interleave"]({"a": turn("a", [99, 1, 3]), "b": turn("b", [99, 6, 6])}, 2)
    assert "".join(order) == "abbaab"
    assert harness["rate"](found["a"]) == 6
    assert harness["ratio"](found["a"], found["b"]) == "3.00 (2.00-6.00)"
