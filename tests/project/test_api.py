"""The public API's docstrings say what each parameter is, and their examples are right."""

import doctest
import inspect
import json
import re
from pathlib import Path

import pytest

import iesenv
from release.examples import doctests_in, public_names
from tiny import feeder

ROOT = Path(__file__).parents[2]
PUBLIC = {f"{module}.{name}": thing for module, name, thing in public_names(ROOT)}


def test_the_reference_keeps_every_name_that_had_an_example_in_a_release():
    released = json.loads((ROOT / "tests/release/b86b17d/doctests.json").read_text("utf-8"))
    today = [path.split(":")[1] for path in doctests_in(ROOT)]
    assert [path for path in released if path.split(":")[1] not in today] == []
    assert inspect.isfunction(PUBLIC["iesenv_baselines.hindsight"])


def test_every_function_describes_its_parameters():
    missing = {
        name: lacking
        for name, thing in PUBLIC.items()
        if inspect.isfunction(thing)
        and (
            lacking := set(inspect.signature(thing).parameters)
            - set(re.findall(r"^ +\**(\w+):", thing.__doc__, re.M))
        )
    }
    assert missing == {}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, x in PUBLIC.items() if ">>>" in (x.__doc__ or "")])
def test_examples_are_right(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, runner = PUBLIC[name], doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    names = vars(inspect.getmodule(thing)) | {"iesenv": iesenv}
    for test in doctest.DocTestFinder().find(thing, globs=names):
        runner.run(test)
    assert runner.tries and not runner.failures


def test_evaluate_takes_a_case_and_names_its_mistakes():
    def idle(observation, env):
        return 0 * env.action_space.low

    result = iesenv.evaluate(feeder(), {"mine": idle, "best": "reference"}, 2, time_limit=5)
    assert list(result.agents) == ["mine", "best"]
    assert result.agents["mine"].cost == pytest.approx(result.passive_cost)
    for arguments, message in (
        ((3,), "env: is 3"),
        (("Windstorm33", [lambda x: x, lambda x: x]), "two are called '<lambda>'"),
        (("Windstorm33", [3]), "no name, file or callable"),
        (("Windstorm33", "passive", 0), "episodes: is 0"),
    ):
        with pytest.raises(iesenv.InputError, match=message):
            iesenv.evaluate(*arguments)
    with pytest.raises(iesenv.InputError, match=r"agent\.observations"):
        iesenv.evaluate(observations="graph")


def test_an_agent_gets_the_forms_that_it_names():
    def close_ties(observation):
        return [1, *[0] * (len(observation["entries"]) - 1)]

    close_ties.actions, close_ties.observations = "guided", "graph"
    assert iesenv.evaluate("Windstorm33", close_ties, 3).agents["close_ties"].score > 0.3
