"""A user's hazard is never taken for another, and no dataset makes iesenv import it."""

import importlib
import json
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import pytest

from iesenv import ENVIRONMENTS, InputError
from iesenv.analysis.batch import Runner
from iesenv.analysis.episodes import Setup
from iesenv.analysis.evaluation import evaluate
from iesenv.files import fingerprint
from iesenv.hazards import load_hazard
from iesenv.hazards.windstorm import Windstorm
from iesenv_agents.training import demos
from iesenv_baselines import reference
from tiny import feeder

ENV = "iesenv/Windstorm33-v0"
SOURCE = """
from iesenv.attacker import hazard as attack
from iesenv.hazards import windstorm
from storm_settings import REPAIR_STEPS

class Windstorm(windstorm.Windstorm):
    def sample(self, network, rng):
        part = next(name for name in network.asset_index if "-" in name)
        hit = {"part": part, "step": 0, "repair_steps": REPAIR_STEPS + 0}
        return self.scenario(event_start=0, event_end=0, restore_start=0, damage=[hit])

class Late(attack.Attacks):
    pass

HAZARD = Windstorm
"""


def forget():
    """As in a new process."""
    for name in ("windstorm", "storm_settings"):
        sys.modules.pop(name, None)
    importlib.invalidate_caches()


@pytest.fixture(autouse=True)
def own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    Path("windstorm.py").write_text(SOURCE)
    Path("storm_settings.py").write_text("REPAIR_STEPS = 1")
    yield
    forget()


def test_a_hazard_in_a_file_named_like_a_stock_one_draws_its_own_test_scenarios():
    instance = importlib.import_module("windstorm").Windstorm()
    for hazard in (instance, "windstorm:Windstorm", {"kind": "windstorm.py:HAZARD"}):
        env = gym.make(ENV, hazard=hazard, split="test")
        env.reset(seed=0)
        assert [(hit.step, hit.repair_steps) for hit in env.unwrapped.scenario.damage] == [(0, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_stock_hazards_still_find_their_stored_scenarios(env_id):
    assert Setup(env_id).make().unwrapped.split.stored_path.is_file()


def test_no_two_classes_share_a_fingerprint(monkeypatch):
    def in_a_function(hour):
        class Local(Windstorm):
            def sample(self, network, rng):
                return self.scenario(start_hour=hour)

        return Local()

    def in_a_notebook():
        main = type(sys)("__main__")
        monkeypatch.setitem(sys.modules, "__main__", main)
        exec(SOURCE, vars(main))
        return load_hazard("__main__:Windstorm")

    hazards = [Windstorm(), load_hazard("windstorm:Windstorm"), load_hazard("windstorm:Late")]
    hazards += [in_a_function(1), in_a_function(2), in_a_notebook(), in_a_notebook()]
    assert len(set(map(fingerprint, hazards))) == len(hazards)


def test_its_data_load_again_and_change_only_with_its_code():
    hazard = load_hazard({"kind": "windstorm:Late", "crews": 3})
    data = hazard.data()
    assert load_hazard(data) == hazard and hazard.crews == 3
    forget()
    assert load_hazard(data).data() == data
    forget()
    Path("windstorm.py").write_text(SOURCE.replace("+ 0", "+ 1"))
    assert load_hazard(data).data() != data


def test_stored_results_are_reused_until_its_code_or_a_module_that_it_uses_changes():
    def passive_cost():
        forget()
        options = {"case": feeder(), "hazard": {"kind": "windstorm:Windstorm", "horizon": 6}}
        solve, runner = partial(reference, time_limit=0), Runner(store=Path("store"))
        return evaluate(Setup(ENV, options=options), [], [0], solve, runner).passive_cost

    assert [passive_cost(), passive_cost()] == pytest.approx([1000, 1000])
    assert len(list(Path("store").iterdir())) == 1
    Path("windstorm.py").write_text(SOURCE.replace("+ 0", "+ 1"))
    assert passive_cost() == pytest.approx(2000)
    Path("storm_settings.py").write_text("REPAIR_STEPS = 3")
    assert passive_cost() == pytest.approx(4000)


@pytest.mark.parametrize(
    ("hazard", "message"),
    [
        ("absent:Storm", r"hazard\.kind: cannot import 'absent'"),
        (":Storm", "names no module"),
        ("windstorm:Lat", "Did you mean 'Late'"),
        ("pathlib:Path", "is no hazard"),
        ("iesenv.hazards:Hazard", "is no hazard"),
        ({"kind": "windstorm:Late", "crew": 1}, "Did you mean 'crews'"),
    ],
)
def test_a_wrong_name_is_explained(hazard, message):
    with pytest.raises(InputError, match=message):
        load_hazard(hazard)


def record(hazard, env_id=ENV, split="train"):
    pytest.importorskip("minari")
    setup = Setup(env_id, split, {"case": feeder(), "hazard": hazard, "actions": "discrete"})
    made = demos.record(setup, "passive", [0], "own/storm-v0", 0, "a test", Runner())
    forget()
    return made


@pytest.mark.parametrize("given", [dict, load_hazard])
def test_a_dataset_of_a_users_hazard_replays_without_importing_it(given):
    made = record(given({"kind": "windstorm:Windstorm", "horizon": 3, "crews": 1}))
    assert made["episodes"][0]["cost"] == pytest.approx(1000)
    assert demos.replay_error(made["dataset"]) == 0
    assert "windstorm" not in sys.modules


def test_a_dataset_whose_damage_is_chosen_late_asks_for_the_hazard():
    hazard = {"kind": "windstorm:Late", "horizon": 6, "event_start": 1, "intensity": [1, 1]}
    made = record(hazard, "iesenv/Harden33-v0", "test")
    with pytest.raises(InputError, match="Pass that hazard"):
        demos.replay_error(made["dataset"])
    assert "windstorm" not in sys.modules
    assert demos.replay_error(made["dataset"], load_hazard(hazard)) == 0


@pytest.mark.parametrize("named_as", ["hazard", "kind", "entry_point"])
def test_a_dataset_that_was_edited_to_name_a_module_is_refused(named_as):
    made = record({"kind": "shock", "horizon": 3})
    path = Path(made["path"], "data", "metadata.json")
    metadata = json.loads(path.read_text())
    spec, name = json.loads(metadata["env_spec"]), "windstorm:Windstorm"
    if named_as == "entry_point":
        spec["entry_point"] = name
        del metadata["action_space"]
    else:
        spec["kwargs"]["hazard"] = name if named_as == "hazard" else {"kind": name}
    path.write_text(json.dumps(metadata | {"env_spec": json.dumps(spec)}))
    with pytest.raises(InputError, match="Record it again"):
        demos.replay_error(made["dataset"])
    assert "windstorm" not in sys.modules
