"""Generated systems to train on, so that a policy meets many sizes and shapes."""

from random import Random

from iesenv.analysis.episodes import Setup
from iesenv.case import Case
from iesenv.case.generator import generate_case

#: Buses, in turn. Most are small, because a step costs more than in proportion to the size.
_BUSES = (16, 48, 24, 72, 36, 20, 100, 28, 56)


def training_system(number: int) -> Setup:
    """The system of this number. All of its data are assumed.

    Every third is a feeder alone, like one that a user imports. Of the others, half meet
    earthquakes. Crews, the storm's strength and the room on the lines vary.
    """
    rng = Random(number)
    buses = _BUSES[number % len(_BUSES)]
    gas, heat = (max(round(buses * rng.uniform(*share)), 3) for share in ((0.3, 0.7), (0.4, 1.0)))
    case = generate_case(buses, gas, heat, seed=1000 + number, name=f"training-{number}")
    hazard = {"kind": "windstorm", "crews": max(round(buses / rng.uniform(12, 30)), 1)}
    if number % 3 == 1:
        case = _feeder_alone(case, rng)
    if number % 3 == 2:
        hazard["kind"] = "earthquake"
    else:
        hazard["peak_ms"] = (low := round(rng.uniform(31, 35)), low + 8)
    return Setup("iesenv/Windstorm33-v0", "train", {"case": case, "hazard": hazard})


def _feeder_alone(case: Case, rng: Random) -> Case:
    """Only the lines, loads and substations. Half of such feeders have one value for all loads."""
    buses = {node.id for node in case.nodes if node.carrier == "electricity"}
    growth = rng.uniform(0.8, 1.1)
    alike = {"value_per_mwh": 5000.0} if rng.random() < 0.5 else {}
    return case.replace(
        nodes=[node for node in case.nodes if node.id in buses],
        branches=[branch for branch in case.branches if branch.from_node in buses],
        loads=[
            x.replace(peak_mw=growth * x.peak_mw, peak_mvar=growth * x.peak_mvar, **alike)
            for x in case.loads
            if x.node in buses
        ],
        sources=[source for source in case.sources if source.kind == "grid"],
        converters=[],
        storages=[],
    )
