"""The audit against closed forms, and that it finds each kind of broken limit."""

import ast
import math
from dataclasses import replace
from pathlib import Path

import pytest
from scipy.optimize import brentq

import tiny
from iesenv.case import Case
from iesenv.env.actions import Command
from iesenv.physics import audit
from iesenv.physics.audit import Snapshot, audit_states


def dispatch(case, damage=()):
    env = tiny.start(case, damage)
    env.apply(Command.passive(env.network))
    return Snapshot.of(env)


def findings_of(case, damage=()):
    return audit_states(case, [dispatch(case, damage)])


def violated(findings):
    return {(breach.kind, breach.part) for breach in findings.violations}


def altered(state, step=0, **families):
    values = {name: {**state.values[name], **changes} for name, changes in families.items()}
    return replace(state, step=step, values={**state.values, **values})


def far_voltage(v, r, x, p, q):
    """The exact voltage behind one line, in per unit."""
    half = v**2 / 2 - r * p - x * q
    return math.sqrt(half + math.sqrt(half**2 - (r**2 + x**2) * (p**2 + q**2)))


@pytest.mark.slow
@pytest.mark.parametrize("tap", [1, 0.95, 1.03])
def test_one_line_or_transformer_matches_the_closed_form(tap):
    case = tiny.feeder(
        nodes=[tiny.bus("a"), tiny.bus("b", base_kv=0.4)],
        branches=[tiny.line("a", "b", kind="transformer", r_ohm=3, x_ohm=4, tap_ratio=tap)],
        loads=[tiny.load("b", 1, peak_mvar=0.5)],
    )
    findings, exact = findings_of(case), far_voltage(1 / tap, 0.03, 0.04, 1, 0.5)
    linear = math.sqrt(1 / tap**2 - 2 * (0.03 + 0.04 * 0.5))
    assert findings.largest("voltage_error_pu") == pytest.approx(linear - exact, abs=1e-7)
    assert findings.largest("line_losses_mw") == pytest.approx(0.03 * 1.25 / exact**2, abs=1e-7)
    assert not findings.breaches
    assert findings.largest("pressure_error_rel") is findings.largest("heat_error_rel") is None


def test_an_island_is_solved_and_its_full_battery_is_found_overloaded():
    case = tiny.feeder(
        nodes=[tiny.bus(name) for name in "abc"],
        branches=[tiny.line("a", "b"), tiny.line("b", "c", r_ohm=6, x_ohm=0)],
        loads=[tiny.load("c", 2)],
        storages=[tiny.battery("b", forms_island=True, capacity_mvar=1)],
    )
    state = dispatch(case, [("a-b", 0, 9)])
    findings = audit_states(case, [state])
    exact = far_voltage(math.sqrt(state.get("voltage", "b")), 0.06, 0, 1, 0)
    [breach] = findings.violations
    assert (breach.kind, breach.part) == ("generator_rating", "battery")
    assert breach.excess == pytest.approx(0.06 / exact**2, abs=1e-6)


def test_an_islands_losses_go_to_the_generator_that_has_power_to_spare():
    unit = {"kind": "generator", "capacity_mvar": 1, "forms_island": True}
    case = tiny.feeder(
        branches=[tiny.line("a", "b", r_ohm=6)],
        loads=[tiny.load("b", 1.5)],
        sources=[
            unit | {"id": "cheap", "node": "a", "capacity_mw": 1, "price_per_mwh": 1},
            unit | {"id": "dear", "node": "b", "capacity_mw": 1, "price_per_mwh": 2},
        ],
    )
    findings = findings_of(case)
    assert findings.largest("line_losses_mw") > 0.05
    assert findings.largest("line_flow_error_mw") < 1e-5
    assert "generator_rating" not in {breach.kind for breach in findings.breaches}


@pytest.mark.slow
def test_losses_break_a_full_lines_rating_unless_the_case_keeps_a_margin():
    case = tiny.feeder(branches=[tiny.line("a", "b", r_ohm=6, capacity_mw=1)])
    assert violated(findings_of(case)) == {("line_rating", "a-b")}
    assert not findings_of(case.replace(loss_margin=0.1)).breaches


@pytest.mark.parametrize("power_flow", ["dc", "transport"])
def test_a_model_without_voltages_is_compared_with_a_flat_profile(power_flow):
    lines, loads = [tiny.line("a", "b", r_ohm=8, x_ohm=8)], [tiny.load("b", 1, peak_mvar=0.5)]
    findings = findings_of(tiny.feeder(power_flow=power_flow, branches=lines, loads=loads))
    exact = far_voltage(1, 0.08, 0.08, 1, 0.5)
    assert findings.largest("voltage_error_pu") == pytest.approx(1 - exact)
    assert violated(findings) == {("voltage", "b")}


