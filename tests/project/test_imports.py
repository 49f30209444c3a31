"""The code's structure: imports run one way, and one module touches HiGHS."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDERS = ("iesenv", "baselines/iesenv_baselines", "agents/iesenv_agents")
#: Each room may import those before it.
ROOMS = (
    "iesenv.case",
    "iesenv.importers",
    "iesenv.model",
    "iesenv.compiled",
    "iesenv.physics",
    "iesenv.simplex",
    "iesenv.hazards",
    "iesenv.rules",
    "iesenv.program",
    "iesenv.engine",
    "iesenv.attacker",
    "iesenv.env",
    "iesenv.guidance",
    "iesenv.analysis",
    "iesenv.report",
    "iesenv_baselines",
    "iesenv_agents",
    "iesenv.scoring",
    "iesenv.cli",
    "iesenv.__main__",
)
#: `iesenv/__init__.py` offers names from many rooms, each of which it imports on demand.
FRONT_DOOR = "iesenv"
MODULES = {
    ".".join(path.relative_to(ROOT / folder / "..").with_suffix("").parts).removesuffix(
        ".__init__"
    ): ast.parse(path.read_text("utf-8"))
    for folder in FOLDERS
    for path in (ROOT / folder / "..").glob(f"{Path(folder).name}/**/*.py")
}


def imported(tree):
    """All modules that a module imports, those in functions and for annotations included."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "A relative import would escape these tests."
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


def own_imports():
    """For each module but the front door, which of the project's other modules it imports."""
    return {
        name: {other for other in imported(tree) if other.startswith("iesenv")} - {FRONT_DOOR}
        for name, tree in MODULES.items()
        if name != FRONT_DOOR
    }


def rank(module):
    """Its room's place. The other files directly in `iesenv/` are tools that come before all."""
    for place, room in enumerate(ROOMS):
        if f"{module}.".startswith(f"{room}."):
            return place
    return -1


def test_every_folder_is_a_room():
    assert {rank(name) for name in MODULES} >= set(range(len(ROOMS)))
    assert [name for name in MODULES if rank(name) < 0 and name.count(".") > 1] == []


def test_imports_in_functions_and_for_annotations_count():
    source = "if TYPE_CHECKING:\n    import first\ndef late():\n    from second import name"
    assert set(imported(ast.parse(source))) == {"first", "second"}


def test_imports_run_one_way():
    backwards = [
        (name, other)
        for name, others in own_imports().items()
        for other in sorted(others)
        if rank(other) > rank(name)
    ]
    assert backwards == []


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter(own_imports()).prepare()  # raises CycleError, which names the circle


def test_no_module_is_imported_by_a_path_that_is_only_forwarded():
    unknown = [
        (name, other)
        for name, others in own_imports().items()
        for other in sorted(others - MODULES.keys())
    ]
    assert unknown == []


def test_one_module_touches_highspy():
    users = [name for name, tree in MODULES.items() if "highspy" in imported(tree)]
    assert users == ["iesenv.model.highs"]
