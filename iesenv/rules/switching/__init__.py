"""Switching: the fixed rule that turns wanted switch states into a safe topology.

topology.py      The rule, as the step applies it.
constraints.py   The same rule as MILP constraints. A change to one needs a change to the other.
control.py       Its entries in the action and the observation.
"""

from iesenv.rules.switching.constraints import Switched, switch
from iesenv.rules.switching.control import Switching
from iesenv.rules.switching.topology import Layout, Topology, resolve_layout

__all__ = ["Layout", "Switched", "Switching", "Topology", "resolve_layout", "switch"]