def test_lines_without_impedance_or_voltage_level_are_audited_for_their_ratings():
    lines = [tiny.line("a", "b", r_ohm=0, x_ohm=0)]
    assert findings_of(tiny.feeder(branches=lines)).largest("voltage_error_pu") < 1e-6
    case = tiny.feeder(power_flow="transport", nodes=[tiny.bus(n, base_kv=None) for n in "ab"])
    findings = audit_states(case, [altered(dispatch(case), flow={"a-b": 6})])
    assert findings.largest("voltage_error_pu") is None
    assert violated(findings) == {("line_rating", "a-b")}


@pytest.mark.slow
def test_an_hour_without_a_solution_is_named_and_the_others_are_still_audited():
    case = tiny.feeder(branches=[tiny.line("a", "b", r_ohm=5)])
    good = dispatch(case)
    collapse = altered(good, 1, served={"load-b": 6}, draw={"load-b": 6}, output={"grid": 6})
    findings = audit_states(case, [good, collapse, altered(good, 2)])
    assert [(b.kind, b.step) for b in findings.violations] == [("no_solution", 1)]
    assert [reading.step for reading in findings.readings["voltage_error_pu"]] == [0, 2]


def test_load_served_over_an_open_line_is_caught():
    case = tiny.feeder()
    state = dispatch(case)
    findings = audit_states(case, [replace(state, active=state.active - {"a-b"})])
    assert violated(findings) == {("balance", "a"), ("balance", "b"), ("no_source", "b")}


def test_a_feeder_joins_its_two_ends_to_one_source():
    wind = {"id": "wind", "node": "b", "kind": "wind", "capacity_mw": 1}
    case = tiny.feeder(
        branches=[tiny.line("b", "a", kind="feeder", efficiency=0.9)],
        loads=[tiny.load("a", 2)],
        sources=[tiny.grid(), wind],
    )
    state = dispatch(case)
    assert state.get("flow", "b-a") == pytest.approx(1)
    assert not audit_states(case, [state]).breaches
    findings = audit_states(case, [replace(state, active=state.active - {"grid"})])
    assert violated(findings) == {("balance", "a"), ("no_source", "a"), ("no_source", "b")}


def two_nodes(carrier, pipe, mw, node=None, source=None, **more):
    return Case(
        name=carrier,
        nodes=[{"id": name, "carrier": carrier, **(node or {})} for name in "ab"],
        branches=[{"id": "pipe", "from_node": "a", "to_node": "b", "kind": "pipe"} | pipe],
        loads=[tiny.load("b", mw)],
        sources=[{"id": "plant", "node": "a", "kind": "heat", "capacity_mw": 5} | (source or {})],
        **more,
    )


@pytest.mark.parametrize(("kind", "boost"), [("pipe", 0), ("compressor", 4)])
def test_gas_pressure_follows_weymouth_from_the_supply(kind, boost):
    pipe = {"kind": kind, "capacity_mw": 4, "weymouth": 1}
    case = two_nodes("gas", pipe, 2, {"pressure_bar": (3, 5)}, {"kind": "gas"})
    state = dispatch(case)
    values = {"pressure": {"a": 20, "b": 12 + boost}, "boost": {"pipe": boost}}
    findings = audit_states(case, [replace(state, values={**state.values, **values})])
    expected = 1 - math.sqrt((12 + boost) / (16 + boost))
    assert findings.largest("pressure_error_rel") == pytest.approx(expected)
    assert not findings.breaches


@pytest.mark.parametrize(("held", "found"), [(10, ("pressure", "b")), (3, ("no_solution", "a"))])
def test_too_low_a_gas_pressure_is_caught(held, found):
    pipe = {"capacity_mw": 4, "weymouth": 1}
    case = two_nodes("gas", pipe, 2, {"pressure_bar": (3, 5)}, {"kind": "gas"})
    assert violated(audit_states(case, [altered(dispatch(case), pressure={"a": held})])) == {found}


def test_a_gas_pipe_over_its_rating_is_caught():
    case = two_nodes("gas", {"capacity_mw": 4}, 2, source={"kind": "gas"})
    findings = audit_states(case, [altered(dispatch(case), flow={"pipe": 4.5})])
    assert violated(findings) == {("gas_pipe_rating", "pipe")}


