"""The comparisons themselves, on made-up changes: they pass growth and fail on breaks."""

import importlib
from dataclasses import dataclass, field, make_dataclass

import numpy as np
import pytest
from pydantic import create_model

from iesenv.env.core import DisasterEnv
from release.commands import command_breaks, lost_keys
from release.examples import doctest_failures, still_to_run
from release.first_imports import failures, failures_when_first, forget
from release.forms import describe_form
from release.names import spelled_in
from release.recorded import without_repeats
from release.signatures import breaks, describe
from release.values import digest, key_paths, losses


def solve(case, limit=20, *, gap=0.1): ...


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda case, limit=20, *, gap=0.1: 0, None),
        (lambda case, limit=20.0, seed=0, *, log=False, gap=0.1, **more: 0, None),
        (lambda case=None, limit=20, gap=0.1: 0, None),
        (lambda case, *, gap=0.1: 0, "limit: is gone"),
        (lambda case, limit=20, **more: 0, "gap: is gone"),
        (lambda system, limit=20, *, gap=0.1: 0, "case: is gone"),
        (lambda limit=20, case=None, *, gap=0.1: 0, "case: is no longer positional argument 1"),
        (lambda case, seed=0, limit=20, *, gap=0.1: 0, "limit: is no longer positional argument 2"),
        (lambda case, *, limit=20, gap=0.1: 0, "limit: is no longer positional argument 2"),
        (lambda case, /, limit=20, *, gap=0.1: 0, "case: can no longer be given by name"),
        (lambda case, limit=20, *, seed, gap=0.1: 0, "seed: is new and required"),
        (lambda case, limit, *, gap=0.1: 0, "limit: is now required"),
        (lambda case, limit=30, *, gap=0.1: 0, "limit: default: was 20, is 30"),
        (lambda case, limit=20, *, gap=None: 0, "gap: default: was 0.1, is None"),
        (20, "can no longer be called"),
    ],
)
def test_a_changed_function(changed, expected):
    found = breaks(describe(solve), changed)
    assert expected in found if expected else found == []


def test_annotations_may_change():
    def typed(case: str, limit: float = 20, *, gap: float = 0.1) -> None: ...

    assert breaks(describe(solve), typed) == breaks(describe(typed), solve) == []


def test_variable_arguments_must_stay():
    old = describe(lambda *inputs, **options: 0)
    assert breaks(old, lambda *items, seed=0, **more: 0) == []
    assert breaks(old, lambda *inputs: 0) == ["*options: is gone"]
    assert breaks(old, lambda seed=0, *inputs, **options: 0) != []


def test_an_object_as_a_default_may_only_gain_fields():
    def taking(**fields):
        default = make_dataclass("Runner", fields)(**fields)
        return lambda runner=default: 0

    assert breaks(describe(taking(workers=1)), taking(workers=1, log=False)) == []
    assert breaks(describe(taking(workers=1)), taking(workers=2)) != []


def plan_class(base=ValueError, **changes):
    members = {
        "__init__": lambda self, cost: setattr(self, "cost", cost),
        "gap": property(lambda self: 0),
        "replay": lambda self, env: 0,
        "of": classmethod(lambda cls, env: 0),
    }
    return type("Plan", (base,), {k: v for k, v in (members | changes).items() if v is not None})


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"save": lambda self: 0, "replay": lambda self, env, log=False: 0}, []),
        ({"__init__": lambda self, cost: None, "cost": property(lambda self: 0)}, []),
        ({"__init__": lambda self, cost: None}, ["cost: is gone"]),
        ({"gap": None}, ["gap: is gone"]),
        ({"gap": lambda self: 0}, ["gap: is now a method"]),
        ({"replay": None}, ["replay(): is gone"]),
        ({"replay": lambda self, env, seed: 0}, ["replay(): seed: is new and required"]),
        ({"of": lambda self, env: 0}, ["of(): now needs an instance"]),
        ({"base": Exception}, ["is no longer a builtins:ValueError"]),
    ],
)
def test_a_changed_class(changes, expected):
    old, new = plan_class(), plan_class(**changes)
    assert breaks(describe(old, old(1)), new, new(1)) == expected


def test_changed_fields_of_a_model():
    def load(**fields):
        return create_model("Load", __module__=__name__, **fields)

    old = describe(load(mw=(float, ...), value=(float, 1000)))
    assert breaks(old, load(value=(int, 1000), mw=(float, ...), sector=(str, ""))) == []
    assert "value: is gone" in breaks(old, load(mw=(float, ...)))
    assert breaks(old, load(mw=(float, ...), value=(float, 500))) != []
    assert breaks(old, load(mw=(float, ...), value=(float, 1000), sector=(str, ...))) != []


def test_a_changed_default_factory():
    @dataclass
    class Old:
        options: dict = field(default_factory=dict)

    @dataclass
    class New:
        options: dict = field(default_factory=lambda: {"split": "test"})

    assert breaks(describe(Old), Old) == []
    assert breaks(describe(Old), New) != []


def test_a_changed_constant():
    old = describe({"limits": {"voltage": 0.01}, "carriers": ("gas", "heat")})
    assert breaks(old, {"limits": {"voltage": 0.01, "flow": 1}, "carriers": ["gas", "heat"]}) == []
    assert breaks(old, {"limits": {"voltage": 0.02}, "carriers": ("gas", "heat")}) != []
    assert breaks(old, {"limits": {}, "carriers": ("gas", "heat")}) != []
    assert breaks(old, {"limits": {"voltage": 0.01}, "carriers": ("heat", "gas")}) != []


