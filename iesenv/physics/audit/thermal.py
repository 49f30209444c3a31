"""Heat and cooling: the linear energy flows against the water's real circuit."""

from functools import partial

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
PUMP_EFFICIENCY, CONSUMER_BAR = 0.65, 0.5


def check_thermal(at: Temperatures, islands: list[Island], findings: Findings) -> None:
    """Compare the plants' output with what the served loads truly need, and check ratings."""
    running = [island for island in islands if all(exchanges(island))]
    for island, circuit in solve_together(running, partial(solve_circuits, at), findings):
        step, name = island.step, max(circuit.plant_mw, key=circuit.plant_mw.__getitem__)
        needed = sum(circuit.plant_mw.values())
        findings.note("supplied_mw", step, name, island.supplied_mw)
        findings.note("needed_mw", step, name, needed)
        drops = {node: inlet - at.supply for node, inlet in circuit.inlet_c.items()}
        findings.note_worst("temperature_drop_k", step, drops)
        findings.note("mass_flow_kg_per_s", step, name, sum(circuit.plant_kg_per_s.values()))
        _check_pumps(island, circuit, name, findings)
        nominal = HEAT_CAPACITY * abs(at.supply - at.outlet)
        for pipe in island.branches:
            mw, rating = nominal * abs(circuit.pipe_kg_per_s.get(pipe.id, 0)), pipe.capacity_mw
            findings.limit("thermal_pipe_rating", step, pipe.id, mw, rating, per=rating)
        plants = [x for x in island.injections if x.mw > 0]
        most, rated = sum(x.most_mw for x in plants), sum(x.rated_mw for x in plants)
        findings.limit("plant_rating", step, name, needed, most, per=rated)


def _check_pumps(island: Island, circuit: Circuit, name: str, findings: Findings) -> None:
    """Each pump lifts its water by enough to leave the last consumer its pressure difference."""
    differential = circuit.differential_bar
    floor = min(differential[node] for node in circuit.inlet_c) - CONSUMER_BAR
    heads = {node: max(differential[node] - floor, 0) for node in circuit.plant_mw}
    lifting = sum(head * circuit.plant_kg_per_s[node] for node, head in heads.items())
    findings.note_worst("pump_head_bar", island.step, heads)
    findings.note("pump_mw", island.step, name, 0.1 * lifting / DENSITY / PUMP_EFFICIENCY)
    findings.note("pump_model_mw", island.step, name, sum(x.drive_mw for x in island.injections))
