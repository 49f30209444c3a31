"""The Pyomo model that users get explains itself: named sets, docs, and limits with names."""

import ast
from pathlib import Path

import gymnasium as gym
import numpy as np
import pyomo.environ as pyo
import pytest

import iesenv.physics
from iesenv.model import Model
from iesenv.physics import families
from iesenv.physics.hours import add_hours, new_model
from iesenv_baselines import build_model
from shortages import crew, with_generator
from tiny import feeder, start, three_carriers

ALL_LIMITS = ("lower_limit", "upper_limit")
TIMES = {"horizon": 4, "event_start": 1, "event_end": 1, "restore_start": 1}


def plain():
    return start(three_carriers(1, storage=True), [("a-b", 0, 2), ("grid", 0, 1)])


def winter():
    """Units, line pack, buildings, mobile generators, crews by trade, hardening and drops."""
    case = gym.make("iesenv/Winter33-v0").unwrapped.case.replace(drop_hours=1, gas_segments=2)
    damage = [(branch.id, 1, 1) for branch in case.branches[1:3]]
    return start(case, damage, hardening_budget=1, **TIMES)


def black_start():
    """Stepwise energisation, whole loads and radial gas."""
    env = gym.make("iesenv/Restore13-v1", hazard={"kind": "blackout", "horizon": 4, "crews": 1})
    env.reset(seed=0)
    return env


def with_notice():
    """Agreements, which a case cannot have together with the others."""
    return start(feeder(notice={"hours": 1}, power_flow="transport"), [("a-b", 0, 2)])


@pytest.fixture(scope="module", params=[plain, winter, black_start, with_notice])
def model(request):
    return build_model(request.param())


@pytest.mark.slow
@pytest.mark.parametrize("kind", [pyo.Constraint, pyo.Var, pyo.Set])
def test_each_component_has_one_line_of_documentation(model, kind):
    docs = {found.name: found.doc for found in model.component_objects(kind)}
    assert len(docs) > 1
    assert [name for name, doc in docs.items() if not doc or "\n" in doc] == []


def test_no_row_is_called_just_a_limit(model):
    names = {row.parent_component().name for row in model.component_data_objects(pyo.Constraint)}
    assert "balance" in names
    assert names.isdisjoint(ALL_LIMITS)


def test_each_family_lies_within_named_sets(model):
    for family in model.component_objects((pyo.Var, pyo.Constraint)):
        if family.is_indexed():
            indices = family.index_set()
            assert indices is model.component(f"{family.name}_index")
            for factor in indices.domain.subsets(expand_all_set_operators=True):
                assert model.component(factor.name) is factor


def test_the_sets_hold_the_cases_ids_and_the_hours_to_come():
    env = start(with_generator(2).replace(crews=[crew("line")]), [("a-b", 0, 2)])
    env.step(np.zeros(env.action_space.shape))
    model = build_model(env)
    assert list(model.hours) == [1, 2, 3]
    assert list(model.loads) == ["load-b", "load-c", "load-h"]
    assert list(model.crews) == ["line-1"]
    expected = {"flow": "branches", "draw": "loads", "balance": "nodes", "stored": "storages"}
    for family, parts in expected.items():
        factors = model.component(family).index_set().domain.subsets()
        assert [factor.name for factor in factors] == [parts, "hours"]


def test_copies_of_the_physics_have_a_set_of_their_own():
    env = start(feeder())
    model = new_model(env.period)
    active = np.ones(len(env.network.parts), dtype=bool)
    for day in ("summer", "winter"):
        with model.scope(day):
            add_hours(model, env.timeline, [0, 1], active)
    stated = model.to_pyomo()
    assert list(stated.copies) == ["summer", "winter"]
    factors = stated.draw_index.domain.subsets()
    assert [factor.name for factor in factors] == ["loads", "hours", "copies"]


def test_a_set_gives_way_to_a_family_of_the_same_name():
    model = Model()
    model.variables("labels", ["small", "large"])
    model.variables("labels_index", ["small"])
    stated = model.to_pyomo()
    assert list(stated.labels) == list(stated.labels_) == ["small", "large"]
    assert stated.labels.ctype is stated.labels_index.ctype is pyo.Var


def test_the_released_names_of_the_limits_reach_the_same_rows():
    model = build_model(plain())
    assert model.upper_limit["flow", "a-b", 2] is model.flow_upper_limit["a-b", 2]
    assert model.component("lower_limit")["flow", "a-b", 2] is model.flow_lower_limit["a-b", 2]
    rows = list(model.component_data_objects(pyo.Constraint))
    upper = [row for row in rows if row.parent_component().name.endswith("_upper_limit")]
    assert len(model.upper_limit) == len(upper)

    twin = model.clone()
    twin.upper_limit.deactivate()
    assert len(list(twin.component_data_objects(pyo.Constraint, active=True))) == len(rows) - len(
        upper
    )
    assert all(row.active for row in rows)
    model.del_component(model.upper_limit)
    assert len(list(model.component_data_objects(pyo.Constraint))) == len(rows) - len(upper)


def test_the_physics_documents_just_the_families_that_it_states():
    stated = {"variable": set(), "constraint": set()}
    kinds = dict.fromkeys(("variable", "state", "release"), "variable")
    kinds |= dict.fromkeys(("require", "balance"), "constraint")
    for path in Path(iesenv.physics.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call):
                owner, _, method = ast.unparse(node.func).partition(".")
                if owner == "block" and method in kinds:
                    stated[kinds[method]].add(node.args[0].value)
    assert stated == {"variable": set(families.VARIABLES), "constraint": set(families.CONSTRAINTS)}
