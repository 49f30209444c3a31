"""`iesenv_agents.legacy` is closed to new work, and loaded only for what needs it."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import iesenv
import iesenv_agents
import iesenv_baselines

LEGACY = "iesenv_agents.legacy"
#: The functions that may import it: the loaders of policy files, and the choice of a method.
LOADERS = {
    "iesenv_agents/policy_files.py:_architecture",
    "iesenv_agents/policy_files.py:load_policy",
    "iesenv_agents/training/run.py:_method_for",
}


def importers(node, function="<module>"):
    """The innermost function around each import of the package."""
    if isinstance(node, ast.FunctionDef):
        function = node.name
    if isinstance(node, ast.Import | ast.ImportFrom) and "legacy" in ast.unparse(node):
        yield function
    for child in ast.iter_child_nodes(node):
        yield from importers(child, function)


@pytest.mark.slow
def test_only_the_loaders_import_it():
    found = set()
    for package in (iesenv, iesenv_baselines, iesenv_agents):
        folder = Path(package.__file__).parent
        for path in folder.rglob("*.py"):
            name = path.relative_to(folder.parent).as_posix()
            if not name.startswith("iesenv_agents/legacy/"):
                tree = ast.parse(path.read_text("utf-8"))
                found |= {f"{name}:{function}" for function in importers(tree)}
    assert found == LOADERS


@pytest.mark.slow
def test_it_is_loaded_by_the_first_file_that_holds_a_part_network():
    version_1 = Path(__file__).parents[1] / "release/782b508/files/storm-policy.npz"
    program = f"""
import sys
from iesenv_agents import load_agent
from iesenv_agents.catalog import describe_agents
from iesenv_agents.saved import WEIGHTS

describe_agents()
load_agent(WEIGHTS / "ppo.npz")
print({LEGACY!r} in sys.modules)
load_agent({str(version_1)!r})
print({LEGACY!r} in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout.split() == ["False", "True"], run.stderr