@pytest.mark.parametrize(("carrier", "mw"), [("heat", 0.5), ("heat", 0.002), ("cooling", 0.1)])
def test_one_thermal_pipe_matches_the_closed_form(carrier, mw):
    pipe = {"capacity_mw": 1, "length_km": 1, "loss_w_per_mk": 0.3, "diameter_mm": 80}
    case = two_nodes(carrier, pipe, mw)
    state, at = dispatch(case), getattr(case, carrier)

    def after(start, mass):
        return at.ambient + (start - at.ambient) * math.exp(-300 / (4182 * mass))

    sign = math.copysign(4182e-6, at.supply - at.outlet)
    mass = brentq(lambda m: sign * m * (after(at.supply, m) - at.outlet) - mw, 1e-3, 50)
    needed = sign * mass * (at.supply - after(at.outlet, mass))
    findings = audit_states(case, [state])
    error = abs(state.get("output", "plant") - needed)
    assert findings.largest("mass_flow_kg_per_s") == pytest.approx(mass, rel=1e-3)
    drop = abs(at.supply - after(at.supply, mass))
    assert findings.largest("temperature_drop_k") == pytest.approx(drop, rel=1e-3)
    assert findings.largest("heat_error_mw") == pytest.approx(error, abs=3e-4 * needed)
    assert findings.largest("heat_error_rel") == pytest.approx(error / mw, abs=3e-4 * needed / mw)
    assert findings.largest("heat_error_of_supply") == pytest.approx(error / needed, abs=3e-4)


def test_the_pump_overcomes_darcy_weisbach_friction_both_ways():
    case = two_nodes("heat", {"capacity_mw": 2, "length_km": 0.5, "diameter_mm": 80}, 1)
    volume = 1e6 / (4182 * 40) / 958.4
    speed = volume / (math.pi * 0.04**2)
    friction = (2 * math.log10(3.71 * 80 / 0.4)) ** -2  # a fully rough pipe
    head = 2 * friction * 500 / 0.08 * 958.4 * speed**2 / 2 + 0.5e5
    findings = findings_of(case)
    assert findings.largest("pump_head_bar") == pytest.approx(head / 1e5, rel=0.02)
    assert findings.largest("pump_mw") == pytest.approx(head * volume / 0.65e6, rel=0.02)


def test_a_plant_too_small_for_the_true_losses_is_caught():
    pipe = {"capacity_mw": 1, "length_km": 1, "loss_w_per_mk": 0.3}
    findings = findings_of(two_nodes("heat", pipe, 1, source={"capacity_mw": 0.1}))
    assert violated(findings) == {("plant_rating", "plant")}


def test_water_takes_the_wide_pipe_whatever_the_dispatch_says():
    case = two_nodes("heat", {"capacity_mw": 0.5, "length_km": 0.1, "diameter_mm": 100}, 1)
    narrow = case.branches[0].replace(id="narrow", diameter_mm=50)
    findings = findings_of(case.replace(branches=[*case.branches, narrow]))
    assert violated(findings) == {("thermal_pipe_rating", "pipe")}


def test_a_loop_in_which_the_water_stands_still_changes_nothing():
    case = two_nodes("heat", {"capacity_mw": 2, "length_km": 0.5, "loss_w_per_mk": 0.3}, 1)
    pipe, node = case.branches[0], case.nodes[0]
    ring = [pipe.replace(id=a + b, from_node=a, to_node=b) for a, b in ("bc", "cd", "de", "ec")]
    nodes = [*case.nodes, *(node.replace(id=name) for name in "cde")]
    looped = findings_of(case.replace(nodes=nodes, branches=[pipe, *ring]))
    assert not looped.violations
    plain = findings_of(case).largest("mass_flow_kg_per_s")
    assert looped.largest("mass_flow_kg_per_s") == pytest.approx(plain, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_coupled_devices_balance_in_the_audits_own_books(seed):
    case = tiny.three_carriers(seed, storage=True)
    findings = audit_states(case, [dispatch(case), dispatch(case, [("a-b", 0, 9)])])
    assert len(findings.readings["voltage_error_pu"]) == 2
    assert not {b.kind for b in findings.breaches} & {"balance", "no_source", "no_solution"}


def test_the_audit_imports_none_of_the_constraint_code():
    allowed = ("iesenv.case", "iesenv.errors", "iesenv.physics.audit")
    imported = {
        name
        for path in Path(audit.__file__).parent.glob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in ([node.module] if hasattr(node, "module") else [a.name for a in node.names])
    }
    assert "iesenv.case" in imported
    assert all(n.startswith(allowed) for n in imported if n.startswith(("iesenv", "pyomo")))
