"""Has the release write one small file of each format, and notes what it reads in them."""

import gzip
import json
import shutil
from pathlib import Path

import gymnasium as gym

from iesenv.analysis.batch import Runner
from iesenv.case import load_case, save_case
from iesenv.files import write_packed
from iesenv.hazards import save_scenario
from release import commands, episodes
from release.readers import READERS, opened
from release.recorded import HERE

#: The format of each stored file. Those that `make` does not write are in `inputs/`.
FORMATS = {
    "village.yaml": "iesenv-case",
    "town.yaml": "iesenv-case",
    "saved-case.yaml": "iesenv-case",
    "storm.yaml": "iesenv-scenario",
    "saved-scenario.json": "iesenv-scenario",
    "scenarios.json": "iesenv-scenarios",
    "config.yaml": "iesenv-config",
    "threat.yaml": "iesenv-threat",
    "limits.yaml": "iesenv-limits",
    "evaluation.json": "iesenv-evaluation",
    "hardening.json": "iesenv-hardening",
    "restoration.json": "iesenv-restoration",
    "plan.json": "iesenv-plan",
    "assessment.json": "iesenv-assessment",
    "audit.json": "iesenv-audit",
    "demand.json": "iesenv-demand",
    "board.yaml": "iesenv-leaderboard",
    "board.results.json": "iesenv-leaderboard-results",
    "storm-policy.npz": "iesenv-policy",
    "black-start-policy.npz": "iesenv-policy",
    "hardening-policy.npz": "iesenv-policy",
    "datasets/village-v0": "iesenv-demonstrations",
    "references.json.gz": "iesenv-references",
    "task.json": "iesenv-task",
    "zhang-118.yaml": "iesenv-feeder",
}
#: The run that writes each result.
RESULTS = {
    "evaluation.json": "evaluate",
    "hardening.json": "harden",
    "restoration.json": "restore",
    "plan.json": "plan",
    "scenarios.json": "plan",
    "assessment.json": "assess",
    "audit.json": "audit",
    "demand.json": "demand",
}
_SMALL = "--algorithm bc --hidden 6 --layers 1 --validation 1 --label-share 1 --epochs 20"
#: The shipped policies are large, so only one of them is kept. Small ones stand in for the others.
TRAINED = {
    "black-start-policy.npz": f"train Restore13 --expert prices --episodes 12 {_SMALL}",
    "hardening-policy.npz": f"train Harden33 --expert greedy --episodes 6 {_SMALL}",
}
PLAYS = [
    ("storm-policy.npz", "iesenv/Windstorm33-v0", [0, 1, 2]),
    ("storm-policy.npz", "iesenv/Earthquake33-v0", [0, 1, 2]),
    ("storm-policy.npz", "iesenv/Demand33-v0", [0]),
    ("black-start-policy.npz", "iesenv/Restore13-v0", [0, 1, 2]),
    ("hardening-policy.npz", "iesenv/Harden33-v0", [1, 2]),
]


def make(folder, checkout, runs):
    """Fill `folder`. Returns the recordings about its files, by the name to save each under."""
    shutil.copytree(HERE / "inputs", folder)
    with commands.inside(folder):
        _write_files(checkout, runs)
        shutil.rmtree("out")
        files = {name: {"format": format_name} for name, format_name in FORMATS.items()}
        for name, format_name in FORMATS.items():
            if format_name in READERS:
                files[name]["opened"] = opened(format_name, name)
            elif name in RESULTS:
                files[name]["run"] = RESULTS[name]
        policies = {
            f"{name} on {env_id}": {
                "file": name,
                "env": env_id,
                "played": numbers,
                "costs": episodes.play(env_id, name, numbers),
            }
            for name, env_id, numbers in PLAYS
        }
    return {"files.json": files, "policies.json": policies}


def _write_files(checkout, runs):
    save_case(load_case("town.yaml"), "saved-case.yaml")
    env = gym.make("iesenv/Windstorm33-v0", case="village.yaml")
    env.reset(seed=0)
    save_scenario(env.unwrapped.scenario, "saved-scenario.json")
    for name, run in RESULTS.items():
        commands.run(runs[run])
        shutil.copy(Path("out", name), name)
    commands.run(runs["leaderboard"])
    commands.run(
        "demos village.yaml --expert priority --episodes 1 --actions discrete "
        "--dataset village-v0 --out out"
    )
    shutil.copy(checkout / "agents/iesenv_agents/weights/learned.npz", "storm-policy.npz")
    for name, line in TRAINED.items():
        shutil.copy(commands.run(f"{line} --out out/{name}")["files"]["policy.npz"], name)
    shutil.copy(checkout / "iesenv/case/generator/zhang-118.yaml", ".")

    stored = checkout / "baselines/iesenv_baselines/stored/Windstorm33-v0.json.gz"
    references = json.loads(gzip.decompress(stored.read_bytes()))
    write_packed(Path("references.json.gz"), references | {"plans": references["plans"][:1]})

    Runner(store=Path("out/task")).map(str, [7], "task", "inputs")
    shutil.copy(next(Path("out/task").rglob("*.json")), "task.json")
