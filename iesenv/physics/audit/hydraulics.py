"""Supply and return pipes in pandapipes: mass flows, temperatures and pressures."""

import math
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from iesenv.case import Branch
from iesenv.case.model import Temperatures
from iesenv.errors import require
from iesenv.physics.audit.findings import NOISE
from iesenv.physics.audit.islands import Island

#: Water: MJ/(kg·K), kg/m³ and Pa·s.
HEAT_CAPACITY = 4182e-6
DENSITY = 958.4
VISCOSITY = 4.7e-4
#: A pipe without a diameter is taken to carry its capacity at this speed, in m/s.
DESIGN_SPEED = 2.0
_KELVIN = 273.15
_HELD_BAR = 100.0
#: Iteration ends when every consumer and plant is this close to its power, as a share.
_ACCURACY = 2e-4


@dataclass(frozen=True)
class Circuit:
    """The steady state of one island. Only nodes and pipes that carry water are listed."""

    #: MW that each plant node gives.
    plant_mw: dict[str, float]
    plant_kg_per_s: dict[str, float]
    pipe_kg_per_s: dict[str, float]
    #: °C at each consumer's inlet.
    inlet_c: dict[str, float]
    #: Supply minus return pressure at each plant and consumer, in bar, less that at the slack.
    differential_bar: dict[str, float]

    @property
    def supplied_mw(self) -> float:
        return sum(self.plant_mw.values())


def exchanges(island: Island) -> tuple[dict[str, float], dict[str, float]]:
    """The MW that plants give at each node, less what they vent, and that consumers take."""
    plants: dict[str, float] = defaultdict(float)
    consumers: dict[str, float] = defaultdict(float)
    for x in island.injections:
        if x.mw > 0 or x.is_vent:
            plants[x.node] += x.mw
        else:
            consumers[x.node] -= x.mw
    given, taken = ({n: mw for n, mw in side.items() if mw > NOISE} for side in (plants, consumers))
    return given, taken


def solve_circuits(at: Temperatures, islands: list[Island]) -> list[Circuit] | None:
    """Find the mass flows at which every consumer gets its power, or None if that fails.

    Plants feed at the supply temperature, and consumers return at the outlet temperature. Each
    plant gives its power in the linear solution, except the largest: the slack.
    """
    pp = require("pandapipes", "audit")
    system = _System(at, islands)
    net = system.build(pp)
    power = system.power
    is_plant = system.is_plant
    is_slack = system.is_slack
    spread = at.supply - at.outlet
    nominal = HEAT_CAPACITY * abs(spread)
    mass = (power + system.first_guess) / nominal
    for attempt in range(100):
        # The slack carries what the other plants do not.
        signed = np.where(is_plant, -mass, mass) * ~is_slack
        mass[is_slack] = np.bincount(system.island, signed)
        if mass.min() <= 0:
            return None
        net.source["mdot_kg_per_s"] = net.sink["mdot_kg_per_s"] = mass
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                pp.pipeflow(net, mode="sequential", iter=100, tol_m=1e-7, use_numba=False)
        except pp.PipeflowNotConverged:
            return None
        inlet = net.res_junction.t_k.to_numpy()[system.inlet] - _KELVIN
        # The water's change of temperature in each plant and consumer, over the nominal one.
        share = np.where(is_plant, at.supply - inlet, inlet - at.outlet) / spread
        exchanged = mass * nominal * share
        missing = (power - exchanged) * ~is_slack
        if np.all(np.abs(missing) <= _ACCURACY * power + NOISE / 10):
            return system.circuits(net, mass, exchanged, inlet)
        # A consumer's flow must carry its own power and what the water has lost on the way.
        wanted = np.where(is_plant, power / nominal / share.clip(0.1), mass + missing / nominal)
        # Where two plants' water meets, a pipe's flow can turn round at each full step.
        mass = wanted if attempt < 20 else mass + (wanted - mass) / 4
    return None


