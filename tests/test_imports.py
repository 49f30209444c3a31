"""Imports run one way: agents, then baselines, then iesenv. Only the command line reaches back."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("iesenv", ("iesenv_baselines", "iesenv_agents", "iesenv.cli")),
        ("baselines", ("iesenv_agents", "iesenv.cli")),
        ("agents", ("iesenv.cli",)),
    ],
)
def test_imports_run_one_way(folder, forbidden):
    files = [
        p
        for p in (ROOT / folder).rglob("*.py")
        if "cli" not in p.parts[-2:] and p.stem != "__main__"
    ]
    assert files
    assert [(p.name, m) for p in files for m in imported(p) if m.startswith(forbidden)] == []
