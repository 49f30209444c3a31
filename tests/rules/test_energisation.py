"""The topologies that the environment and the MILP admit, against enumeration."""

from itertools import product

import networkx as nx
import numpy as np
import pytest

from iesenv.case import Case
from iesenv.env.actions import Command
from iesenv.model import Model, constant
from iesenv.rules.logic import joined
from iesenv.rules.switching import switch
from iesenv_baselines.restoration.formulation import master
from iesenv_baselines.restoration.greedy import grow
from iesenv_baselines.restoration.task import Task
from restoration.black_starts import OPTIONS, begin, gas_ring, graph_case
from tiny import battery, bus, line, load


def admitted(model, variables):
    """Every 0-1 value of these variables that the model allows, cutting off one after another."""
    found = set()
    while len(x := model.solve().x):
        on = variables.value(x) > 0.5
        found.add(tuple(on.ravel().tolist()))
        model.require(f"differs_{len(found)}", (variables * (1 - 2 * on) + on).sum() >= 1)
    return found


def produced(task):
    """Every sequence that some wanted states give. A switch between dead nodes counts as open."""
    network, topology = task.env.network, task.env.topology
    paths = {((), tuple(task.env.state.layout.live))}
    for usable in task.usable:
        longer = set()
        for (layouts, before), choice in product(
            paths, product([False, True], repeat=len(network.switches))
        ):
            wanted = np.ones(len(network.ends), dtype=bool)
            wanted[network.switches] = choice
            active, live = topology.resolve(usable, wanted, np.array(before))
            active[network.branches][network.switches] &= live[network.ends[network.switches, 0]]
            longer.add(((*layouts, *active.tolist(), *live.tolist()), tuple(live)))
        paths = longer
    return {layouts for layouts, _ in paths}


TINY = {
    f"graph-{seed}": (graph_case(seed), 3 - seed // 3 % 2 - (seed == 0), []) for seed in range(6)
}
TINY |= {f"gas-radial-{radial}": (gas_ring(radial), 5, []) for radial in (True, False)}
TINY["late-damage"] = (graph_case(2), 3, [(graph_case(2).branches[1].id, 2)])


@pytest.mark.slow
@pytest.mark.parametrize("name", TINY)
def test_the_milp_admits_exactly_the_sequences_of_the_environment(name):
    task = Task.clairvoyant(begin(*TINY[name]))
    stated, expected = master(task, []), produced(task)
    stated.model.cost[:] = 0
    assert len(expected) > 1
    assert admitted(stated.model, joined(stated.layout.active, stated.layout.live)) == expected


@pytest.mark.parametrize("seed", range(6))
def test_live_networks_admit_exactly_the_forests(seed):
    """networkx decides what a forest is. The grid infeeds hang from one common node."""
    env = begin(graph_case(seed), 1, blackout=False)
    case, forests = env.case, set()
    for closed in product([False, True], repeat=4):
        graph = nx.MultiGraph(
            [b.terminals for b, on in zip(case.branches, closed, strict=True) if on]
        )
        graph.add_edges_from(("up", s.node) for s in case.sources if s.kind == "grid")
        graph.add_node("up")
        if nx.is_forest(graph):
            forests.add(closed)
        wanted = np.array(closed)
        wanted[0] |= not case.branches[0].switchable
        if tuple(wanted) == closed:
            got = env.topology.resolve(env.state.usable, wanted).active[env.network.branches]
            assert (tuple(got) == closed) == (closed in forests)
    model, usable = Model(), constant([env.state.usable])
    layout = switch(model, env.topology, [0], usable, np.ones(4), chosen=True)
    # The model takes a switch between dead nodes as open, and cannot open a line without a switch.
    expected = set()
    for closed in forests:
        live = env.topology.resolve(env.state.usable, np.array(closed)).live
        fed = live[env.network.ends[:, 0]] | ~env.network.switchable
        if (closed[0] or case.branches[0].switchable) and (fed >= closed).all():
            expected.add(closed)
    assert admitted(model, layout.active[:, env.network.branches]) == expected


def chain(**changes):
    parts = {
        "nodes": [bus(n) for n in "abcd"],
        "branches": [line(*pair, switchable=True) for pair in ("ab", "bc", "cd")],
        "loads": [load("b", 0.3), load("d", 0.4, 2000)],
        "sources": [{"id": "pv", "node": "c", "kind": "pv", "capacity_mw": 0.5}],
        "storages": [battery("a", initial_mwh=0, forms_island=True)],
    }
    return Case(name="chain", **(OPTIONS | parts | changes))


def test_the_live_area_grows_a_branch_a_step_and_loads_come_whole():
    env, seen = begin(chain(), 4), []
    for _ in range(4):
        info = env.apply(Command.passive(env.network))
        seen.append((env.state.layout.live.sum(), env.state.served.round(9).tolist()))
    # PV starts with bus c. Its 0.5 MW carry either load, and no part of the other.
    assert seen == [(1, [0, 0]), (2, [0, 0]), (3, [0.3, 0]), (4, [0, 0.4])]
    assert info["dropped"].tolist() == [True, False]


def test_power_to_gas_starts_a_step_after_its_bus_and_gas_spreads_stepwise():
    env, live = begin(gas_ring(radial=True), 4), []
    for _ in range(4):
        env.apply(Command.passive(env.network))
        live.append("".join(np.array(env.network.ids[:5])[env.state.layout.live]))
    assert live == ["a", "ab", "abx", "abxyz"]


@pytest.mark.parametrize("seed", range(6))
def test_growth_reaches_all_that_can_be_live_and_reopens_nothing(seed):
    task = Task.clairvoyant(begin(graph_case(seed), 4))
    layouts = task.outlook(grow(task)).layouts
    # Keeping a loop open for a branch without a switch may delay a node.
    since = 0 if len(task.env.network.switches) == 4 else -1
    assert np.array_equal([x.live for x in layouts[since:]], [x.live for x in task.widest[since:]])
    assert (np.diff(np.array([x.active for x in layouts], dtype=int), axis=0) >= 0).all()
