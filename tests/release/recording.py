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
from release import commands, episodes, names, plays, sample_files
from release.examples import doctests_in, examples_in
from release.recorded import COMMITS, offered_by
from release.runs import RUNS


def scenarios_to_play(env_id):
    # Harden33 solves for the worst attack, which takes several seconds in its scenario 0.
    return [1, 2] if "Harden33" in env_id else [0, 1, 2]


def record_runs(files, lines):
    assert {line.split()[0] for line in lines.values()} == set(commands.describe_commands())
    runs = {}
    for name, line in lines.items():
        status = int(name.endswith("-fails"))
        with tempfile.TemporaryDirectory() as folder, commands.inside(folder):
            shutil.copytree(files, folder, dirs_exist_ok=True)
            runs[name] = {"line": line, "status": status} | commands.outline(line, status)
    return runs


def record_environment(env_id, commit):
    on_highs = {} if commit == COMMITS[0] else {"engine": "highs"}  # the first has no other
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
            view: episodes.describe_steps(env_id, view, numbers[-1], **on_highs)
            for view in episodes.VIEWS
        },
    }


def record_cases():
    cases = {name: {"digest": episodes.case_digest(load_case(name))} for name in bundled_cases()}
    for buses in (12, "zhang-118"):
        arguments = {"buses": buses, "gas_nodes": 5, "heat_nodes": 6, "seed": 1}
        found = episodes.case_digest(generate_case(**arguments))
        cases[f"generated-{buses}"] = {"generate": arguments, "digest": found}
    return cases


def record_additions(checkout, files):
    """The recordings that the first release has not."""
    with commands.inside(files):
        return {
            "exports.json": names.exports(),
            "doctests.json": doctests_in(checkout),
            "forms.json": plays.record_forms(),
            "agents.json": plays.record_agents(),
            "benchmark.json": plays.record_benchmark(),
        }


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
    lines = offered_by(commit, RUNS)
    recordings = {
        "release.json": about,
        **sample_files.make(target / "files", checkout, commit),
        "names.json": names.record_names(checkout, commit),
        "commands.json": commands.describe_commands(),
        "runs.json": record_runs(target / "files", lines),
        "environments.json": {
            env_id: record_environment(env_id, commit) for env_id in iesenv.ENVIRONMENTS
        },
        "cases.json": record_cases(),
        "examples.json": {
            page: [code.splitlines() for code in blocks]
            for page, blocks in examples_in(checkout).items()
        },
    }
    if commit != COMMITS[0]:
        recordings |= record_additions(checkout, target / "files")
    check_imports(checkout)
    for name, data in recordings.items():
        (target / name).write_text(readable(data) + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
