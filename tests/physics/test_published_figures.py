"""Figures published for the three test networks."""

import math

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linprog

import tiny
from iesenv.case import Case, load_case
from iesenv.physics import Program, TimelineBuilder, compile_period
from iesenv.physics.audit import Findings, Snapshot, audit_states
from iesenv.physics.audit.hydraulics import solve_circuits
from iesenv.physics.audit.islands import find_islands
from iesenv_baselines import benchmark


def at_peak(carrier, sources, node_changes=None):
    """One network of the bundled system alone, and the environment's dispatch of its peak load."""
    whole = load_case("ries-33-20-32")
    nodes = [n.replace(**(node_changes or {})) for n in whole.nodes if n.carrier == carrier]
    names = {node.id for node in nodes}
    case = Case(
        name=carrier,
        nodes=nodes,
        branches=[b for b in whole.branches if b.from_node in names],
        loads=[x.replace(profile=None) for x in whole.loads if x.node in names],
        sources=sources,
    )
    env = tiny.start(case)
    env.step(np.zeros(env.action_space.shape))
    assert env.served_share == pytest.approx(1)
    return case, Snapshot.of(env)


def test_the_33_bus_feeder_has_baran_and_wus_voltage_and_losses():
    case, state = at_peak("electricity", [tiny.grid("e1")], {"voltage_pu": (0.9, 1.1)})
    findings = audit_states(case, [state])
    [lowest] = findings.readings["voltage_deviation_pu"]
    assert (1 - lowest.value, lowest.part) == (pytest.approx(0.913, abs=5e-4), "e18")
    assert findings.largest("line_losses_mw") == pytest.approx(0.2027, abs=5e-5)
    assert 0.002 < findings.largest("voltage_error_pu") < 0.004


def test_barry_islands_slack_gives_the_published_heat():
    plants = [
        {"id": f"plant-{node}", "node": node, "kind": "heat", "capacity_mw": mw, "price_per_mwh": p}
        for node, mw, p in (("h1", 0.8099, 1), ("h32", 0.3797, 1), ("h31", 2, 2))
    ]
    case, state = at_peak("heat", plants)
    [circuit] = solve_circuits(case.heat, find_islands(case, [state], "heat", Findings()))
    assert circuit.plant_mw["h31"] == pytest.approx(1.0553, rel=1e-3)
    assert circuit.plant_mw["h1"] == pytest.approx(0.8099, rel=1e-3)
    assert state.get("output", "plant-h31") == pytest.approx(1.0553, rel=5e-3)


# The Belgian network of De Wolf and Smeers (2000), in million m³ a day and bar, with Liège's
# demand and Anderlues' price as in the GAMS problem `gastrans`.
SUPPLY = {  # node: least, most, price
    1: (8.87, 11.594, 2.28), 2: (0, 8.4, 2.28), 5: (0, 4.8, 2.28), 8: (20.344, 22.012, 1.68),
    13: (0, 1.2, 0), 14: (0, 0.96, 1.68),
}  # fmt: skip
DEMAND = {
    3: 3.918, 6: 4.034, 7: 5.256, 10: 6.385, 12: 2.12, 15: 6.848, 16: 15.616, 19: 0.222, 20: 1.919
}  # fmt: skip
LOWEST = {3: 30, 6: 30, 7: 30, 8: 50, 10: 30, 16: 50, 20: 25}
HIGHEST = {1: 77, 2: 77, 3: 80, 4: 80, 5: 77, 6: 80, 7: 80, 18: 63}
PARALLEL_PIPES = {
    (1, 2): (9.07027, 9.07027), (2, 3): (6.04685, 6.04685), (3, 4): (1.39543,), (5, 6): (0.100256,),
    (6, 7): (0.148655,), (7, 4): (0.226895,), (4, 14): (0.659656,), (8, 9): (7.25622, 0.108033),
    (9, 10): (1.81405, 0.0270084), (10, 11): (1.45124, 0.0216067), (11, 12): (0.863836,),
    (12, 13): (0.907027,), (13, 14): (7.25622,), (14, 15): (3.62811,), (15, 16): (1.45124,),
    (11, 17): (0.0514445,), (17, 18): (0.00641977,), (18, 19): (0.0017032,), (19, 20): (0.027819,),
}  # fmt: skip
PIPES = {ends: sum(map(math.sqrt, each)) ** 2 for ends, each in PARALLEL_PIPES.items()}
COMPRESSORS = ((8, 9), (17, 18))
LIMITS = {n: (LOWEST.get(n, 0), HIGHEST.get(n, 66.2)) for n in range(1, 21)}


