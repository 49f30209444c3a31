"""The plan for a shortage as Python calls it: flat observations in, arrays out."""

from typing import NamedTuple

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import Bundle, entry, kernel
from iesenv.compiled.fields import BoolTable, Floats, FloatTable, FloatTable32, Ints, IntTable
from iesenv.env.features import has_states_or_rationing
from iesenv.guidance.estimates.advisor import Advisor
from iesenv.guidance.estimates.bundles import Shortage, TreeModel, Workspace
from iesenv.guidance.estimates.observed import read_hour, read_jobs
from iesenv.guidance.estimates.shortage_command import carry_out
from iesenv.guidance.estimates.shortage_plan import (
    PLANNED,
    fuel_value,
    hookup_bus,
    make_shortage,
    place_in_case,
    plan,
    running_gain,
    served_value,
)
from iesenv.guidance.estimates.stores import set_points
from iesenv.guidance.estimates.supply import close_wanted
from iesenv.hazards import Forecast, Hazard

#: Of each node's piece, in the plan's average hour: the value of a further MWh, the hours of its
#: shortage, and the shares of its demand that all its supply, and its stores alone, can serve.
PIECE_FIGURES = ("price", "hours", "supplied", "stored_share")
_PRICE, _HOURS, _SUPPLIED, _STORED_SHARE = range(len(PIECE_FIGURES))
_PER_PIECE = len(PIECE_FIGURES)
#: The price is a finite difference over this share of the demand, which smooths it between classes.
_PRICE_STEP = 0.02
#: A hazard's full effect is read at the last of so many hours, well inside an event that is longer.
_HOURS_TO_FULL_EFFECT = 24
_LONG_EVENT_HOURS = 48
#: Shares of the lowest load value: added where a generator is, so that it stays if nothing is at
#: stake, and added for each branch from the root, which only breaks ties.
_STAYING_BONUS = 0.1
_DEPTH_BONUS = 1e-6


def has_plan(network: Network) -> bool:
    """Whether the estimates plan for a shortage in this case."""
    return has_states_or_rationing(network)


class Shortfall(NamedTuple):
    """The usual plan for some observations, one row each."""

    #: By node, `PIECE_FIGURES`.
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


class _ShortfallBatch(Bundle):
    """A `Shortfall` for compiled code."""

    #: The input: flat observations, and for all of them what `plan` takes by store and converter.
    observations: FloatTable32
    lasting: Floats
    asked: Ints
    #: The fields of `Shortfall`, zero when given. `pieces` has the figures of each node in turn.
    pieces: FloatTable
    converter_mw: FloatTable
    gain: FloatTable
    fuel_value: FloatTable
    advised: FloatTable


class _OrderBatch(Bundle):
    """`Orders` for compiled code."""

    #: The input, by row: the flat observation, the branches wanted closed, and what `plan` takes.
    observations: FloatTable32
    closed: BoolTable
    lasting: FloatTable
    asked: IntTable
    #: By store: the choice of `set_points` that serves every load.
    serve_all: Ints
    #: The fields of `Orders`.
    rationing: FloatTable
    coupling: FloatTable
    storage: FloatTable


class Rationer:
    """Plans for one case under one hazard, in the workspace of whichever advisor is given."""

    def __init__(self, advisor: Advisor, hazard: Hazard) -> None:
        network = advisor.network
        worst = Forecast(severity=1, end=_LONG_EVENT_HOURS)
        factors = hazard.expected(network, worst, _HOURS_TO_FULL_EFFECT)[-1]
        self._case = network.case
        self._shortage = make_shortage(network, factors - 1)
        self._hookups = int(network.hookups.sum())

    def prospect(self, advisor: Advisor, observations: np.ndarray) -> Shortfall:
        """What the plan sees if every choice is left to it."""
        case = self._case
        rows = len(observations)
        by_converter = np.zeros((rows, len(case.converters)))
        by_hookup = np.zeros((rows, self._hookups))
        batch = _ShortfallBatch(
            observations=np.asarray(observations, dtype=np.float32),
            lasting=np.ones(len(case.storages)),
            asked=np.full(len(case.converters), PLANNED),
            pieces=np.zeros((rows, len(case.nodes) * _PER_PIECE)),
            converter_mw=by_converter,
            gain=by_converter,
            fuel_value=by_hookup,
            advised=by_hookup,
        )
        _write_shortfall(advisor.workspace, self._shortage.copy(), batch)
        pieces = batch.pieces.reshape(rows, -1, _PER_PIECE)
        return Shortfall(pieces, batch.converter_mw, batch.gain, batch.fuel_value, batch.advised)

    def orders(
        self,
        advisor: Advisor,
        observations: np.ndarray,
        closed: np.ndarray,
        lasting: np.ndarray,
        asked: np.ndarray,
    ) -> Orders:
        """The plan's commands for rows of closed branches, stores' factors and `ASKED`."""
        case = self._case
        rows = len(observations)
        batch = _OrderBatch(
            observations=np.asarray(observations, dtype=np.float32),
            closed=np.asarray(closed, dtype=bool),
            lasting=np.asarray(lasting, dtype=float),
            asked=np.asarray(asked, dtype=np.intp),
            serve_all=np.ones(len(case.storages), dtype=np.intp),
            rationing=np.zeros((rows, len(case.loads))),
            coupling=np.zeros((rows, len(case.converters))),
            storage=np.zeros((rows, len(case.storages))),
        )
        _write_orders(advisor.workspace, self._shortage.copy(), batch)
        return Orders(batch.rationing, batch.coupling, batch.storage)


