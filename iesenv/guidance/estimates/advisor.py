"""The estimates' front door: flat observations in, arrays out."""

import threading
from typing import NamedTuple

import numpy as np

from iesenv.compiled import Bundle
from iesenv.engine.system import System
from iesenv.guidance.estimates import reading
from iesenv.guidance.estimates.outages import hourly_costs, make_memory
from iesenv.guidance.estimates.repairs import make_jobs
from iesenv.guidance.estimates.sketch import LEVELS, make_sketch
from iesenv.guidance.estimates.states import make_states
from iesenv.guidance.estimates.stores import make_sizes
from iesenv.memo import Memo

#: In a case with states the warning's end is that of a shortage. Damage ends within these hours.
_ICING = 3.0


class Advice(NamedTuple):
    """The estimates for some observations, one row each. Costs are in the case's money."""

    observations: np.ndarray
    #: `reading.TOTALS`.
    totals: np.ndarray
    #: Two topologies, as the branches wanted closed.
    with_ties: np.ndarray
    balanced: np.ndarray
    #: By node, the share of its piece's demand that goes unserved with the ties closed.
    short: np.ndarray
    #: While crews must choose: the assets to choose from and then -1, and `reading.JOB_FIGURES`.
    shortlist: np.ndarray
    jobs: np.ndarray
    #: By store and level, `reading.STORE_FIGURES`.
    stores: np.ndarray


class Advisor:
    """Works out the estimates for one case. `advisor_for` shares one within a thread."""

    def __init__(self, system: System, crews: int, switching: bool) -> None:
        self.network = network = system.period.network
        #: How many jobs a shortlist holds.
        self.places = shortlist_places(crews)
        sketch = make_sketch(system.period, switching)
        self.arrays = Bundle(
            w=sketch,
            m=make_memory(network),
            j=make_jobs(len(network.assets)),
            z=make_sizes(network),
            x=make_states(network),
            at=system.constants.seen,
            full_scale=system.observer.full_scale,
            usual_hours=np.array([network.repair_hours(network.parts[p]) for p in network.assets]),
            crews=crews,
            longest_event=_ICING if network.case.states else np.inf,
            converter_mw=system.constants.converter_mw,
            exchanges=bool((sketch.radial & sketch.switchable & sketch.electric_branch).any()),
            loop=np.zeros(2 * len(network.ends), dtype=np.intp),
        )
        #: The value of each level's lowest class.
        self.worth: np.ndarray = sketch.worth
        #: Each load's class, from 0 for the least valuable.
        self.load_class: np.ndarray = sketch.load_class
        self._last: Advice | None = None

    def advise(self, observations: np.ndarray) -> Advice:
        """The estimates for rows of flat observations. Do not write to them."""
        if self._last is not None and np.array_equal(observations, self._last.observations):
            return self._last
        rows = len(observations)
        network = self.network
        stores = len(network.case.storages)
        branches = len(network.ends)
        batch = Bundle(
            observations=np.asarray(observations, dtype=np.float32),
            totals=np.zeros((rows, len(reading.TOTALS))),
            **dict.fromkeys(("with_ties", "balanced"), np.zeros((rows, branches), dtype=bool)),
            short=np.zeros((rows, network.nodes.stop)),
            shortlist=np.zeros((rows, self.places), dtype=np.intp),
            jobs=np.zeros((rows, self.places * len(reading.JOB_FIGURES))),
            stores=np.zeros((rows, stores * LEVELS * len(reading.STORE_FIGURES))),
        )
        reading.read_many(self.arrays, batch)
        self._last = Advice(*(getattr(batch, name) for name in Advice._fields))._replace(
            jobs=batch.jobs.reshape(rows, self.places, -1),
            stores=batch.stores.reshape(rows, stores, LEVELS, len(reading.STORE_FIGURES)),
        )
        return self._last

    def set_points(
        self, observations: np.ndarray, closed: np.ndarray, choices: np.ndarray
    ) -> np.ndarray:
        """The stores' shares of rated power, or NaN, for rows of choices and closed branches."""
        batch = Bundle(
            observations=np.asarray(observations, dtype=np.float32),
            closed=np.asarray(closed, dtype=bool),
            choices=np.asarray(choices, dtype=np.intp),
            shares=np.zeros(choices.shape),
        )
        reading.set_points_many(self.arrays, batch)
        return batch.shares  # type: ignore[no-any-return]

    def hourly_costs(self, out: np.ndarray, hours: float) -> np.ndarray:
        """An average hour's cost for rows of assets that are out, if full stores last so long."""
        a = self.arrays
        batch = Bundle(out=out, costs=np.zeros(len(out)))
        a.w.rate = np.minimum(a.z.capacity * a.z.gain_out / hours, a.z.most_out)
        hourly_costs(a.w, a.m, batch)
        return batch.costs  # type: ignore[no-any-return]


def shortlist_places(crews: int) -> int:
    """How many jobs a shortlist holds."""
    return 4 + 2 * crews


_own = threading.local()


def advisor_for(system: System, crews: int, switching: bool) -> Advisor:
    """This thread's advisor for a case. Its answers do not depend on what it was asked before."""
    known = vars(_own).setdefault("advisors", Memo[Advisor](32))
    key = (system.period.fingerprint, crews, switching)
    return known.get(key, lambda: Advisor(system, crews, switching))  # type: ignore[no-any-return]
