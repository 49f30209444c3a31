"""Imported networks against the originals' AC power flow. Needs the `audit` extra.

python benchmarks/imports.py [path/to/matpower/data/case69.m]
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandapower
import pandapower.networks
from pandapower.converter.pypower import from_ppc

from iesenv.analysis.intact import check_intact, describe
from iesenv.case.importers import import_network


def case69(path: Path) -> pandapower.pandapowerNet:
    """The original, read without the importer: its loads are in kW and its lines in ohms."""
    text = re.sub("%.*", "", path.read_text(encoding="utf-8"))
    data = {
        name: np.loadtxt(body.replace(";", "").splitlines(), ndmin=2)
        for name, body in re.findall(r"mpc\.(bus|gen|branch) = \[(.*?)\]", text, re.DOTALL)
    }
    data["bus"][:, 2:4] /= 1000
    data["branch"][:, 2:4] /= 12.66**2 / 10
    return from_ppc(data | {"baseMVA": 10, "version": "2"})


def compare(net: pandapower.pandapowerNet, path: Path) -> None:
    pandapower.runpp(net, numba=False)
    case = import_network(path).case
    intact = check_intact(case)
    error = max(abs(intact.voltage_pu[f"e{bus}"] - v) for bus, v in net.res_bus.vm_pu.items())
    print(*describe(case))
    print(
        f"  original: {len(net.bus)} buses, {len(net.line)} lines and ties, "
        f"{net.res_load.p_mw.sum():g} MW; served {intact.served['electricity']:.0%}; "
        f"largest voltage error {error:.4f} p.u."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in ("case33bw", "mv_oberrhein"):
            original, file = getattr(pandapower.networks, name)(), Path(folder, f"{name}.json")
            pandapower.to_json(original, str(file))
            compare(original, file)
    for argument in sys.argv[1:]:
        compare(case69(Path(argument)), Path(argument))