@kernel
def _read_present(workspace: Workspace, observation: np.ndarray) -> None:
    """Take the hour, and the repairs of the first trade."""
    read_jobs(workspace, observation, trade=0)
    read_hour(workspace, observation)


@entry
def _write_orders(workspace: Workspace, shortage: Shortage, batch: _OrderBatch) -> None:
    for row in range(len(batch.observations)):
        observation = batch.observations[row]
        asked = batch.asked[row]
        cuts = batch.rationing[row]
        storage = batch.storage[row]
        _read_present(workspace, observation)
        close_wanted(workspace.model, batch.closed[row], meshed=False)
        set_points(workspace.model, workspace.stores, batch.serve_all, storage)
        plan(workspace, shortage, observation, batch.lasting[row], asked)
        carry_out(workspace, shortage, observation, asked, cuts, batch.coupling[row], storage)


@entry
def _write_shortfall(workspace: Workspace, shortage: Shortage, batch: _ShortfallBatch) -> None:
    model = workspace.model
    equipment = workspace.equipment
    for row in range(len(batch.observations)):
        observation = batch.observations[row]
        _read_present(workspace, observation)
        plan(workspace, shortage, observation, batch.lasting, batch.asked)
        for node in range(len(model.piece)):
            figures = batch.pieces[row][node * _PER_PIECE :]
            _describe_piece(model, shortage, model.piece[node], figures)
        for converter in range(len(model.converters)):
            place = place_in_case(model, shortage, converter)
            batch.converter_mw[row][place] = shortage.throughput[converter]
            batch.gain[row][place] = running_gain(workspace, shortage, observation, converter)
        values = batch.fuel_value[row]
        for hookup in range(len(equipment.hookups)):
            values[hookup] = fuel_value(workspace, shortage, hookup)
        for generator in range(len(equipment.generators)):
            hookup = _next_hookup(workspace, shortage, observation, generator, values)
            if hookup >= 0:
                batch.advised[row][hookup] = 1.0


@kernel
def _describe_piece(model: TreeModel, shortage: Shortage, piece: int, figures: np.ndarray) -> None:
    need = max(model.piece_need[0][piece], model.tolerance)
    mw = shortage.supply[piece]
    step = _PRICE_STEP * need
    further_value = served_value(model, piece, mw + step) - served_value(model, piece, mw)
    from_stores = mw - model.piece_offered[piece] - shortage.converted[piece]
    figures[_PRICE] = further_value / step
    figures[_HOURS] = shortage.hours[piece]
    figures[_SUPPLIED] = mw / need
    figures[_STORED_SHARE] = from_stores / need


@kernel
def _next_hookup(
    workspace: Workspace,
    shortage: Shortage,
    observation: np.ndarray,
    generator: int,
    fuel_values: np.ndarray,
) -> int:
    """The hook-up that a generator should set out for, or −1 if it is best left alone."""
    model = workspace.model
    first_hookup = workspace.equipment.first_hookup
    if observation[workspace.layout.arrives_in + generator]:
        return -1
    best = -1
    highest = -1.0
    for hookup in range(first_hookup[generator], first_hookup[generator + 1]):
        is_there = observation[workspace.layout.sent_to + hookup] > 0
        if is_there:
            merit = shortage.tuned.moving * (fuel_values[hookup] + _STAYING_BONUS * model.value[0])
        else:  # of equal places it takes the farthest out, which is likeliest to be cut off
            depth = model.depth[hookup_bus(workspace, hookup)]
            merit = fuel_values[hookup] + _DEPTH_BONUS * model.value[0] * depth
        if merit > highest:
            best = -1 if is_there else hookup
            highest = merit
    return best
