"""The Pyomo model of one period, and what the constraint families share while they fill it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from iesenv.case.network import Network
from iesenv.case.parts import Branch, Storage

Bounds = tuple[float, float]


class Block:
    """One hour of the system.

    Everything that varies between hours and scenarios is a bound on a variable, so the matrix is
    constant. Each variable belongs to a part and has two ranges: one while that part is active
    (intact, switched in, energised) and one while it is not.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.case = network.case
        self.model = pyo.ConcreteModel(self.case.name)
        #: (family, part id, variable, inactive range), in the order of the compiled columns.
        self.variables: list[tuple[str, str, Any, Bounds]] = []
        #: (family, part id, constraint), in the order of the compiled rows.
        self.constraints: list[tuple[str, str, Any]] = []
        #: The terms that flow into each node, in MW and in Mvar.
        self.inflow: dict[str, list[Any]] = defaultdict(list)
        self.reactive_inflow: dict[str, list[Any]] = defaultdict(list)

    def variable(
        self, family: str, part: str, on: Bounds, off: Bounds = (0, 0), binary: bool = False
    ) -> Any:
        """A new variable with range `on` while its part is active, and `off` otherwise."""
        variable = self._component(family, pyo.VarList).add()
        variable.domain = pyo.Binary if binary else pyo.Reals
        variable.bounds = on
        self.variables.append((family, part, variable, off))
        return variable

    def state(self, family: str, part: str, bounds: Bounds) -> Any:
        """A new variable whose range does not depend on its part being active."""
        return self.variable(family, part, bounds, bounds)

    def release(self, family: str, part: str, size: float) -> Any:
        """A slack that lifts an equation while its part is inactive."""
        return self.variable(family, part, (0, 0), (-size, size))

    def require(self, family: str, part: str, *relations: Any) -> None:
        """Add constraints."""
        for relation in relations:
            constraint = self._component(family, pyo.ConstraintList).add(relation)
            self.constraints.append((family, part, constraint))

    def balance(self, family: str, terms: dict[str, list[Any]]) -> None:
        """What flows into each node sums to zero."""
        for node in self.case.nodes:
            if terms.get(node.id):
                self.require(family, node.id, pyo.quicksum(terms[node.id]) == 0)

    def loadable(self, part: str, rating: float) -> float:
        """A rating, less the margin that lines and island-forming devices keep for losses."""
        return float(self.network.loadable[self.network.index[part]]) * rating

    def generator_at(self, branch: Branch) -> Storage | None:
        """A hook-up's mobile generator. Limiting it to that one's power tightens relaxations."""
        stores = self.case.storages if branch.kind == "hookup" else ()
        return next((store for store in stores if store.node == branch.from_node), None)

    def of(self, parts: Iterable[Any], *carriers: str) -> list[Any]:
        """The parts that belong to these carriers."""
        return [part for part in parts if self.network.carrier_of(part.id) in carriers]

    def _component(self, name: str, kind: Any) -> Any:
        if self.model.component(name) is None:
            self.model.add_component(name, kind())
        return self.model.component(name)
