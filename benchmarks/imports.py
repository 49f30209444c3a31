"""Imports every public example network: `python -m benchmarks.imports [MATPOWER/data] [X.dss ...]`.

For each it prints whether the intact case serves its load, or why not, and its error against the
original's own flow. Needs the `audit` extra, and the `opendss` extra for .dss files.
"""

import inspect
import logging
import re
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandapipes
import pandapipes.networks
import pandapower
import pandapower.networks
from pandapower.converter.pypower import from_ppc

from iesenv import InputError
from iesenv.analysis.intact import check_intact, shortfall
from iesenv.case import Case
from iesenv.importers import import_network
from iesenv.importers.matlab import read_fields

#: MATPOWER's distribution cases.
_DISTRIBUTION = r"case(4_dist|18|22|69|85|141|1197|533mt_..|\d+(?!gs|ww|sp|wp)([a-z]{2}|nbr))"
#: Transmission grids of over 1,000 buses are left out, as they take minutes.
_LARGE = r"case\d{4}|case_(ACTIVSg(\d{4}|\d+k)|Synth)|GBnetwork"


class Outcome(NamedTuple):
    name: str
    #: Empty if all load is served.
    why_not: str
    #: The largest in p.u. of a bus's voltage, where both the case and the original have one.
    error: float = np.nan


def examples(module: Any) -> Iterator[tuple[str, Callable[[], Any]]]:
    """A library's networks that need no argument."""
    for name, make in inspect.getmembers(module, inspect.isfunction):
        needs = [
            x
            for x in inspect.signature(make).parameters.values()
            if x.default is x.empty and x.kind != x.VAR_KEYWORD
        ]
        if make.__module__.startswith(module.__name__) and not needs and not re.match(_LARGE, name):
            yield name, make


def outcome(path: Path, voltages: Callable[[Case], dict[str, float]] | None = None) -> Outcome:
    try:
        case = import_network(path).case
    except InputError as error:
        return Outcome(path.stem, "refused: " + str(error).removeprefix(f"{path}: "))
    intact = check_intact(case, peak_only=True)
    exact = voltages(case) if voltages and intact.voltage_pu else {}
    errors = [abs(v - intact.voltage_pu[b]) for b, v in exact.items() if b in intact.voltage_pu]
    return Outcome(path.stem, shortfall(intact), max(errors, default=np.nan))


def ac_voltages(net: Any) -> dict[str, float]:
    try:
        pandapower.runpp(net, numba=False, max_iteration=50)
    except pandapower.LoadflowNotConverged:
        return {}
    return {f"e{bus}": pu for bus, pu in net.res_bus.vm_pu.dropna().items()}


def matpower(path: Path) -> Outcome:
    """The reference is pandapower's AC flow of the file's matrices."""
    data = read_fields(path.read_text(encoding="utf-8", errors="replace"))
    matrices = {key: data[key] for key in ("bus", "gen", "branch")}
    matrices["branch"][:, 5] = 9999  # pandapower's converter fails on a rating of 0
    matrices |= {"baseMVA": data["baseMVA"].item(), "version": "2"}
    return outcome(path, lambda _: ac_voltages(from_ppc(matrices)))


def opendss(path: Path) -> Outcome:
    """The importer itself reports the error, against OpenDSS's phases."""
    notes = " ".join(import_network(path).assumed)
    found = re.search(r"differ from its phases by up to ([\d.]+) p.u.", notes)
    return outcome(path)._replace(error=float(found[1]) if found else np.nan)


def outcomes(paths: list[Path], folder: Path) -> Iterator[tuple[str, Outcome]]:
    for path in paths:
        if path.is_file():
            yield "OpenDSS", opendss(path)
        for file in sorted(path.glob("case*.m")):
            if re.fullmatch(_DISTRIBUTION, file.stem):
                yield "MATPOWER, distribution", matpower(file)
            elif not re.match(_LARGE, file.stem):
                yield "MATPOWER, transmission", outcome(file)
    for name, make in examples(pandapower.networks):
        pandapower.to_json(net := make(), str(file := folder / f"{name}.json"))
        yield "pandapower", outcome(file, lambda _, net=net: ac_voltages(net))
    for name, make in examples(pandapipes.networks):
        pandapipes.to_json(make(), str(file := folder / f"{name}.json"))
        yield "pandapipes", outcome(file)


def main() -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    found = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for source, one in outcomes([Path(x) for x in sys.argv[1:]], Path(folder)):
            print(f"{source}: {one.name}: {one.why_not or 'served'}; {one.error:.4f}", flush=True)
            found[source].append(one)
    print("\n| Source | Networks | Serve their load | Largest voltage errors, p.u. | Median |")
    print("|---|---:|---:|---|---:|")
    for source, own in found.items():
        known = sorted((x for x in own if x.error >= 0), key=lambda x: -x.error)
        worst = ", ".join(f"`{x.name}` {x.error:.3f}" for x in known[:3])
        median = f"{np.median([x.error for x in known]):.4f}" if known else ""
        print(f"| {source} | {len(own)} | {sum(not x.why_not for x in own)} | {worst} | {median} |")


if __name__ == "__main__":
    main()