def cheapest_belgian_supply(segments, max_ratio=1.6):
    case = Case(
        name="belgium",
        gas_segments=segments,
        nodes=[{"id": f"{n}", "carrier": "gas", "pressure_bar": p} for n, p in LIMITS.items()],
        branches=[
            {"id": f"{a}-{b}", "from_node": f"{a}", "to_node": f"{b}", "weymouth": c}
            | {"kind": "compressor" if (a, b) in COMPRESSORS else "pipe", "max_ratio": max_ratio}
            | {"capacity_mw": min(sum(DEMAND.values()), 80 * math.sqrt(c))}
            for (a, b), c in PIPES.items()
        ],
        loads=[tiny.load(f"{n}", demand) for n, demand in DEMAND.items()],
        sources=[
            {"id": f"s{n}", "node": f"{n}", "kind": "gas", "capacity_mw": most, "price_per_mwh": p}
            for n, (_, most, p) in SUPPLY.items()
        ],
    )
    period, program = compile_period(case), Program()
    network = period.network
    x = program.add_period(TimelineBuilder(period).build(1), 0, np.ones(len(network.parts), bool))
    program.lower[x[period.column("draw")[network.loads]]] = list(DEMAND.values())
    program.lower[x[period.column("output")[network.sources]]] = [s[0] for s in SUPPLY.values()]
    return period, program.solve()


def test_the_belgian_network_reaches_its_published_optimum_within_its_pressure_limits():
    period, solution = cheapest_belgian_supply(segments=24)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(89.08584, abs=1e-5)
    for node, squared in period.values(solution.x, "pressure").items():
        low, high = LIMITS[int(node)]
        assert low**2 - 1e-5 <= squared <= high**2 + 1e-5

    # The exact law allows these flows too: given them, it is linear in the squared pressures.
    flows, unit = period.values(solution.x, "flow"), np.eye(21)[:, 1:]
    rows = np.array([unit[a] - unit[b] for a, b in PIPES])
    drops = np.array([(f := flows[f"{a}-{b}"]) * abs(f) / c for (a, b), c in PIPES.items()])
    boosted = np.array([ends in COMPRESSORS for ends in PIPES])
    bounds = np.square(list(LIMITS.values()))
    laws = rows[boosted], drops[boosted], rows[~boosted], drops[~boosted]
    assert linprog(np.zeros(20), *laws, bounds=bounds).success


@pytest.mark.parametrize("weaker", [{"segments": 1}, {"segments": 24, "max_ratio": 1}])
def test_the_belgian_demand_needs_both_the_segments_and_the_compressors(weaker):
    assert cheapest_belgian_supply(**weaker)[1].status == "infeasible"


@pytest.mark.slow
def test_the_heat_flow_settles_where_two_plants_water_meets():
    """In this plan's last hour one pipe carries next to nothing, in either direction."""
    env = gym.make("iesenv/Winter33-v0", split="test").unwrapped
    env.reset(seed=11)
    for action in benchmark.reference(env).actions:
        env.step(action)
    findings = audit_states(env.case, [Snapshot.of(env)])
    assert "no_solution" not in {breach.kind for breach in findings.breaches}
    assert findings.largest("heat_error_rel") < 0.03
