"""The generator of systems, and the case that it made."""

import shlex
from random import Random

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

from iesenv import InputError
from iesenv.case import load_case
from iesenv.case.generator import generate_case
from iesenv.case.generator.forest import grow, scatter
from iesenv.hazards import Scenario

_DRAW = Random(0)
SIZES = [(2, 1, 1), (3, 2, 2), (5, 40, 90), (130, 1, 200), (200, 90, 3)] + [
    (_DRAW.randint(2, 90), _DRAW.randint(1, 50), _DRAW.randint(1, 70)) for _ in range(8)
]


def intact_day(case, stress=1.0):
    """The cost of a day without damage, wind, sun or stores, and with all loads times `stress`."""
    firm = [source for source in case.sources if source.kind in ("grid", "gas")]
    env = gym.make("iesenv/Windstorm33-v0", case=case.replace(sources=firm, storages=()))
    times = {"horizon": 24, "event_start": 1, "event_end": 2, "restore_start": 3}
    factors = {name: [stress] * 24 for name in ("electricity", "gas", "heat")}
    env.reset(options={"scenario": Scenario(**times, factors=factors)})
    return sum(env.step(np.zeros(env.action_space.shape))[4]["cost"] for _ in range(24))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "sizes"), list(enumerate(SIZES)))
def test_any_size_is_radial_and_serves_all_load_with_room_to_spare(seed, sizes):
    case = generate_case(*sizes, seed=seed)
    carriers = [node.carrier for node in case.nodes]
    assert tuple(map(carriers.count, ("electricity", "gas", "heat"))) == sizes
    graph = nx.MultiGraph(b.terminals for b in case.branches if not b.normally_open)
    graph.add_nodes_from(node.id for node in case.nodes)
    assert nx.is_forest(graph)
    assert intact_day(case, stress=1.1) == 0


def test_a_weak_feeder_gets_a_wider_voltage_band_only_where_no_plant_supports_it():
    unsupported = generate_case("zhang-118", 5, 5)
    assert unsupported.nodes[0].voltage_pu[0] < load_case("ies-118").nodes[0].voltage_pu[0] == 0.95
    assert intact_day(unsupported, stress=1.1) == 0


def test_a_seed_gives_one_system():
    first, again, other = (generate_case(20, 9, 9, seed) for seed in (3, 3, 4))
    assert first == again
    assert first.branches != other.branches


def test_ten_times_the_nodes_bring_ten_times_the_ties_and_devices():
    def counts(case):
        return sum(b.normally_open for b in case.branches), len(case.converters), len(case.storages)

    assert counts(generate_case()) == counts(load_case("ries-33-20-32")) == (5, 4, 3)
    assert counts(generate_case(330, 200, 320)) == (50, 40, 30)


def test_sums_over_a_forest_agree_with_networkx():
    forest = grow(scatter(40, 1.0, Random(1)), [0, 39])
    graph, values = nx.DiGraph(forest.edges), np.arange(40.0) ** 2
    for sums, related in ((forest.behind, nx.descendants), (forest.along, nx.ancestors)):
        assert sums(values).tolist() == [values[[n, *related(graph, n)]].sum() for n in range(40)]


def test_the_command_in_its_notes_remakes_ies_118(cli_json, tmp_path):
    case = load_case("ies-118")
    arguments = shlex.split(case.notes[0].removeprefix("Made by: iesenv "))
    assert load_case(cli_json(*arguments, "--out", tmp_path / "new.yaml")["file"]) == case


def test_ies_118_serves_all_load_but_not_twice_as_much():
    assert intact_day(load_case("ies-118"), stress=1.1) == 0
    assert intact_day(load_case("ies-118"), stress=2.0) > 0


def test_ies_118_has_the_published_feeder():
    """An AC load flow at 1 p.u. gives the feeder's well-known 1,298.09 kW of loss and 0.8688."""
    case = load_case("ies-118")
    lines = [b for b in case.branches if b.kind == "line"]
    ohms = {b.terminals: complex(b.r_ohm, b.x_ohm) for b in lines if not b.normally_open}
    mva = {x.node: complex(x.peak_mw, x.peak_mvar) for x in case.loads if x.node[0] == "e"}
    assert (len(ohms), len(lines) - len(ohms)) == (117, 15)
    assert sum(mva.values()) == pytest.approx(22.70972 + 17.041068j)
    order = list(nx.bfs_edges(nx.Graph(list(ohms)), "e1"))
    kv = dict.fromkeys(["e1", *mva], 11 + 0j)
    for _ in range(30):
        current = {bus: (mva.get(bus, 0) / kv[bus]).conjugate() for bus in kv}
        for start, end in reversed(order):
            current[start] += current[end]
        for start, end in order:
            kv[end] = kv[start] - ohms[start, end] * current[end]
    loss_mw = sum(abs(current[end]) ** 2 * z.real for (_, end), z in ohms.items())
    assert loss_mw == pytest.approx(1.29809, abs=1e-5)
    assert min(map(abs, kv.values())) / 11 == pytest.approx(0.8688, abs=1e-4)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"buses": 1}, "buses: is 1. Give a whole number from 2"),
        ({"buses": "zhang118"}, "Did you mean 'zhang-118'"),
        ({"gas_nodes": 0}, "gas_nodes: is 0"),
        ({"heat_nodes": 2.5}, "heat_nodes: is 2.5"),
        ({"seed": -1}, "seed: is -1"),
    ],
)
def test_bad_sizes_are_explained(given, message):
    with pytest.raises(InputError, match=message):
        generate_case(**given)


def test_the_command_replaces_only_a_file_that_it_is_given(cli, cli_json, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = cli_json("generate", "--buses", 6)["file"]
    status, _, err = cli("generate", "--buses", 6, "--seed", 1)
    assert (status, "exists" in err) == (2, True)
    assert load_case(file) == generate_case(6)
