"""The code's structure: imports run one way, and one module touches HiGHS."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDERS = ("iesenv", "baselines/iesenv_baselines", "agents/iesenv_agents")
#: Each may import those before it. Files that stand directly in `iesenv/` are not ranked.
LAYERS = (
    *(f"iesenv.{room}" for room in ("case", "importers", "model", "compiled", "physics")),
    *(f"iesenv.{room}" for room in ("simplex", "rules", "engine")),
    *(f"iesenv.{room}" for room in ("attacker", "hazards", "env", "guidance", "analysis")),
    *("iesenv_baselines", "iesenv_agents", "iesenv.scoring", "iesenv.cli"),
)
MODULES = {
    ".".join(path.relative_to(ROOT / folder / "..").with_suffix("").parts).removesuffix(
        ".__init__"
    ): ast.parse(path.read_text("utf-8"))
    for folder in FOLDERS
    for path in (ROOT / folder / "..").glob(f"{Path(folder).name}/**/*.py")
}


def imported(tree, also_in_functions=True):
    """The modules that a module imports when it runs, which leaves out those for annotations."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module
        elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            continue
        elif also_in_functions or not isinstance(node, ast.FunctionDef):
            yield from imported(node, also_in_functions)


def rank(module):
    return next((i for i, layer in enumerate(LAYERS) if f"{module}.".startswith(f"{layer}.")), None)


def test_imports_run_one_way():
    assert {rank(name) for name in MODULES} >= set(range(len(LAYERS)))
    backwards = [
        (name, other)
        for name, tree in MODULES.items()
        for other in imported(tree)
        if None not in (rank(name), rank(other)) and rank(other) > rank(name)
    ]
    assert backwards == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: set(imported(tree, also_in_functions=False)) for name, tree in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) > len(MODULES)


def test_one_module_touches_highspy():
    users = [name for name, tree in MODULES.items() if "highspy" in imported(tree)]
    assert users == ["iesenv.model.highs"]
