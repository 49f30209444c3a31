"""Operating states put through the full nonlinear equations.

Nothing here reads the linear model's constraints: only the case, and the values of a solution.
"""

from collections.abc import Sequence

from iesenv.case import THERMAL, Case
from iesenv.physics.audit.findings import TOLERANCES, Breach, Findings
from iesenv.physics.audit.gas import check_gas
from iesenv.physics.audit.islands import find_islands
from iesenv.physics.audit.power import check_power
from iesenv.physics.audit.snapshot import Snapshot
from iesenv.physics.audit.thermal import check_thermal

__all__ = ["TOLERANCES", "Breach", "Findings", "Snapshot", "audit_states"]


def audit_states(case: Case, states: Sequence[Snapshot]) -> Findings:
    """The linear model's errors in these states, and the limits that are truly broken."""
    findings = Findings()
    check_power(case, find_islands(case, states, "electricity", findings), findings)
    check_gas(find_islands(case, states, "gas", findings), findings)
    for carrier in THERMAL:
        check_thermal(case, carrier, find_islands(case, states, carrier, findings), findings)
    return findings
