"""Piecewise Weymouth against the exact law, and DC flow against pandapower's."""

import itertools
import math

import numpy as np
import pandapower as pp
import pytest

import tiny
from iesenv.case import Case
from iesenv.env.actions import Command
from iesenv.physics.audit import Snapshot, audit_states
from iesenv_baselines import hindsight, replay


def step(env):
    env.apply(Command.passive(env.network))
    return Snapshot.of(env)


def gas_case(pipes, loads, segments, **more):
    """Pipes (from, to, C) of 4 MW between nodes of 3 to 5 bar, supplied at `a`."""
    names = sorted({name for pipe in pipes for name in pipe[:2]})
    return Case(
        name="gas",
        gas_segments=segments,
        nodes=[{"id": name, "carrier": "gas", "pressure_bar": (3, 5)} for name in names],
        branches=[
            {"id": f"{a}-{b}", "from_node": a, "to_node": b, "kind": "pipe"}
            | {"capacity_mw": 4, "weymouth": c}
            for a, b, c in pipes
        ],
        loads=loads,
        sources=[{"id": "well", "node": "a", "kind": "gas", "capacity_mw": 9}],
        **more,
    )


@pytest.mark.parametrize(("ends", "sign"), [("ab", 1), ("ba", -1)])
@pytest.mark.parametrize("segments", [2, 3, 4, 7, 16, 64])
def test_the_most_a_pipe_carries_is_read_off_the_polyline(segments, ends, sign):
    state = step(tiny.start(gas_case([(*ends, 0.3)], [tiny.load("b", 4)], segments)))
    points = np.linspace(-4, 4, segments + 1)
    expected = np.interp(0.3 * 16, points * np.abs(points), points)
    assert state.get("flow", "-".join(ends)) == pytest.approx(sign * expected, abs=1e-6)
    # A chord over a width h lies at most h²/4 from a parabola.
    assert 0 <= 0.3 * 16 - expected**2 <= (8 / segments) ** 2 / 4


def test_a_loop_converges_on_the_exact_split_and_pressures():
    pipes = [("a", "b", 0.9), ("c", "a", 2.0), ("b", "c", 0.7)]
    series = 1 / (1 / 2.0 + 1 / 0.7)
    direct = 3 * math.sqrt(0.9) / (math.sqrt(0.9) + math.sqrt(series))
    errors = []
    for segments in (1, 4, 16, 64):
        case = gas_case(pipes, [tiny.load("b", 3)], segments)
        state = step(tiny.start(case))
        findings = audit_states(case, [state])
        assert state.get("flow", "b-c") < 0
        misrouted = abs(state.get("flow", "a-b") - direct)
        assert findings.largest("gas_flow_error_mw") == pytest.approx(misrouted, abs=1e-6)
        errors.append(findings.largest("pressure_error_rel"))
    assert all(finer < coarser / 3 for coarser, finer in itertools.pairwise(errors))
    assert errors[-1] < 5e-4
    assert misrouted < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize("segments", [1, 2, 5, 12])
def test_hindsight_with_segments_replays_and_equals_the_best_repair_order(segments):
    pipes = [("a", "b", 0.4), ("c", "a", 0.25), ("b", "c", 0.5), ("d", "c", 0.6)]
    loads = [tiny.load("b", 1.5, 1000), tiny.load("c", 1.2, 2500), tiny.load("d", 1, 1800)]
    damage = [("a-b", 0, 2), ("c-a", 0, 1), ("d-c", 0, 1)]
    env = tiny.start(gas_case(pipes, loads, segments), damage, horizon=5)

    def cost_of(order):
        twin, command = env.fork(), Command.passive(env.network)
        command.repair_in_order(env.network.asset_index[name] for name, _, _ in order)
        return sum(twin.apply(command)["cost"] for _ in range(5))

    best = min(map(cost_of, itertools.permutations(damage)))
    plan = hindsight(env, time_limit=600, gap=1e-6)
    assert plan.status == "optimal"
    assert [plan.cost, plan.objective, plan.bound] == pytest.approx([best] * 3, rel=1e-5)
    assert replay(env, plan.actions) == pytest.approx(best, rel=1e-6)


def test_hindsight_with_segments_fills_a_tank_against_the_pipes_direction():
    tank = {"id": "tank", "node": "b", "kind": "tank", "capacity_mwh": 9, "power_mw": 3}
    case = gas_case([("b", "a", 0.3)], [tiny.load("b", 1.5)], 8, storages=[tank])
    times = {"event_start": 1, "event_end": 2, "restore_start": 2}
    env = tiny.start(case, [("b-a", 1, 5)], horizon=2, **times)
    plan = hindsight(env, time_limit=600, gap=1e-6)
    most = 2 + (0.3 * 16 - 4) / 5  # on the segment from 2 to 3 MW
    assert [plan.cost, plan.bound] == pytest.approx([1000 * (3 - most)] * 2, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_dc_flow_equals_pandapowers_on_a_mesh_with_a_line_out(seed):
    rng = np.random.default_rng(seed)
    ends = [(i, (i + 1) % 7) for i in range(7)] + [(0, 3), (5, 1), (2, 6)]
    reactance, demand = rng.uniform(2, 30, len(ends)), rng.uniform(1, 9, 7)
    out = int(rng.integers(len(ends)))
    case = Case(
        name="mesh",
        power_flow="dc",
        nodes=[tiny.bus(f"{i}", base_kv=110) for i in range(7)],
        branches=[
            tiny.line(f"{a}", f"{b}", x_ohm=x, capacity_mw=99)
            for (a, b), x in zip(ends, reactance, strict=True)
        ],
        loads=[tiny.load(f"{i}", mw) for i, mw in enumerate(demand)],
        sources=[
            tiny.grid("0", capacity_mw=99),
            {"id": "wind", "node": "4", "kind": "wind", "capacity_mw": 6},
        ],
    )
    state = step(tiny.start(case, [(case.branches[out].id, 0, 9)]))

    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 7, 110)
    pp.create_ext_grid(net, 0)
    pp.create_sgen(net, 4, 6)
    pp.create_loads(net, range(7), demand)
    pp.create_lines_from_parameters(net, *zip(*ends, strict=True), 1, 0.1, reactance, 0, 1)
    net.line.loc[out, "in_service"] = False
    pp.rundcpp(net, numba=False)
    flows = [state.get("flow", branch.id) for branch in case.branches]
    assert flows == pytest.approx(net.res_line.p_from_mw.tolist(), abs=1e-6)
    angles = np.degrees([state.get("angle", f"{i}") - state.get("angle", "0") for i in range(7)])
    assert angles == pytest.approx(net.res_bus.va_degree.to_numpy(), abs=1e-6)


def test_in_dc_flow_one_full_line_limits_the_whole_mesh():
    lines = [tiny.line("a", "b", capacity_mw=1), tiny.line("a", "c"), tiny.line("c", "b")]
    nodes = [tiny.bus(name) for name in "abc"]
    case = tiny.feeder(power_flow="dc", nodes=nodes, branches=lines, loads=[tiny.load("b", 4)])
    assert step(tiny.start(case)).get("served", "load-b") == pytest.approx(1.5)
