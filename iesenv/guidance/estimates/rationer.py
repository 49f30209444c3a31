"""The front door of `scarcity`: flat observations in, arrays out."""

from typing import NamedTuple

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import Bundle, entry
from iesenv.guidance.estimates import scarcity
from iesenv.guidance.estimates.advisor import Advisor
from iesenv.guidance.estimates.reading import close_wanted, read_present
from iesenv.guidance.estimates.stores import set_points
from iesenv.hazards import Forecast, Hazard

#: The figures of each node's piece, in the plan's average hour.
PIECE_FIGURES = ("price", "hours", "supplied", "stored_share")
_PIECE = len(PIECE_FIGURES)


def has_plan(network: Network) -> bool:
    """Whether the estimates plan for a shortage in this case."""
    return bool(network.case.states or network.case.rationing)


class Shortfall(NamedTuple):
    """The usual plan for some observations, one row each."""

    #: By node, `PIECE_FIGURES`. The price is the value of a further MWh.
    pieces: np.ndarray
    #: By converter: its planned MW, and what an hour gains if it runs.
    converter_mw: np.ndarray
    gain: np.ndarray
    #: By hook-up: what a MWh of fuel would serve there, and whether to send its generator there.
    fuel_value: np.ndarray
    advised: np.ndarray


class Orders(NamedTuple):
    """Those fields of a command, one row for each observation."""

    rationing: np.ndarray
    coupling: np.ndarray
    storage: np.ndarray


class Rationer:
    """Plans for one case under one hazard, with the arrays of whichever advisor is given."""

    def __init__(self, advisor: Advisor, hazard: Hazard) -> None:
        worst = hazard.expected(advisor.network, Forecast(severity=1, end=48), 24)[-1]
        self._case = advisor.network.case
        self._plan = scarcity.make_scarcity(advisor.network, worst - 1)
        self._hookups = int(advisor.network.hookups.sum())

    def prospect(self, advisor: Advisor, observations: np.ndarray) -> Shortfall:
        """What the plan sees if every choice is left to it."""
        case = self._case
        rows = len(observations)
        batch = Bundle(
            observations=np.asarray(observations, dtype=np.float32),
            lasting=np.ones(len(case.storages)),
            asked=np.ones(len(case.converters), dtype=np.intp),
            pieces=np.zeros((rows, len(case.nodes) * _PIECE)),
            **dict.fromkeys(("converter_mw", "gain"), np.zeros((rows, len(case.converters)))),
            **dict.fromkeys(("fuel_value", "advised"), np.zeros((rows, self._hookups))),
        )
        _look_many(advisor.arrays, self._plan.copy(), batch)
        found = Shortfall(*(getattr(batch, name) for name in Shortfall._fields))
        return found._replace(pieces=batch.pieces.reshape(rows, -1, _PIECE))

    def orders(
        self,
        advisor: Advisor,
        observations: np.ndarray,
        closed: np.ndarray,
        lasting: np.ndarray,
        asked: np.ndarray,
    ) -> Orders:
        """The plan's commands for rows of closed branches, stores' factors and `scarcity.ASKED`."""
        case = self._case
        rows = len(observations)
        batch = Bundle(
            observations=np.asarray(observations, dtype=np.float32),
            closed=np.asarray(closed, dtype=bool),
            lasting=np.asarray(lasting, dtype=float),
            asked=np.asarray(asked, dtype=np.intp),
            serve_all=np.ones(len(case.storages), dtype=np.intp),
            rationing=np.zeros((rows, len(case.loads))),
            coupling=np.zeros((rows, len(case.converters))),
            storage=np.zeros((rows, len(case.storages))),
        )
        _order_many(advisor.arrays, self._plan.copy(), batch)
        return Orders(*(getattr(batch, name) for name in Orders._fields))


@entry
def _order_many(a: Bundle, q: Bundle, batch: Bundle) -> None:
    for i in range(len(batch.observations)):
        seen = batch.observations[i]
        asked = batch.asked[i]
        storage = batch.storage[i]
        read_present(a, seen)
        close_wanted(a.w, batch.closed[i])
        set_points(a.w, a.z, batch.serve_all, storage)
        scarcity.plan(a, q, seen, batch.lasting[i], asked)
        scarcity.carry_out(a, q, seen, asked, batch.rationing[i], batch.coupling[i], storage)


@entry
def _look_many(a: Bundle, q: Bundle, batch: Bundle) -> None:
    w = a.w
    routes = a.x.routes
    for i in range(len(batch.observations)):
        seen = batch.observations[i]
        value = batch.fuel_value[i]
        read_present(a, seen)
        scarcity.plan(a, q, seen, batch.lasting, batch.asked)
        for node in range(len(w.piece)):
            piece = w.piece[node]
            out = batch.pieces[i][node * _PIECE :]
            need = max(w.piece_need[0][piece], w.tolerance)
            mw = q.net[piece]
            more = scarcity.served_value(w, piece, mw + 0.02 * need)
            out[0] = (more - scarcity.served_value(w, piece, mw)) / (0.02 * need)
            out[1] = q.hours[piece]
            out[2] = mw / need
            out[3] = (mw - w.piece_offered[piece] - q.converted[piece]) / need
        for c in range(len(q.mw)):
            place = w.converters[c][0] - q.first_converter
            batch.converter_mw[i][place] = q.mw[c]
            batch.gain[i][place] = scarcity.unit_gain(a, q, seen, c)
        for k in range(len(routes.generators)):
            best = -1
            highest = -1.0
            for h in range(routes.first[k], routes.first[k + 1]):
                value[h] = scarcity.fuel_value(a, q, h)
                here = seen[a.at.sent_to + h] > 0
                # Of equal places it takes the farthest out, which is likeliest to be cut off.
                far = 1e-6 * w.worth[0] * w.depth[w.ends[routes.hookups[h] - len(w.piece)][1]]
                merit = q.tuned.moving * (value[h] + 0.1 * w.worth[0]) if here else value[h] + far
                if merit > highest:
                    best = h
                    highest = merit
            if best >= 0 and not seen[a.at.sent_to + best] and not seen[a.at.arrives_in + k]:
                batch.advised[i][best] = 1.0