def test_a_changed_command():
    case = {"position": 1, "required": False, "default": "village"}
    seed = {"flags": ["--seed"], "takes_value": True, "required": False, "default": 0}
    old = {"case": case, "seed": seed}
    assert command_breaks(old, old | {"seed": seed | {"flags": ["-s", "--seed"]}, "x": seed}) == []
    for new in (
        {"case": case},
        old | {"case": case | {"position": 2}},
        old | {"case": seed | {"default": "village"}},
        old | {"seed": seed | {"flags": ["--random-seed"]}},
        old | {"seed": seed | {"default": 1}},
        old | {"seed": seed | {"takes_value": False}},
        old | {"seed": seed | {"required": True}},
        old | {"out": seed | {"required": True}},
    ):
        assert command_breaks(old, new) != [], new


def test_lost_and_changed_values():
    old = {"format": "x", "version": 1, "parts": [{"mw": 2.0, "open": True}]}
    assert losses(old, old | {"version": 2, "parts": [{"mw": 2, "open": True, "kv": 1}]}) == []
    assert losses(old, old | {"parts": [{"open": True}]}) == ["/parts/0/mw: is gone"]
    for parts in ([], [{"mw": 2.000001, "open": True}], [{"mw": 2.0, "open": 1}], None):
        assert losses(old, old | {"parts": parts}) != []
    assert losses(100.0, 100.001, tolerance=1e-4) == []
    assert losses(100.0, 100.1, tolerance=1e-4) != []


def test_key_paths_reach_into_lists():
    assert key_paths({"a": [{"b": 1}, {"c": {"d": 2}}]}) == ["a", "a[]/b", "a[]/c", "a[]/c/d"]


def test_a_digest_ignores_only_the_last_bits():
    assert digest([0.3, 1]) == digest([0.1 + 0.2, 1.0]) != digest([0.30001, 1])


def test_a_changed_example_runs_with_those_before_it():
    assert still_to_run(["a", "b", "c"], {"a", "b", "c"}) == []
    assert still_to_run(["a", "b", "c"], {"a", "c"}) == ["a", "b"]


def test_lost_keys_and_files():
    old = {"printed": ["cost"], "files": {"plan.json": ["gap"]}}
    assert lost_keys(old, {"printed": ["cost", "x"], "files": {"plan.json": ["x", "gap"]}}) == []
    assert lost_keys(old, old | {"printed": []}) == ["printed: cost"]
    assert lost_keys(old, old | {"files": {"plan.json": []}}) == ["plan.json: gap"]
    assert lost_keys(old, old | {"files": {}}) == ["plan.json: is not written"]


def test_only_a_repeat_is_left_out():
    found = [
        ("first", "storm", {"cost": 0.3}),
        ("same", "storm", {"cost": 0.1 + 0.2}),
        ("other key", "quake", {"cost": 0.3}),
        ("other value", "storm", {"cost": 0.30001}),
        ("more", "storm", {"cost": 0.3, "gap": 0}),
    ]
    kept = [release for release, _, _ in without_repeats(found, lambda entry: entry)]
    assert kept == ["first", "other key", "other value", "more"]


def test_a_doctest_that_prints_something_else():
    text = ">>> relative_gap(4.0, 3.0)\n"
    assert doctest_failures("iesenv.model:relative_gap", text + "0.25\n") == ""
    assert "Expected" in doctest_failures("iesenv.model:relative_gap", text + "0.5\n")


def test_the_names_that_a_manual_spells():
    text = "from iesenv.case import Case, Load\n`iesenv.files.fingerprint` of `iesenv.hazards`."
    assert spelled_in(text) == {"iesenv.case:Case", "iesenv.case:Load", "iesenv.files:fingerprint"}


@pytest.fixture
def moved(tmp_path, monkeypatch):
    """A package with a circle of imports, and a module that is named like a function."""
    sources = {
        "__init__.py": "def solve(): ...",
        "solve.py": "",
        "new.py": "Plan = 1\nfrom moved.old import Study",
        "old.py": "from moved.new import Plan\nStudy = 2",
    }
    (tmp_path / "moved").mkdir()
    for name, source in sources.items():
        (tmp_path / "moved" / name).write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    forget(["moved"])


def test_a_path_that_fails_only_as_the_first_import(moved):
    paths = ["moved.new:Plan", "moved.old:Plan"]
    assert failures(paths) == []
    (line,) = failures_when_first(paths, ["moved"])
    assert line.startswith("moved.old:Plan: cannot import name 'Study'")


def test_a_function_that_a_module_hides(moved):
    assert failures(["moved:solve"]) == []
    importlib.import_module("moved.solve")
    assert failures(["moved:solve"]) == ["moved:solve: is now a module"]


@pytest.mark.parametrize(
    ("method", "change", "place"),
    [
        ("action_masks", np.flip, "/sums/masks"),
        ("observe", lambda seen: seen | {"jobs": seen["jobs"][::-1]}, "/sums/observation/jobs"),
        ("observe", lambda seen: seen | {"parts": seen["parts"][::-1]}, "/sums/observation/parts"),
        ("apply", lambda info: info | {"cost": 1.001 * info["cost"]}, "/return"),
    ],
)
def test_a_changed_form(method, change, place, monkeypatch):
    arguments = ("iesenv/Windstorm33-v0", {"actions": "guided", "observations": "graph"}, 2)
    old = describe_form(*arguments)
    original = getattr(DisasterEnv, method)
    monkeypatch.setattr(DisasterEnv, method, lambda *given: change(original(*given)))
    found = losses(old, describe_form(*arguments), tolerance=1e-4)
    assert any(line.startswith(place) for line in found)