class _System:
    """All islands as one pandapipes network, in which supply and return are separate.

    A plant or consumer is a sink on one side, and on the other a source behind a lossless stub that
    fixes its temperature.
    """

    def __init__(self, at: Temperatures, islands: list[Island]) -> None:
        self.at = at
        self.islands = islands
        #: Each node's supply junction. Its return junction is the next.
        self.junction: dict[tuple[int, str], int] = {}
        self.pipes: list[tuple[int, Branch]] = []
        self.units: list[tuple[int, str]] = []
        rows = []
        for i, island in enumerate(islands):
            plants, consumers = exchanges(island)
            pipes = _without_dead_ends(island.branches, {*plants, *consumers})
            self.pipes += [(i, pipe) for pipe in pipes]
            for name in (*plants, *consumers, *(n for pipe in pipes for n in pipe.terminals)):
                self.junction.setdefault((i, name), 2 * len(self.junction))
            slack = max(plants, key=plants.__getitem__)
            loss = abs(at.supply - at.ambient) * sum(
                p.loss_w_per_mk * island.state.get("length_km", p.id) / 1000 for p in pipes
            )
            rows += [(i, mw, True, name == slack, 0.0) for name, mw in plants.items()]
            rows += [(i, mw, False, False, loss / len(consumers)) for mw in consumers.values()]
            self.units += [(i, name) for name in (*plants, *consumers)]
        self.island, self.power, self.is_plant, self.is_slack, self.first_guess = map(
            np.array, zip(*rows, strict=True)
        )
        supply = np.array([self.junction[unit] for unit in self.units])
        self.inlet = supply + self.is_plant
        self.outlet = supply + ~self.is_plant

    def build(self, pp: Any) -> Any:
        at = self.at
        water = pp.create_constant_fluid(
            "water",
            "liquid",
            density=DENSITY,
            viscosity=VISCOSITY,
            heat_capacity=HEAT_CAPACITY * 1e6,
        )
        net = pp.create_empty_network(fluid=water, add_stdtypes=False)
        stubs = 2 * len(self.junction) + np.arange(len(self.units))
        pp.create_junctions(net, stubs[-1] + 1, _HELD_BAR, at.supply + _KELVIN)
        rows: list[tuple[Any, ...]] = []
        for side in (0, 1):
            for i, pipe in self.pipes:
                ends = (self.junction[i, name] + side for name in pipe.terminals)
                length = max(self.islands[i].state.get("length_km", pipe.id), 1e-6)
                mm = _diameter_mm(pipe, at)
                per_area = pipe.loss_w_per_mk / (math.pi * mm / 1000)
                rows.append((*ends, length, mm, pipe.roughness_mm, per_area))
        rows += [(s, o, 1e-3, 1000.0, 0.1, 0.0) for s, o in zip(stubs, self.outlet, strict=True)]
        start, end, km, bore, roughness, leak = map(np.array, zip(*rows, strict=True))
        pp.create_pipes_from_parameters(
            net, start, end, km, bore, k_mm=roughness, u_w_per_m2k=leak, text_k=at.ambient + _KELVIN
        )
        pp.create_sources(net, stubs, 0.0)
        pp.create_sinks(net, self.inlet, 0.0)
        # One stub on each side of each island holds the pressure. No water passes through it.
        last = np.append(self.island[1:] != self.island[:-1], True)
        kinds = np.where(self.is_slack | last, "pt", "t")
        feed = np.where(self.is_plant, at.supply, at.outlet) + _KELVIN
        pp.create_ext_grids(net, stubs, np.where(kinds == "pt", _HELD_BAR, np.nan), feed)
        return net

    def circuits(
        self, net: Any, mass: np.ndarray, exchanged: np.ndarray, inlet: np.ndarray
    ) -> list[Circuit]:
        found = [Circuit({}, {}, {}, {}, {}) for _ in self.islands]
        pressure = net.res_junction.p_bar.to_numpy()
        differential = pressure[self.outlet & ~1] - pressure[self.outlet | 1]
        differential -= differential[self.is_slack][self.island]
        for u, (i, name) in enumerate(self.units):
            found[i].differential_bar[name] = differential[u]
            if self.is_plant[u]:
                found[i].plant_mw[name] = exchanged[u]
                found[i].plant_kg_per_s[name] = mass[u]
            else:
                found[i].inlet_c[name] = inlet[u]
        for (i, pipe), flow in zip(self.pipes, net.res_pipe.mdot_from_kg_per_s, strict=False):
            found[i].pipe_kg_per_s[pipe.id] = flow
        return found


def _without_dead_ends(pipes: list[Branch], used: set[str]) -> list[Branch]:
    """Water stands still in a pipe that leads to nobody, and has no steady temperature to find."""
    while True:
        degree = Counter(name for pipe in pipes for name in pipe.terminals)
        kept = [p for p in pipes if all(degree[n] > 1 or n in used for n in p.terminals)]
        if len(kept) == len(pipes):
            return kept
        pipes = kept


def _diameter_mm(pipe: Branch, at: Temperatures) -> float:
    mass = pipe.capacity_mw / (HEAT_CAPACITY * abs(at.supply - at.outlet))
    return pipe.diameter_mm or max(2000 * math.sqrt(mass / (DENSITY * DESIGN_SPEED * math.pi)), 10)
