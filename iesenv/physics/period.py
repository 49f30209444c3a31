"""The physics of one period: written in Pyomo, then compiled to a sparse matrix."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from iesenv import arguments
from iesenv.case import Case
from iesenv.case.losses import standing_losses
from iesenv.case.network import Network
from iesenv.files import fingerprint
from iesenv.memo import Memo
from iesenv.model.highs import Solver, Units
from iesenv.model.model import NEGLIGIBLE
from iesenv.model.names import LabelSet, Name
from iesenv.physics.families import VARIABLES
from iesenv.read_only import Shared, read_only, shared_property

#: The rows that tie flows to voltages and angles, and those that tie them to pressures.
POWER_LAWS = ("voltage_law", "angle_law")
GAS_LAWS = ("weymouth", "compression", "segment_flow", "segment_order")
LAWS = (*POWER_LAWS, *GAS_LAWS)
#: The families of columns that are no power or energy, and those of such rows.
_NOT_IN_MW = (
    *("voltage", "angle", "pressure", "boost", "segment_fill", "segment_full"),
    *("voltage_release", "angle_release", "pressure_release"),
    *("voltage_law", "angle_law", "weymouth", "compression", "segment_order"),
)


@dataclass(frozen=True)
class Period(Shared):
    """row_lower ≤ matrix·x ≤ row_upper, with each column's range chosen by its part's state."""

    network: Network
    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    row_family: np.ndarray
    #: The part that each row, and each column, belongs to.
    row_part: np.ndarray
    part: np.ndarray
    family: np.ndarray
    #: Column ranges while the part is active. `Timeline` varies the upper ones by the hour.
    lower: np.ndarray
    upper: np.ndarray
    #: Column ranges while the part is inactive.
    off_lower: np.ndarray
    off_upper: np.ndarray
    integer: np.ndarray
    #: For each family, each part's column, or -1. For example `columns["draw"][network.loads]`.
    columns: dict[str, np.ndarray]
    #: The thermal pipe losses that each load bears, in MW.
    standing_loss: np.ndarray

    def column(self, family: str) -> np.ndarray:
        """Each part's column in this family, or -1 where it has none."""
        arguments.choice("family", family, VARIABLES)
        return self.columns.get(family, np.full(len(self.network.parts), -1))

    def bounds(self, active: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fresh column ranges, given the active parts and their `upper` ends. Rows are hours."""
        on = active[..., self.part]
        return np.where(on, self.lower, self.off_lower), np.where(on, upper, self.off_upper)

    def values(self, x: np.ndarray, family: str) -> dict[str, float]:
        """A family's values in a solution, by part id. Voltages and pressures are squared."""
        columns = self.column(family)
        return {self.network.ids[p]: float(x[columns[p]]) for p in np.flatnonzero(columns >= 0)}

    def solver(
        self, cost: np.ndarray, scale: float = 1.0, without: Collection[str] = (), **options: Any
    ) -> Solver:
        """HiGHS with the LP of one intact hour, less the families of rows in `without`."""
        kept = ~np.isin(self.row_family, list(without))
        matrix = self.matrix[kept] if without else self.matrix
        rows = (self.row_lower[kept], self.row_upper[kept])
        columns = (self.lower, self.upper)
        units = self.units._replace(rows=self.units.rows[kept])
        return Solver(matrix, rows, columns, cost, scale=scale, units=units, **options)

    @shared_property
    def value(self) -> np.ndarray:
        """The cost of each MWh that a load goes without."""
        values = []
        for load in self.network.case.loads:
            reactive_value = load.value_per_mvarh * abs(load.peak_mvar) / (load.peak_mw or 1)
            values.append(load.inertia_factor * (load.value_per_mwh + reactive_value))
        return np.array(values)

    @shared_property
    def units(self) -> Units:
        """What solvers count power in. Every tolerance on MW or MWh is a share of `units.mw`.

        That is 1 MW where the mean load is from 30 kW to 1 MW, or to 256 MW if there are no
        binaries, whose tolerances are the coarser. Otherwise it is about twice the mean load.
        """
        case = self.network.case
        mean = np.mean([load.peak_mw for load in case.loads if load.peak_mw] or [1.0])
        largest = 1 if case.whole_loads or self.integer.any() else 256
        mw = 1.0 if 0.03 <= mean <= largest else float(2 ** np.round(np.log2(2 * mean)))
        return Units(mw, ~np.isin(self.family, _NOT_IN_MW), ~np.isin(self.row_family, _NOT_IN_MW))

    @shared_property
    def cost_floor(self) -> float:
        """A cost that is next to nothing in this case, and below which no gap is relative."""
        return NEGLIGIBLE * float(self.value.max()) * self.units.mw

    @shared_property
    def column_names(self) -> list[Name]:
        """Each column's family and part id. A family with several for a part also numbers them."""
        return _names(self.family, [self.network.ids[part] for part in self.part])

    @shared_property
    def row_names(self) -> list[Name]:
        """The same for the rows."""
        return _names(self.row_family, [self.network.ids[part] for part in self.row_part])

    @shared_property
    def label_sets(self) -> dict[str, LabelSet]:
        """The ids of each kind of part, as the named sets of a model."""
        network = self.network
        ids = tuple(network.ids)
        crews = tuple(crew.id for crew in network.case.crews)
        return {
            "nodes": LabelSet(ids[network.nodes], "The buses, and the other carriers' nodes"),
            "branches": LabelSet(ids[network.branches], "The lines, pipes and other branches"),
            "loads": LabelSet(ids[network.loads], "The loads of all carriers"),
            "sources": LabelSet(ids[network.sources], "The infeeds and generators"),
            "converters": LabelSet(ids[network.converters], "The devices that couple carriers"),
            "storages": LabelSet(ids[network.storages], "The stores and mobile generators"),
            "parts": LabelSet(ids, "All nodes, branches, loads, sources, converters and stores"),
            "crews": LabelSet(crews, "The crews that the case lists by trade"),
        }

    @shared_property
    def fingerprint(self) -> str:
        """Changes when the case or the physics does."""
        arrays = [self.matrix.data, self.matrix.indices, self.row_lower, self.row_upper, self.lower]
        arrays += [self.upper, self.off_lower, self.off_upper, self.standing_loss]
        digits = [[f"{value + 0.0:.9g}" for value in array.tolist()] for array in arrays]
        return fingerprint(self.network.fingerprint, digits)


def _names(families: np.ndarray, ids: list[str]) -> list[Name]:
    pairs = list(zip(families.tolist(), ids, strict=True))
    seen = Counter[tuple[str, str]]()
    numbered = {family for (family, _), count in Counter(pairs).items() if count > 1}
    names: list[Name] = []
    for family, part in pairs:
        names.append((family, (part, seen[family, part]) if family in numbered else (part,)))
        seen[family, part] += 1
    return names


_compiled = Memo[Period](32)


def compile_period(case: Case) -> Period:
    """The compiled physics of a case. The result is cached and shared, and so read-only."""
    return _compiled.get(
        case.model_dump_json(), lambda: read_only(_compile(Network(read_only(case))))
    )


def _compile(network: Network) -> Period:
    # Pyomo takes a second to import, and is needed only here.
    from pyomo.repn import generate_standard_repn

    from iesenv.physics.system import build_block

    block = build_block(network)
    families, owners, variables, off = zip(*block.variables, strict=True)
    position = {id(variable): j for j, variable in enumerate(variables)}
    rows = []
    cols = []
    coefficients = []
    limits = []
    for i, (_, _, constraint) in enumerate(block.constraints):
        form = generate_standard_repn(constraint.body, quadratic=False)
        rows += [i] * len(form.linear_vars)
        cols += [position[id(variable)] for variable in form.linear_vars]
        coefficients += form.linear_coefs
        low = -np.inf if constraint.lb is None else constraint.lb
        high = np.inf if constraint.ub is None else constraint.ub
        limits.append((low - form.constant, high - form.constant))
    part = np.array([network.index[owner] for owner in owners])
    columns: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(network.parts), -1))
    for j, family in enumerate(families):
        columns[family][part[j]] = j
    shape = (len(limits), len(variables))
    return Period(
        network=network,
        matrix=sparse.csc_array((coefficients, (rows, cols)), shape=shape, dtype=float),
        row_lower=np.array([low for low, _ in limits], dtype=float),
        row_upper=np.array([high for _, high in limits], dtype=float),
        row_family=np.array([family for family, _, _ in block.constraints]),
        row_part=np.array([network.index[owner] for _, owner, _ in block.constraints]),
        part=part,
        family=np.array(families),
        lower=np.array([variable.lb for variable in variables], dtype=float),
        upper=np.array([variable.ub for variable in variables], dtype=float),
        off_lower=np.array([low for low, _ in off], dtype=float),
        off_upper=np.array([high for _, high in off], dtype=float),
        integer=np.array([variable.is_binary() for variable in variables]),
        columns=dict(columns),
        standing_loss=standing_losses(network),
    )
