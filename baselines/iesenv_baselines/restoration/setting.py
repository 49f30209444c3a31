"""The environment in which a restoration is studied: any case, as a black start."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from iesenv import arguments
from iesenv.case import Case, Converter, Source, Storage, load_case
from iesenv.case.model import GROUPS
from iesenv.case.network import Network
from iesenv.env.core import DisasterEnv
from iesenv.env.registry import ENVIRONMENTS
from iesenv.errors import InputError, suggest
from iesenv.files import parse
from iesenv.hazards import Scenario, load_hazard, load_scenario
from iesenv.hazards.blackout import Fault
from iesenv.hazards.scenario import MAX_HORIZON, MAX_START_HOUR
from iesenv.rules.catalog import require_support
from iesenv.rules.needs import Need

#: The directions, as (from, to), in which each coupling lets converters join the two networks.
COUPLINGS = {
    "none": (),
    "turbine": (("gas", "electricity"),),
    "both": (("gas", "electricity"), ("electricity", "gas")),
}
#: A larger factor on wind and PV gives capacities that a solver takes for infinite.
_MOST_RENEWABLES = 1e9


def black_start(case: str | Path | Case, coupling: str = "both", renewables: float = 1.0) -> Case:
    """The case with stepwise energisation and whole loads, and with wind and PV scaled.

    A case that was not written for stepwise energisation has had no reason to say what can
    pressurise its gas network, so there its gas stores can.

    Args:
        case: A bundled case's name, a case file or a `Case`.
        coupling: The converters between power and gas that may run: "none", "turbine" (gas to
            power only) or "both".
        renewables: What the capacity of wind and PV is multiplied by.

    Returns:
        A changed copy.

    Raises:
        InputError: If the case cannot be read, or an option is unknown or out of range.

    Example:
        >>> black_start("ries-33-20-32", coupling="turbine").whole_loads
        True
    """
    if not isinstance(case, str | Path | Case):
        raise InputError(
            f"case: found {case!r:.60}. Give a bundled case's name, a case file or a Case."
        )
    factor = f"a number from 0 to {_MOST_RENEWABLES:g}"
    renewables = arguments.number("renewables", renewables, factor, 0, _MOST_RENEWABLES)
    arguments.choice("coupling", coupling, COUPLINGS)
    case = require_support(load_case(case), "a black start", Need.CLOSING_LIMIT | Need.DROP_COSTS)
    carrier = {node.id: node.carrier for node in case.nodes}
    barred = set(COUPLINGS["both"]) - set(COUPLINGS[coupling])
    was_stepwise = case.stepwise_energisation

    def coupled(converter: Converter) -> Converter:
        directions = {
            (carrier[taken], carrier[given])
            for taken in converter.inputs
            for given in converter.outputs
        }
        return _disabled(converter) if barred & directions else converter

    def scaled(source: Source) -> Source:
        if source.kind in ("wind", "pv"):
            return source.replace(capacity_mw=source.capacity_mw * renewables)
        return source

    def pressurising(store: Storage) -> Storage:
        if carrier[store.node] == "gas" and not was_stepwise:
            return store.replace(forms_island=True)
        return store

    return case.replace(
        stepwise_energisation=True,
        whole_loads=True,
        converters=[coupled(converter) for converter in case.converters],
        sources=[scaled(source) for source in case.sources],
        storages=[pressurising(store) for store in case.storages],
    )


def _disabled(converter: Converter) -> Converter:
    """It stays in the case, so that a scenario may still name it."""
    return converter.replace(capacity_mw=0.0, forms_island=False)


def start(
    case: Case,
    scenario: str | Path | Scenario | None = None,
    damage: Sequence[str] | None = None,
    hour: int | None = None,
    steps: int | None = None,
) -> DisasterEnv:
    """An environment at the first step of a fault.

    Args:
        case: From `black_start`.
        scenario: A scenario, its file, or a name: "paper", "line-fault" or "supplies-lost". By
            default the first of those that fits the case.
        damage: The ids of the parts that fail, supplies included, in place of a named scenario's.
        hour: The hour of the fault, in place of a named scenario's.
        steps: The hours to plan for, in place of a named scenario's.

    Returns:
        An environment with the controls `switching`, `storage`, `coupling` and `pickup`.

    Raises:
        InputError: If the scenario or a part is unknown, or the damage is not fixed in advance.

    Example:
        >>> start(black_start("iegs-13-6"), damage=["substation"], steps=4).scenario.horizon
        4
    """
    if isinstance(damage, str) or not isinstance(damage, Iterable | None):
        raise InputError(f"damage: found {damage!r:.60}. Give a list of part ids.")
    damage = None if damage is None else [str(name) for name in damage]
    if hour is not None:
        hour = arguments.count("hour", hour, 0, MAX_START_HOUR)
    if steps is not None:
        steps = arguments.count("steps", steps, 1, MAX_HORIZON)
    hazard: Any = load_hazard(ENVIRONMENTS["iesenv/Restore13-v0"]["hazard"])
    ids = [part.id for part in case.parts]
    for name in damage or ():
        if name not in ids:
            raise InputError(f"damage: case '{case.name}' has no '{name}'. {suggest(name, ids)}")
    supplies = [source.id for source in case.sources if source.kind in ("grid", "gas")]
    case = _breakable(case, [*supplies, *(damage or ())])
    network = Network(case)
    named = hazard.named(network)
    given = {"damage": damage and list(dict.fromkeys(damage)), "start_hour": hour, "horizon": steps}
    changes = {key: value for key, value in given.items() if value is not None}
    if scenario is None or (isinstance(scenario, str) and scenario in named):
        base = named[scenario or next(iter(named))]
        fields = {key: getattr(base, key) for key in ("start_hour", "horizon", "blackout")}
        fields["damage"] = [broken.part for broken in base.damage]
        chosen = hazard.after(network, parse(Fault, fields | changes, "scenario"))
        chosen = chosen.replace(name="" if changes else base.name)
    elif isinstance(scenario, str) and not Path(scenario).is_file():
        fix = suggest(scenario, named)
        raise InputError(f"scenario: '{scenario}' is no file, and no fault of this case. {fix}")
    elif changes:
        raise InputError("damage, hour, steps: these change named scenarios only. Edit the file.")
    else:
        chosen = load_scenario(scenario, network)
    if chosen.adaptive:
        raise InputError("scenario: adaptive: a restoration needs known damage. List the damage.")
    env = DisasterEnv(case, hazard, controls=("switching", "storage", "coupling", "pickup"))
    env.reset(options={"scenario": chosen})
    return env


def _breakable(case: Case, names: Sequence[str]) -> Case:
    """The case in which these parts can fail."""
    network = Network(case)
    lacking = set(names) - network.asset_index.keys()

    def mendable(part: Any) -> Any:
        return part.replace(repair_hours=network.repair_hours(part)) if part.id in lacking else part

    return case.replace(**{group: list(map(mendable, getattr(case, group))) for group in GROUPS})
