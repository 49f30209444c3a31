"""Small three-carrier cases, and their tri-level answers by brute force."""

from itertools import combinations

import numpy as np

from iesenv.case import Case
from iesenv.physics import TimelineBuilder, compile_period
from iesenv.physics.hours import new_model
from iesenv.rules import storage
from iesenv.rules.operation import add_operation
from iesenv.rules.switching import Topology

HORIZON, EVENT = 5, 2


def small_case(seed, kind="plain"):
    """Four lines, two gas pipes and two heat pipes, coupled, with three stores and random sizes."""
    rng = np.random.default_rng(seed)

    def some(low, high):
        return round(float(rng.uniform(low, high)), 3)

    def branch(a, b, kind, capacity, cost, **more):
        ends = {"id": f"{a}-{b}", "from_node": a, "to_node": b}
        return ends | {"kind": kind, "capacity_mw": capacity, "hardening_cost": cost, **more}

    def line(a, b):
        ohm = some(2, 5) if kind == "voltage" else some(0.1, 0.5)
        return branch(a, b, "line", some(1.2, 3), 1, r_ohm=ohm, x_ohm=some(0.5, 1.5) * ohm)

    def load(node, profile, **more):
        sizes = {"peak_mw": some(0.2, 0.6), "value_per_mwh": 1000 * some(1, 10)}
        return {"id": f"load-{node}", "node": node, "profile": profile, **sizes, **more}

    def store(name, node, kind, **more):
        sizes = {"capacity_mwh": some(0.5, 1.5), "power_mw": some(0.3, 0.8), "initial_mwh": 0.2}
        losses = {
            "charge_efficiency": 0.9,
            "discharge_efficiency": 0.9,
            "self_discharge_per_h": 0.01,
        }
        return {"id": name, "node": node, "kind": kind, **sizes, **losses, **more}

    bus = {"carrier": "electricity", "base_kv": 11, "voltage_pu": (0.95, 1.05)}
    tan = (0.8, 1.6) if kind == "reactive" else (0.2, 0.5)
    pump = {"bus": "e3", "mw_per_mw": 0.005}
    data = {
        "name": f"{kind}-{seed}",
        "profiles": {name: [some(0.4, 1) for _ in range(HORIZON)] for name in "eghw"},
        "nodes": [{"id": f"e{i}", **bus} for i in range(5)]
        + [{"id": f"g{i}", "carrier": "gas", "pressure_bar": (3.7, 4)} for i in range(3)]
        + [{"id": f"h{i}", "carrier": "heat"} for i in range(3)],
        "branches": [line("e0", "e1"), line("e1", "e2"), line("e2", "e3"), line("e1", "e4")]
        + [branch(f"g{i}", f"g{i + 1}", "pipe", 3, 3, weymouth=some(4, 20)) for i in range(2)]
        + [branch(f"h{i}", f"h{i + 1}", "pipe", some(0.4, 1), 2) for i in range(2)],
        "loads": [load(f"e{i}", "e", peak_mvar=0.4 * some(*tan)) for i in range(1, 5)]
        + [load(f"g{i}", "g") for i in (1, 2)]
        + [load(f"h{i}", "h") for i in range(3)],
        "sources": [
            {"id": "grid", "node": "e0", "kind": "grid", "capacity_mw": 3, "voltage_pu": 1.02},
            {"id": "well", "node": "g0", "kind": "gas", "capacity_mw": some(2, 4)},
            {"id": "wind", "node": "e2", "kind": "wind", "capacity_mw": 0.5, "profile": "w"},
        ],
        "converters": [
            {"id": "chp", "inputs": {"g2": 1}, "outputs": {"e3": 0.4, "h0": 0.5}, "capacity_mw": 2}
            | {"forms_island": True, "max_mvar_per_mw": 0.6, "drive": pump},
            {"id": "boiler", "inputs": {"e4": 1}, "outputs": {"h2": 1.5}, "capacity_mw": 0.3},
        ],
        "storages": [
            store("battery", "e4", "battery", forms_island=True, capacity_mvar=0.2),
            store("gas-store", "g1", "tank"),
            store("heat-store", "h1", "tank", drive=pump),
        ],
    }
    data["sources"][0]["capacity_mvar"] = 0.5 if kind == "reactive" else 3
    if kind in ("meshed", "looped"):
        data["branches"].append(line("e3", "e4") | {"switchable": True})
        data["power_flow"] = "dc" if kind == "meshed" else "lindistflow"
    if kind == "priced":
        data["sources"][0] |= {"price_per_mwh": 200, "price_profile": "g", "price_per_mvarh": 20}
        data["sources"][2] |= {"curtailment_per_mwh": 100}
        data["storages"][1] = store("content", "g2", "pipe", branch="g0-g1")
    options = {"whole": "whole_loads", "stepwise": "stepwise_energisation"}
    data |= {options[kind]: True} if kind in options else {}
    return Case.model_validate(data | {"gas_segments": 2 if kind == "segments" else 1})


def price(case, broken):
    """The least cost of the day with these branch ids broken, from a fresh model."""
    period = compile_period(case)
    network, topology = period.network, Topology(period.network)
    timeline = TimelineBuilder(period).build(HORIZON, 0, EVENT)
    model, live, active = new_model(period), None, []
    for t in range(HORIZON):
        usable = network.usable(np.isin(list(network.asset_index), broken) & (t >= EVENT))
        on, live = topology.resolve(usable, network.normally_closed, live)
        active.append(on)
    stored = [store.initial_mwh for store in case.storages]
    hours = add_operation(model, timeline, range(HORIZON), np.array(active), stored)
    found = model.solve()
    if (
        np.minimum(hours.charge.value(found.x), hours.discharge.value(found.x)).max(initial=0)
        > 1e-9
    ):
        storage.one_direction(model, hours)
        found = model.solve()
    return found.cost


def every_attack(case, allowed):
    """The cost of each set of branch ids that `allowed` accepts."""
    names = [branch.id for branch in case.branches]
    sets = (s for size in range(len(names) + 1) for s in combinations(names, size))
    return {frozenset(s): price(case, s) for s in sets if allowed(s)}


def worst_case(costs, plan):
    """As in equation 9: the attacker may hit anything, and hardened branches hold."""
    return max(costs[attack - set(plan)] for attack in costs)


def best_plan(case, costs, budget, by_cost=False):
    prices = {branch.id: branch.hardening_cost if by_cost else 1 for branch in case.branches}
    plans = (plan for size in range(len(prices) + 1) for plan in combinations(prices, size))
    return min(worst_case(costs, plan) for plan in plans if sum(map(prices.get, plan)) <= budget)


def stepped(env, actions):
    """What these actions cost through `step`, from where the environment stands."""
    twin = env.unwrapped.fork()
    return sum(twin.step(action)[4]["cost"] for action in actions)
