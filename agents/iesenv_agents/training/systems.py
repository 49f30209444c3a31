"""Generated systems to train on, so that a policy meets many sizes and shapes."""

from random import Random

from iesenv.analysis.episodes import Setup
from iesenv.case import Case
from iesenv.case.generator import generate_case

#: Buses, in turn. Most are small, because a step costs more than in proportion to the size.
_BUSES = (16, 48, 24, 72, 36, 20, 100, 28, 56)
#: The ranges that are drawn from: gas and heat nodes per bus, buses per crew, the lowest peak wind
#: in m/s, and the factor on a lone feeder's loads. Wider ranges generalise more and learn slower.
_GAS_PER_BUS = (0.3, 0.7)
_HEAT_PER_BUS = (0.4, 1.0)
_BUSES_PER_CREW = (12, 30)
_LOWEST_PEAK_MS = (31, 35)
_LOAD_GROWTH = (0.8, 1.1)
#: A system's storms peak up to so many m/s above its lowest.
_PEAK_SPREAD_MS = 8
#: No gas or heat network has fewer nodes.
_FEWEST_NODES = 3


def training_system(number: int) -> Setup:
    """The system of this number. All of its data are assumed.

    Every third is a feeder alone, like one that a user imports. Of the others, half meet
    earthquakes. Crews, the storm's strength and the room on the lines vary.
    """
    rng = Random(number)
    buses = _BUSES[number % len(_BUSES)]
    gas = max(round(buses * rng.uniform(*_GAS_PER_BUS)), _FEWEST_NODES)
    heat = max(round(buses * rng.uniform(*_HEAT_PER_BUS)), _FEWEST_NODES)
    case = generate_case(buses, gas, heat, seed=1000 + number, name=f"training-{number}")
    crews = max(round(buses / rng.uniform(*_BUSES_PER_CREW)), 1)
    hazard = {"kind": "windstorm", "crews": crews}
    if number % 3 == 1:
        case = _feeder_alone(case, rng)
    if number % 3 == 2:
        hazard["kind"] = "earthquake"
    else:
        lowest = round(rng.uniform(*_LOWEST_PEAK_MS))
        hazard["peak_ms"] = (lowest, lowest + _PEAK_SPREAD_MS)
    return Setup("iesenv/Windstorm33-v0", "train", {"case": case, "hazard": hazard})


def _feeder_alone(case: Case, rng: Random) -> Case:
    """Only the lines, loads and substations. Half of such feeders have one value for all loads."""
    buses = {node.id for node in case.nodes if node.carrier == "electricity"}
    growth = rng.uniform(*_LOAD_GROWTH)
    alike = {"value_per_mwh": 5000.0} if rng.random() < 0.5 else {}
    return case.replace(
        nodes=[node for node in case.nodes if node.id in buses],
        branches=[branch for branch in case.branches if branch.from_node in buses],
        loads=[
            load.replace(peak_mw=growth * load.peak_mw, peak_mvar=growth * load.peak_mvar, **alike)
            for load in case.loads
            if load.node in buses
        ],
        sources=[source for source in case.sources if source.kind == "grid"],
        converters=[],
        storages=[],
    )
