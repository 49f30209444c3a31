"""Cases from the files of pandapower, MATPOWER, OpenDSS and pandapipes, which are read as data."""

from pathlib import Path
from typing import Any, NamedTuple

from iesenv.case.importers import pandapipes
from iesenv.case.importers.draft import Draft
from iesenv.case.importers.gas import read_gas
from iesenv.case.importers.heat import read_heat
from iesenv.case.importers.matpower import read_matpower
from iesenv.case.importers.opendss import read_opendss
from iesenv.case.importers.pandapower import read_pandapower
from iesenv.case.importers.positions import place_nodes
from iesenv.case.importers.shapes import assign_profiles
from iesenv.case.importers.tables import Net, unpack
from iesenv.case.model import Case
from iesenv.case.network import Network
from iesenv.case.parts import Load
from iesenv.case.profiles import read_columns
from iesenv.case.validation import MAX_NODES
from iesenv.decoding import decode, located, read_bytes
from iesenv.errors import InputError, suggest
from iesenv.files import MAX_JSON_MB, parse
from iesenv.markup import parse_json

__all__ = ["import_network"]

MAX_MATPOWER_MB = 50
_POWER_FLOWS = ("lindistflow", "dc", "transport")
_FORMATS = (
    "Give a pandapower or pandapipes network saved with to_json, a MATPOWER .m file, or an OpenDSS "
    "master file."
)


class Imported(NamedTuple):
    """The two lists are also in the case's notes."""

    case: Case
    assumed: list[str]
    dropped: list[str]


def import_network(
    path: str | Path,
    power_flow: str | None = None,
    profiles: str | Path | None = None,
    **profile_options: Any,
) -> Imported:
    """Convert a network to a case.

    Args:
        path: A pandapower or pandapipes network saved with `to_json`, a MATPOWER .m file, or
            an OpenDSS master file, which needs the `opendss` extra.
        power_flow: "lindistflow", "dc" or "transport". By default it is chosen from the network.
        profiles: A CSV or Excel file of hourly loads and generation.
        **profile_options: Those of `iesenv.case.profiles.read_profiles`.

    Returns:
        The `case`, and the lists of what was `assumed` and `dropped`.
    """
    if power_flow not in (None, *_POWER_FLOWS):
        raise InputError(f"power_flow: unknown '{power_flow}'. {suggest(power_flow, _POWER_FLOWS)}")
    path = Path(path)
    draft = _read(path, power_flow)
    if not draft.parts["loads"]:
        raise InputError(f"{path}: has no load in service. Add the demand to be served.")
    if profiles is None:
        draft.assumed.add("Loads and generation are constant, as no --profiles are given")
    else:
        assign_profiles(draft, Path(profiles).name, read_columns(profiles, **profile_options))
    value = Load.model_fields["value_per_mwh"].default
    draft.assumed.add(f"Lost load costs {value:g} USD/MWh everywhere, and energy nothing")
    draft.assumed.add("Fragilities, repair times and hardening costs are the defaults")
    place_nodes(draft)
    unplaced = [node for node in draft.all("nodes") if "position" not in node]
    if unplaced:
        draft.assumed.add("Missing positions are laid out", *(node["id"] for node in unplaced))
    assumed, dropped = draft.assumed.lines(), draft.dropped.lines()
    draft.settings |= {
        "name": path.stem,
        "description": f"Imported from the {draft.origin} file {path.name}",
        "notes": [f"Assumed: {line}" for line in assumed] + [f"Dropped: {x}" for x in dropped],
    }
    case = parse(Case, draft.data(), path)
    if unplaced:
        network = Network(case)
        for node in unplaced:
            node["position"] = network.positions[network.index[node["id"]]].tolist()
        case = parse(Case, draft.data(), path)
    return Imported(case, assumed, dropped)


def _read(path: Path, power_flow: str | None) -> Draft:
    suffix = path.suffix.lower()
    if suffix not in (".json", ".m", ".dss"):
        raise InputError(f"{path}: cannot import a '{suffix}' file. {_FORMATS}")
    text = decode(read_bytes(path, MAX_MATPOWER_MB if suffix == ".m" else MAX_JSON_MB), path)
    with located(path):
        try:
            if suffix == ".dss":
                return read_opendss(path, power_flow)
            return (
                read_matpower(text, power_flow) if suffix == ".m" else _read_net(text, power_flow)
            )
        except InputError:
            raise
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"is damaged or inconsistent ({error!r:.100}). Check that it loads and solves in "
                "the program that wrote it, and save it again."
            ) from error


def _read_net(text: str, power_flow: str | None) -> Draft:
    content = unpack(parse_json(text))
    if not isinstance(content, dict) or not content.keys() & {"bus", "junction"}:
        raise InputError(f"has no table of buses or junctions. {_FORMATS}")
    net = Net(content)
    if (count := len(net["bus"]) + len(net["junction"])) > MAX_NODES:
        raise InputError(f"has {count:,} nodes. Reduce them to the limit of {MAX_NODES:,}.")
    if net["bus"]:
        return read_pandapower(net, power_flow)
    return read_gas(net) if pandapipes.fluid(net).get("is_gas") else read_heat(net)
