"""The estimates as Python calls them: flat observations in, arrays out."""

import threading
from typing import NamedTuple

import numpy as np

from iesenv.compiled.fields import declared_fields
from iesenv.engine.system import System
from iesenv.guidance.estimates.advice import (
    JOB_FIGURES,
    STORE_FIGURES,
    TOTALS,
    AdviceBatch,
    OutageBatch,
    SetPointBatch,
    write_advice,
    write_hourly_costs,
    write_set_points,
)
from iesenv.guidance.estimates.bundles import Layout, Workspace
from iesenv.guidance.estimates.equipment import make_equipment
from iesenv.guidance.estimates.outages import make_outages
from iesenv.guidance.estimates.repairs import make_jobs
from iesenv.guidance.estimates.stores import make_stores
from iesenv.guidance.estimates.tree_model import LEVELS, make_tree_model
from iesenv.memo import Memo

#: In a time-coupled case the warning's end is that of a shortage. Damage ends within these hours.
_ICING_HOURS = 3.0
#: A shortlist has so many places for each crew, and so many more. They set the action's size.
_PLACES_PER_CREW = 2
_FURTHER_PLACES = 4
#: A thread keeps so many advisors, each with a cache of some MB.
_ADVISORS_KEPT = 32


class Advice(NamedTuple):
    """The estimates for some observations, one row each. Costs are in the case's money."""

    observations: np.ndarray
    #: `advice.TOTALS`.
    totals: np.ndarray
    #: Two topologies, as the branches wanted closed: once ties restore supply, and after branch
    #: exchange.
    with_ties: np.ndarray
    balanced: np.ndarray
    #: By node, the share of its piece's demand that goes unserved with the ties closed.
    short: np.ndarray
    #: While crews must choose: the assets to choose from and then -1, and `advice.JOB_FIGURES`.
    shortlist: np.ndarray
    jobs: np.ndarray
    #: By store and level, `advice.STORE_FIGURES`.
    stores: np.ndarray


class Advisor:
    """Works out the estimates for one case. `advisor_for` shares one within a thread."""

    def __init__(self, system: System, crews: int, switching: bool) -> None:
        self.network = system.period.network
        #: How many jobs a shortlist holds.
        self.places = shortlist_places(crews)
        self.workspace = _make_workspace(system, crews, switching)
        #: The value per MWh of each level's lowest class.
        self.worth: np.ndarray = self.workspace.model.value
        #: Each load's class, from 0 for the least valuable.
        self.load_class: np.ndarray = self.workspace.model.load_class
        self._last: Advice | None = None

    def advise(self, observations: np.ndarray) -> Advice:
        """The estimates for rows of flat observations. Do not write to them."""
        if self._last is not None and np.array_equal(observations, self._last.observations):
            return self._last
        rows = len(observations)
        stores = len(self.network.case.storages)
        no_branch = np.zeros((rows, len(self.network.ends)), dtype=bool)
        batch = AdviceBatch(
            observations=np.asarray(observations, dtype=np.float32),
            totals=np.zeros((rows, len(TOTALS))),
            with_ties=no_branch,
            balanced=no_branch,
            short=np.zeros((rows, self.network.nodes.stop)),
            shortlist=np.zeros((rows, self.places), dtype=np.intp),
            jobs=np.zeros((rows, self.places * len(JOB_FIGURES))),
            stores=np.zeros((rows, stores * LEVELS * len(STORE_FIGURES))),
        )
        write_advice(self.workspace, batch)
        self._last = Advice(
            observations=batch.observations,
            totals=batch.totals,
            with_ties=batch.with_ties,
            balanced=batch.balanced,
            short=batch.short,
            shortlist=batch.shortlist,
            jobs=batch.jobs.reshape(rows, self.places, -1),
            stores=batch.stores.reshape(rows, stores, LEVELS, len(STORE_FIGURES)),
        )
        return self._last

    def set_points(
        self, observations: np.ndarray, closed: np.ndarray, choices: np.ndarray
    ) -> np.ndarray:
        """The stores' shares of rated power, or NaN, for rows of choices and closed branches."""
        batch = SetPointBatch(
            observations=np.asarray(observations, dtype=np.float32),
            closed=np.asarray(closed, dtype=bool),
            choices=np.asarray(choices, dtype=np.intp),
            shares=np.zeros(choices.shape),
        )
        write_set_points(self.workspace, batch)
        return batch.shares

    def hourly_costs(self, out: np.ndarray, hours: float) -> np.ndarray:
        """An average hour's cost for rows of assets that are out, if full stores last so long."""
        stores = self.workspace.stores
        even_rate = stores.capacity * stores.discharge_efficiency / hours
        self.workspace.model.store_rate[:] = np.minimum(even_rate, stores.most_out)
        batch = OutageBatch(out=out, costs=np.zeros(len(out)))
        write_hourly_costs(self.workspace, batch)
        return batch.costs


def _make_workspace(system: System, crews: int, switching: bool) -> Workspace:
    network = system.period.network
    model = make_tree_model(system.period, switching)
    group_starts = {name: getattr(system.constants.seen, name) for name in declared_fields(Layout)}
    return Workspace(
        model=model,
        outages=make_outages(network),
        jobs=make_jobs(len(network.assets)),
        stores=make_stores(network),
        equipment=make_equipment(network),
        layout=Layout(**group_starts),
        full_scale=system.observer.full_scale,
        usual_hours=[network.repair_hours(network.parts[part]) for part in network.assets],
        crews=crews,
        longest_event=_ICING_HOURS if network.case.states else np.inf,
        rated_mw=system.constants.converter_mw,
        can_exchange=bool((model.radial & model.switchable & model.electric_branch).any()),
        loop=np.zeros(2 * len(network.ends), dtype=np.intp),
    )


def shortlist_places(crews: int) -> int:
    """How many jobs a shortlist holds."""
    return _FURTHER_PLACES + _PLACES_PER_CREW * crews


class _PerThread(threading.local):
    """Kernels write to an advisor's workspace, so threads must not share one."""

    def __init__(self) -> None:
        self.advisors = Memo[Advisor](_ADVISORS_KEPT)


_this_thread = _PerThread()


def advisor_for(system: System, crews: int, switching: bool) -> Advisor:
    """This thread's advisor for a case. Its answers do not depend on what it was asked before."""
    key = (system.period.fingerprint, crews, switching)
    return _this_thread.advisors.get(key, lambda: Advisor(system, crews, switching))
