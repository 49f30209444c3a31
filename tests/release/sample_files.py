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
from release import commands, episodes, sb3_models
from release.readers import READABLE, opened
from release.recorded import HERE, commits_up_to, offered_by
from release.runs import RUNS

#: The format of each stored file, by the release that added it. Those that `make` does not write
#: are in `inputs/`.
FORMATS = {
    "782b508": {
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
    },
    "b86b17d": {
        "shortage.yaml": "iesenv-case",
        "notice.yaml": "iesenv-case",
        "black-start.yaml": "iesenv-case",
        "sized-hub.yaml": "iesenv-case",
        "saved-shortage.json": "iesenv-case",
        "planned.yaml": "iesenv-case",
        "cold-wave.yaml": "iesenv-scenario",
        "least-relaxed.yaml": "iesenv-limits",
        "train-ppo.yaml": "iesenv-config",
        "harden-sites.yaml": "iesenv-config",
        "shortage-evaluation.json": "iesenv-evaluation",
        "project-board.yaml": "iesenv-leaderboard",
        "project-board.validation.json": "iesenv-yardsticks",
        "discrete-policy.npz": "iesenv-policy",
        "winter-policy.npz": "iesenv-policy",
        "datasets/shortage-v0": "iesenv-demonstrations",
    },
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
_SMALL_PPO = (
    "--hidden 4 --layers 1 --validation 1 --rounds 1 --steps 3000 --members 4 --peers 2 "
    "--learning-rate 0.03"
)
#: The shipped policies are large, so only one of them is kept. Small ones stand in for the others.
TRAINED = {
    "782b508": {
        "black-start-policy.npz": f"train Restore13 --expert prices --episodes 12 {_SMALL}",
        "hardening-policy.npz": f"train Harden33 --expert greedy --episodes 6 {_SMALL}",
    },
    "b86b17d": {
        "discrete-policy.npz": "train Windstorm33 --algorithm maskable-ppo --actions discrete "
        f"--observations raw-graph {_SMALL_PPO}",
        "winter-policy.npz": f"train Winter33 --algorithm ppo {_SMALL_PPO}",
    },
}
#: The test scenarios that each policy plays in an environment.
PLAYS = {
    "782b508": {
        ("storm-policy.npz", "iesenv/Windstorm33-v0"): [0, 1, 2],
        ("storm-policy.npz", "iesenv/Earthquake33-v0"): [0, 1, 2],
        ("storm-policy.npz", "iesenv/Demand33-v0"): [0],
        ("black-start-policy.npz", "iesenv/Restore13-v0"): [0, 1, 2],
        ("hardening-policy.npz", "iesenv/Harden33-v0"): [1, 2],
    },
    "b86b17d": {
        ("storm-policy.npz", "iesenv/Winter33-v0"): [0],
        ("search+storm-policy.npz", "iesenv/Windstorm33-v0"): [0],
        ("discrete-policy.npz", "iesenv/Windstorm33-v0"): [0, 1],
        ("winter-policy.npz", "iesenv/Winter33-v0"): [0, 1],
        ("graph-model.zip", "iesenv/Windstorm33-v0"): [0, 1],
        ("mlp-model.zip+statistics.pkl", "iesenv/Windstorm33-v0"): [0, 1],
    },
}


def make(folder, checkout, commit):
    """Fill `folder`. Returns the recordings about its files, by the name to save each under."""
    shutil.copytree(HERE / "inputs", folder, ignore=shutil.ignore_patterns("since-*"))
    formats = offered_by(commit, FORMATS)
    runs = offered_by(commit, RUNS)
    with commands.inside(folder):
        _write_files(checkout, runs)
        if "b86b17d" in commits_up_to(commit):
            _write_files_since_b86b17d(checkout, runs)
        for name, line in offered_by(commit, TRAINED).items():
            shutil.copy(commands.run(f"{line} --out out/{name}")["files"]["policy.npz"], name)
        shutil.rmtree("out")
        files = {name: {"format": format_name} for name, format_name in formats.items()}
        for name, format_name in formats.items():
            if format_name in READABLE:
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
            for (name, env_id), numbers in offered_by(commit, PLAYS).items()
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
    shutil.copy(checkout / "iesenv/case/generator/zhang-118.yaml", ".")

    stored = checkout / "baselines/iesenv_baselines/stored/Windstorm33-v0.json.gz"
    references = json.loads(gzip.decompress(stored.read_bytes()))
    write_packed(Path("references.json.gz"), references | {"plans": references["plans"][:1]})

    Runner(store=Path("out/task")).map(str, [7], "task", "inputs")
    shutil.copy(next(Path("out/task").rglob("*.json")), "task.json")


def _write_files_since_b86b17d(checkout, runs):
    shutil.copytree(HERE / "inputs/since-b86b17d", ".", dirs_exist_ok=True)
    save_case(load_case("shortage.yaml"), "saved-shortage.json")
    env = gym.make("iesenv/Winter33-v0", case="shortage.yaml")
    env.reset(seed=0)
    save_scenario(env.unwrapped.scenario, "cold-wave.yaml")
    for run, written, name in (
        ("plan-shares", "planned.yaml", "planned.yaml"),
        ("plan-infeasible", "least-relaxed.yaml", "least-relaxed.yaml"),
        ("evaluate-states", "evaluation.json", "shortage-evaluation.json"),
    ):
        commands.run(runs[run])
        shutil.copy(Path("out", written), name)
    commands.run(
        "demos shortage.yaml --expert rationing --episodes 1 --time-limit 0 "
        "--dataset shortage-v0 --out out"
    )
    for name in ("train-ppo.yaml", "harden-sites.yaml"):
        shutil.copy(checkout / "configs" / name, name)
    for suffix in (".yaml", ".validation.json"):
        shutil.copy(checkout / f"benchmarks/leaderboard{suffix}", f"project-board{suffix}")
    sb3_models.write_models()
