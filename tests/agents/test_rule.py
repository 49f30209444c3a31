"""The `rationing` and `priority` rules, on cases worked by hand."""

from unittest.mock import Mock

import numpy as np
import pytest

from iesenv_agents import load_agent
from iesenv_agents.rules.priority import Priority
from tiny import battery, bus, feeder, grid, load, start


def rules_cost(env):
    policy = load_agent("rationing").start(env)
    return sum(env.step(policy(env.observe()))[4]["cost"] for _ in range(env.scenario.horizon))


@pytest.mark.parametrize(("mwh", "cost"), [(10, 10 * (10 + 100)), (20, 10 * 10)])
def test_a_hubs_stores_serve_the_classes_that_they_can_carry_through_the_outage(mwh, cost):
    """The grid is out for 10 hours, so each 10 MWh carry one of three loads of 1 MW."""
    hub = feeder(
        nodes=[bus("a")],
        branches=[],
        power_flow="transport",
        loads=[load("a", 1, value) | {"id": f"load-{value}"} for value in (10, 100, 1000)],
        sources=[grid()],
        storages=[battery("a", capacity_mwh=mwh, initial_mwh=mwh, power_mw=3, forms_island=True)],
    )
    env = start(hub, [("grid", 0, 10)], horizon=10, env={"controls": ["storage"]})
    assert rules_cost(env) == pytest.approx(cost, rel=1e-3)


def test_it_agrees_on_a_reduction_before_damage_that_it_is_warned_of():
    """The line is sure to fail in hour 3, for one hour. Unannounced, that would cost 3,000."""
    case = feeder(notice={"hours": 2, "unannounced_factor": 3})
    warning = {"start": 3, "end": 4, "risk": {"a-b": 1.0}}
    times = {"event_start": 3, "event_end": 4, "restore_start": 4, "warning": warning}
    env = start(case, [("a-b", 3, 1)], horizon=4, env={"controls": ["agreement"]}, **times)
    assert rules_cost(env) == pytest.approx(1000)


def test_priority_builds_one_forecast_a_step_and_ignores_errors_in_prices(monkeypatch):
    """Charging costs money, so the rule dispatches the hour three times before it gives up."""
    case = feeder(
        profiles={"tariff": [1.0] * 24},
        sources=[grid(price_per_mwh=50, price_profile="tariff")],
        storages=[battery("b", capacity_mwh=2, initial_mwh=0, power_mw=1)],
    )
    times = {"event_start": 3, "event_end": 3, "restore_start": 3}
    # In truth the energy is free, and a rule that saw this would charge.
    env = start(case, horizon=4, factors={"tariff": [0.0] * 4}, **times)
    rule = Priority(env)
    build = Mock(wraps=env.builder.build)
    monkeypatch.setattr(type(env.builder), "build", build)
    for step in (1, 2):
        command = rule.command()
        assert build.call_count == step
        assert np.isnan(command.storage).all()
        env.apply(command)
