"""What is recorded of a release. `record.py` runs this with the release's code on the path."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import iesenv
from iesenv.analysis.episodes import versions
from iesenv.case import bundled_cases, load_case
from iesenv.case.generator import generate_case
from release import commands, episodes, sample_files, signatures
from release.examples import examples_in
from release.recorded import HERE

#: A small run of every command, in a copy of the stored files.
RUNS = {
    "assess": "assess village.yaml --wind 35 --samples 3 --out out",
    "assess-config": "assess --config config.yaml",
    "audit": "audit village.yaml --agents priority --episodes 1 --out out",
    "audit-fails": "audit weak.yaml --agents passive --episodes 1 --strict --out out",
    "benchmark": "benchmark Restore13 --episodes 1 --out out",
    "check": "check village.yaml",
    "check-fails": "check weak.yaml",
    "demand": "demand village.yaml --samples 2 --keep 1 --hours 2 --out out",
    "demos": "demos village.yaml --expert priority --episodes 1 --dataset new-v0 --out out",
    "evaluate": "evaluate village.yaml --agents priority,hindsight --episodes 1 --out out",
    "generate": "generate --buses 6 --gas-nodes 3 --heat-nodes 4 --out out/case.yaml",
    "harden": "harden village.yaml --threat threat.yaml --budget 1 --horizon 4 --event-hour 1 "
    "--tries 5 --out out",
    "import": "import feeder.m --profiles meters.csv --out out/case.yaml",
    "leaderboard": "leaderboard --board board.yaml --agents all --page out/page.md --out out",
    "list": "list",
    "plan": "plan hub.yaml --hazard shock.yaml --limits limits.yaml --scenarios 2 --days 1 "
    "--fresh 1 --curve 2 --out out",
    "plan-infeasible": "plan hub.yaml --hazard long-shock.yaml --limits limits.yaml --scenarios 1 "
    "--days 1 --fresh 0 --curve none --out out",
    "report": "report evaluation.json --out out",
    "restore": "restore --steps 3 --budget 1 --samples 4 --out out",
    "schema": "schema --out out/case.schema.json",
    "train": "train village.yaml --algorithm bc --dataset village-v0 --epochs 1 --hidden 4 "
    "--layers 1 --validation 1 --out out",
}


def scenarios_to_play(env_id):
    # Harden33 solves for the worst attack, which takes several seconds in its scenario 0.
    return [1, 2] if "Harden33" in env_id else [0, 1, 2]


def record_names():
    described = {}
    for line in (HERE / "names.txt").read_text().splitlines()[1:]:
        module, names = line.split(": ")
        for path in (f"{module}:{name}" for name in names.split()):
            described[path] = signatures.describe(
                signatures.find(path), signatures.example_of(path)
            )
    described["iesenv:__version__"] = {}  # it must exist, and its value will change
    return described


def record_runs(files):
    assert {line.split()[0] for line in RUNS.values()} == set(commands.describe_commands())
    runs = {}
    for name, line in RUNS.items():
        status = int(name.endswith("-fails"))
        with tempfile.TemporaryDirectory() as folder, commands.inside(folder):
            shutil.copytree(files, folder, dirs_exist_ok=True)
            runs[name] = {"line": line, "status": status} | commands.outline(line, status)
    return runs


def record_environment(env_id):
    numbers = scenarios_to_play(env_id)
    drawn = [0, 1, 99, 100]  # the first 100 of the test split are stored, and the rest are drawn
    return {
        "interface": episodes.describe_interface(env_id),
        "drawn": drawn,
        "scenarios": {
            split: episodes.scenario_digests(env_id, split, drawn)
            for split in ("train", "validation", "test")
        },
        "played": numbers,
        "costs": {name: episodes.play(env_id, name, numbers) for name in ("passive", "priority")},
        "steps": {
            view: episodes.describe_steps(env_id, view, numbers[-1]) for view in episodes.VIEWS
        },
    }


def record_cases():
    cases = {name: {"digest": episodes.case_digest(load_case(name))} for name in bundled_cases()}
    for buses in (12, "zhang-118"):
        arguments = {"buses": buses, "gas_nodes": 5, "heat_nodes": 6, "seed": 1}
        found = episodes.case_digest(generate_case(**arguments))
        cases[f"generated-{buses}"] = {"generate": arguments, "digest": found}
    return cases


def readable(data, indent=""):
    """JSON in which whatever fits on a line stands on one."""
    text, inner = json.dumps(data, ensure_ascii=False, allow_nan=False), indent + " "
    if len(indent + text) <= 100 or not isinstance(data, dict | list):
        return text
    if isinstance(data, dict):
        lines = [f"{inner}{json.dumps(key)}: {readable(x, inner)}" for key, x in data.items()]
    elif all(isinstance(item, int | float) for item in data):
        return text
    else:
        lines = [inner + readable(item, inner) for item in data]
    return text[0] + "\n" + ",\n".join(lines) + "\n" + indent + text[-1]


def check_imports(checkout):
    for name, module in list(sys.modules.items()):
        if name.startswith("iesenv") and not Path(module.__file__).is_relative_to(checkout):
            sys.exit(f"{name} was imported from {module.__file__}, which is not in {checkout}.")


def main(checkout, commit):
    check_imports(checkout)
    target = Path(commit).resolve()
    copy = f"../iesenv-{commit}"
    about = {
        "commit": commit,
        "command": f"mkdir {copy} && git archive {commit} | tar -x -C {copy} && "
        f".venv/bin/python tests/release/record.py {copy} {commit}",
        "versions": versions(),
    }
    recordings = {
        "release.json": about,
        **sample_files.make(target / "files", checkout, RUNS),
        "names.json": record_names(),
        "commands.json": commands.describe_commands(),
        "runs.json": record_runs(target / "files"),
        "environments.json": {env_id: record_environment(env_id) for env_id in iesenv.ENVIRONMENTS},
        "cases.json": record_cases(),
        "examples.json": {
            page: [code.splitlines() for code in blocks]
            for page, blocks in examples_in(checkout).items()
        },
    }
    check_imports(checkout)
    for name, data in recordings.items():
        (target / name).write_text(readable(data) + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
