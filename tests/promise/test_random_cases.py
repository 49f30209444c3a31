"""A quick sample of `python -m benchmarks.promise`, and proof that its checks can fail."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.promise import checks
from benchmarks.promise.cases import random_case
from benchmarks.promise.episodes import SUBSETS
from benchmarks.promise.states import random_stateful_case
from benchmarks.promise.terms import random_case_with_terms
from iesenv.analysis.episodes import Agent
from iesenv.case import Case, Crew, Curve, Fragility, Notice, Unit
from iesenv.case.parts import Branch, Candidate, Converter, Drive, Load, Node, Source, Storage
from iesenv.env.actions import View
from iesenv.errors import SolverError
from iesenv.files import Record
from iesenv.physics import compile_period
from iesenv.rules import agreement, merit_order, units


@pytest.mark.slow
@pytest.mark.parametrize("name", checks.CHECKS)
@pytest.mark.parametrize("first", range(0, len(SUBSETS), 21))
def test_the_promise_holds(name, first):
    for number in range(first, first + 21):
        assert list(checks.CHECKS[name](random_case(number), number)) == [], f"case {number}"


#: The first case with gas segments, which are rare.
SEGMENTED = 74
#: Cases on which a long run has found a fault, by check.
FOUND = [("restoration", 1102), ("fairness", 8136)]
FOUND += [("terms", n) for n in (5286, 5426, 5753, 6677, 6785, 7470, 40001)]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "number"), FOUND + [(x, SEGMENTED) for x in checks.CHECKS])
def test_it_holds_on_the_hard_cases(name, number):
    assert list(checks.CHECKS[name](random_case(number), number)) == []


def changed_fields(value):
    """(class, field) for each field within a record that differs from its default."""
    if isinstance(value, Record):
        for name, field in type(value).model_fields.items():
            if getattr(value, name) != field.default:
                yield type(value), name
                yield from changed_fields(getattr(value, name))
    elif isinstance(value, tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from changed_fields(item)


@pytest.mark.slow
def test_the_cases_use_every_field_and_every_scale():
    cases = [random_case(number) for number in range(300)]
    cases += map(random_stateful_case, range(60))
    cases += map(random_case_with_terms, range(30))
    used = {field for case in cases for field in changed_fields(case)}
    kinds = (
        Case,
        Node,
        Branch,
        Load,
        Source,
        Converter,
        Storage,
        Drive,
        Candidate,
        Fragility,
        Curve,
        Unit,
        Crew,
        Notice,
    )
    unused = {(kind, name) for kind in kinds for name in kind.model_fields} - used
    # Only the planner reads `sized_with`, and its own tests cover that.
    assert unused == {(Case, "format"), (Case, "version"), (Candidate, "sized_with")}
    peaks = [max(load.peak_mw for load in case.loads) for case in cases]
    assert min(peaks) < 0.002 and max(peaks) > 1000
    assert {case.power_flow for case in cases} == {"lindistflow", "dc", "transport"}
    assert len(SUBSETS) == 63 and compile_period(cases[SEGMENTED]).integer.any()


def faults(name, count=25):
    return [x for n in range(count) for x in checks.CHECKS[name](random_case(n), n)]


@pytest.mark.slow
def test_a_false_bound_is_found(monkeypatch):
    def too_high(env, *limits, solve=checks.hindsight, **more):
        """The passive operator's actions, called optimal."""
        actions = [np.zeros(env.view.size)] * (env.scenario.horizon - env.state.t)
        cost = checks.play(env, actions)
        figures = dict.fromkeys(("cost", "bound", "objective"), cost)
        return replace(solve(env, *limits, **more), actions=actions, **figures)

    monkeypatch.setattr(checks, "hindsight", too_high)
    assert any("beat the bound" in fault for fault in faults("hindsight"))


@pytest.mark.slow
def test_actions_that_do_not_express_the_plan_are_found(monkeypatch):
    monkeypatch.setattr(View, "encode", lambda view, command: np.zeros(view.size))
    assert any("the solver's objective" in fault for fault in faults("hindsight"))


def test_an_agent_that_reads_the_future_is_found(monkeypatch):
    def peeking(observation, env):
        return np.full(
            env.view.size, 1 / (1 + sum(hit.repair_steps for hit in env.scenario.damage))
        )

    monkeypatch.setattr(checks, "load_agent", lambda name: Agent.of(name, peeking))
    assert any("acts differently" in fault for fault in faults("fairness"))


@pytest.mark.slow
def test_a_model_that_forgets_the_units_limits_is_found(monkeypatch):
    monkeypatch.setattr(units, "limit_output", lambda *_: None)
    assert any("the solver's objective" in fault for fault in faults("states", 40))


@pytest.mark.slow
def test_a_model_that_forgets_the_surcharges_is_found(monkeypatch):
    monkeypatch.setattr(agreement, "with_surcharges", lambda timeline, *_: timeline)
    assert any("the solver's objective" in fault for fault in faults("prices", 10))


def test_a_merit_order_that_forbids_too_much_is_found(monkeypatch):
    monkeypatch.setattr(merit_order, "_CLEARLY", -1.0)
    with pytest.raises(SolverError, match="below its own bound"):
        faults("prices", 10)
