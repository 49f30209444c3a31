"""Heat and cooling: the linear energy flows against the water's real circuit."""

from collections import defaultdict
from functools import partial

from iesenv.case import Case
from iesenv.case.model import Temperatures
from iesenv.physics.audit.findings import Findings
from iesenv.physics.audit.hydraulics import (
    DENSITY,
    HEAT_CAPACITY,
    Circuit,
    exchanges,
    solve_circuits,
)
from iesenv.physics.audit.islands import Island, solve_together

#: Assumed: the pumps' efficiency, and the pressure difference that the last consumer needs, in bar.
PUMP_EFFICIENCY = 0.65
CONSUMER_BAR = 0.5


def check_thermal(case: Case, carrier: str, islands: list[Island], findings: Findings) -> None:
    """Compare the plants' output with what the served loads truly need, and check ratings."""
    at = getattr(case, carrier)
    running = [island for island in islands if all(exchanges(island))]
    hours = defaultdict(list)
    for island, circuit in solve_together(running, partial(solve_circuits, at), findings):
        hours[island.step].append((island, circuit))
        drops = {node: inlet - at.supply for node, inlet in circuit.inlet_c.items()}
        findings.note_worst("temperature_drop_k", island.step, drops)
        findings.note_worst("mass_flow_kg_per_s", island.step, circuit.plant_kg_per_s)
        _check_pumps(island, circuit, findings)
        _check_ratings(at, island, circuit, findings)

    nodes = {node.id for node in case.nodes if node.carrier == carrier}
    loads = [load.id for load in case.loads if load.node in nodes]
    for step, solved in hours.items():
        state = solved[0][0].state
        needed = sum(circuit.supplied_mw for _, circuit in solved)
        error = sum(abs(island.supplied_mw - circuit.supplied_mw) for island, circuit in solved)
        demand = sum(state.get("demand", load) for load in loads)
        findings.note("heat_error_mw", step, carrier, error)
        findings.note("heat_error_rel", step, carrier, error / (demand or needed))
        findings.note("heat_error_of_supply", step, carrier, error / needed)


def _check_ratings(at: Temperatures, island: Island, circuit: Circuit, findings: Findings) -> None:
    """A pipe's rating limits its mass flow. The plants that run share the losses."""
    nominal = HEAT_CAPACITY * abs(at.supply - at.outlet)
    for pipe in island.branches:
        mw = nominal * abs(circuit.pipe_kg_per_s.get(pipe.id, 0))
        rating = pipe.capacity_mw
        findings.limit("thermal_pipe_rating", island.step, pipe.id, mw, rating, per=rating)
    plants = [x for x in island.injections if x.mw > 0]
    most = sum(x.most_mw for x in plants)
    rated = sum(x.rated_mw for x in plants)
    largest = max(plants, key=lambda x: x.mw).part
    findings.limit("plant_rating", island.step, largest, circuit.supplied_mw, most, per=rated)


def _check_pumps(island: Island, circuit: Circuit, findings: Findings) -> None:
    """Each pump lifts its water by enough to leave the last consumer its pressure difference."""
    differential = circuit.differential_bar
    floor = min(differential[node] for node in circuit.inlet_c) - CONSUMER_BAR
    heads = {node: max(differential[node] - floor, 0) for node in circuit.plant_mw}
    lifting = sum(head * circuit.plant_kg_per_s[node] for node, head in heads.items())
    name = max(circuit.plant_mw, key=circuit.plant_mw.__getitem__)
    findings.note_worst("pump_head_bar", island.step, heads)
    pump_mw = 0.1 * lifting / DENSITY / PUMP_EFFICIENCY  # a bar times a m³/s is 0.1 MW
    modelled = sum(x.drive_mw for x in island.injections)
    findings.note("pump_mw", island.step, name, pump_mw)
    findings.note("pump_error_mw", island.step, name, abs(modelled - pump_mw))
