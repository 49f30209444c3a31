"""Each script in examples/ runs, and prints what it sets out to show."""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def figures(name, capsys, pattern=r"costs? ([\d,]+)"):
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    return [float(x.replace(",", "")) for x in re.findall(pattern, capsys.readouterr().out)]


def test_every_example_has_a_test_here():
    tested = set(re.findall(r'figures\("(\w+\.py)"', Path(__file__).read_text("utf-8")))
    assert {path.name for path in EXAMPLES.glob("*.py")} == tested


def test_scoring_an_agent(capsys):
    own, priority, reference = figures("score_an_agent.py", capsys, r"score (\d\.\d+)")
    assert 0 < own < priority < reference <= 1


def test_adding_a_constraint(capsys):
    free, constrained, stepped = figures("add_a_constraint.py", capsys)
    assert 0 < free < constrained == stepped


def test_looking_ahead(capsys):
    in_order, looking_ahead = figures("look_ahead.py", capsys)
    assert looking_ahead < in_order


@pytest.mark.slow
def test_training_ppo(capsys, monkeypatch, tmp_path):
    """A few updates show that the script runs, and close the ties."""
    pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["train_ppo.py", "Windstorm33", "0", "9000"])
    own, rule = figures("train_ppo.py", capsys, r"score (-?\d\.\d+)")
    assert 0 < own < rule and list(tmp_path.glob("results/example/*/*/events.out.tfevents.*"))
    assert len((EXAMPLES / "train_ppo.py").read_text("utf-8").splitlines()) < 40
