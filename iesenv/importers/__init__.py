"""Cases from the files of pandapower, MATPOWER, OpenDSS and pandapipes, which are read as data."""

from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from iesenv import arguments
from iesenv.case import limits
from iesenv.case.model import Case
from iesenv.case.network import Network
from iesenv.case.parts import Load
from iesenv.case.paths import file_path
from iesenv.case.profiles.table import Options, Table
from iesenv.decoding import decode, located, read_bytes
from iesenv.errors import InputError
from iesenv.files import MAX_JSON_MB, parse
from iesenv.importers import pandapipes
from iesenv.importers.draft import Draft
from iesenv.importers.gas import read_gas
from iesenv.importers.heat import read_heat
from iesenv.importers.matpower import read_matpower
from iesenv.importers.opendss import read_opendss
from iesenv.importers.pandapower import read_pandapower
from iesenv.importers.positions import place_nodes
from iesenv.importers.spreadsheet import add_profiles
from iesenv.importers.tables import Net, unpack
from iesenv.markup import parse_json

__all__ = ["import_network"]

MAX_MATPOWER_MB = 50
_POWER_FLOWS = ("lindistflow", "dc", "transport")
#: What each flow model leaves out of an electric network.
_LEFT_OUT = {
    "dc": "Voltage limits, Mvar and resistances, as the flow is DC",
    "transport": "Voltage limits, Mvar, impedances and taps, as the flow is transport",
}
#: The tables of pandapower and pandapipes that grow with a network, and whose rows become parts.
_PART_TABLES = ("bus", "line", "trafo", "load", "sgen", "junction", "pipe", "sink", "heat_consumer")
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
    *,
    keep_limits: bool = False,
    **profile_options: Any,
) -> Imported:
    """Convert a network to a case.

    Args:
        path: A pandapower or pandapipes network saved with `to_json`, a MATPOWER .m file, or
            an OpenDSS master file, which needs the `opendss` extra.
        power_flow: "lindistflow", "dc" or "transport". By default it is chosen from the network.
        profiles: A CSV or Excel file of hourly loads and generation.
        keep_limits: Widen no limit, even if the intact system then sheds load.
        **profile_options: Those of `iesenv.case.profiles.read_profiles`.

    Returns:
        The `case`, and the lists of what was `assumed` and `dropped`.
    """
    path = file_path("path", path, "the path of a .json, .m or .dss file")
    if power_flow is not None:
        arguments.choice("power_flow", power_flow, _POWER_FLOWS)
    keep_limits = arguments.flag("keep_limits", keep_limits)
    table = _open_profiles(profiles, profile_options)
    draft = _read(path, power_flow)
    if not draft.parts["loads"]:
        raise InputError(f"{path}: has no load in service. Add the demand to be served.")
    if keep_limits:
        draft.restore_limits()
    if draft.settings.get("power_flow") in _LEFT_OUT:
        draft.dropped.add(_LEFT_OUT[draft.settings["power_flow"]])
    if table is None:
        draft.assumed.add("Loads and generation are constant, as no --profiles are given")
    else:
        add_profiles(draft, table)
    value = Load.model_fields["value_per_mwh"].default
    draft.assumed.add(f"Lost load costs {value:g} USD/MWh everywhere, and energy nothing")
    draft.assumed.add("Fragilities, repair times and hardening costs are the defaults")
    place_nodes(draft)
    unplaced = [node for node in draft.all("nodes") if "position" not in node]
    if unplaced:
        draft.assumed.add("Missing positions are laid out", *(node["id"] for node in unplaced))
    assumed = draft.assumed.lines() + draft.widened.lines()
    dropped = draft.dropped.lines()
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


def _open_profiles(profiles: str | Path | None, options: dict[str, Any]) -> Table | None:
    """The spreadsheet, if there is one. Its options are checked in any case."""
    known = ["keep_limits", *(field.name for field in fields(Options))]
    for name in options:
        arguments.choice("profile_options", name, known)
    checked = Options(**options)
    if profiles is None:
        return None
    table = Table(file_path("profiles", profiles, "the path of a CSV or Excel file"), checked)
    limits.check_size(f"{profiles}: hours", table.hours, limits.MAX_PROFILE_HOURS)
    return table


def _read(path: Path, power_flow: str | None) -> Draft:
    suffix = path.suffix.lower()
    if suffix not in (".json", ".m", ".dss"):
        raise InputError(f"{path}: cannot import a '{suffix}' file. {_FORMATS}")
    content = read_bytes(path, MAX_MATPOWER_MB if suffix == ".m" else MAX_JSON_MB)
    # A script is decoded by its own reader, which passes over the NUL bytes that OpenDSS does.
    text = "" if suffix == ".dss" else decode(content, path)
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
    limits.check_size("nodes", net.count("bus", "junction"), limits.MAX_NODES)
    limits.check_size("parts", net.count(*_PART_TABLES), limits.MAX_PARTS)
    if net["bus"]:
        return read_pandapower(net, power_flow)
    return read_gas(net) if pandapipes.fluid(net).get("is_gas") else read_heat(net)
