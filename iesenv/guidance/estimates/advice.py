"""All estimates for a batch of flat observations, in one compiled call."""

import numpy as np

from iesenv.compiled import Bundle, clear, copy_into, entry, kernel
from iesenv.compiled.fields import BoolTable, Floats, FloatTable, FloatTable32, IntTable
from iesenv.guidance.estimates.branch_exchange import exchange_branches, keep_forest, strain
from iesenv.guidance.estimates.bundles import Workspace
from iesenv.guidance.estimates.forest import branch_usable
from iesenv.guidance.estimates.observed import choosing_trade, read_hour, read_jobs
from iesenv.guidance.estimates.outages import (
    MESHED,
    RADIAL,
    hourly_cost,
    set_out,
    take_average_hour,
    take_coming_hour,
    uncached_cost,
)
from iesenv.guidance.estimates.repairs import improve_order, order_greedily, price
from iesenv.guidance.estimates.stores import rates_by_level, set_points, spread_energy
from iesenv.guidance.estimates.supply import (
    close_ties,
    close_wanted,
    connect,
    inject,
    lost_value,
    negligible_cost,
    unserved,
)
from iesenv.guidance.estimates.tree_model import LEVELS
from iesenv.guidance.order_search import move_job

#: For each observation: this hour's cost in the normal topology and with ties closed, what branch
#: exchange saves of the strain, the cost of the rest of the episode, the hours until the crews are
#: done, and the free crews.
TOTALS = ("lost_normal", "lost_with_ties", "strain_eased", "cost_to_go", "work_hours", "free")
_LOST_NORMAL, _LOST_WITH_TIES, _STRAIN_EASED, _COST_TO_GO, _WORK_HOURS, _FREE = range(len(TOTALS))
#: For each job: its hours, its start in the best order found, what taking it first costs more than
#: that order (meshed and radial), and for each hour of its work what an hour gains if it alone is
#: mended, and loses if it alone is not.
JOB_FIGURES = ("hours", "starts_in", "regret", "radial_regret", "gain_if_first", "harm_if_last")
_HOURS, _STARTS_IN, _REGRET, _RADIAL_REGRET, _GAIN_IF_FIRST, _HARM_IF_LAST = range(len(JOB_FIGURES))
_PER_JOB = len(JOB_FIGURES)
#: For each store and level: its MW now, and the MWh that it needs to keep that level up.
STORE_FIGURES = ("rate", "reserve")
_RATE, _RESERVE = range(len(STORE_FIGURES))
_PER_LEVEL = len(STORE_FIGURES)
#: A store spreads its energy over this share of the crews' hours, as most loads are back earlier.
_OUTAGE_SHARE = 0.7
#: Where nothing better is known, a store is taken to spread its capacity over so many hours.
_TYPICAL_HOURS = 20.0
#: The hours ahead between which the stores' rates are taken as constant. Each span takes time.
_SPANS = np.array([0.0, 1, 3, 6, 10, 15, 21, 28, 37, 48])

_move_job = kernel(move_job)


class AdviceBatch(Bundle):
    """Flat observations, and a row of each estimate for each. It is all zeros when it is given."""

    #: The input.
    observations: FloatTable32
    #: `TOTALS`.
    totals: FloatTable
    #: By branch: whether it is closed once ties restore supply, and after branch exchange.
    with_ties: BoolTable
    balanced: BoolTable
    #: By node: the share of its piece's demand that goes unserved with the ties closed.
    short: FloatTable
    #: The assets that crews can choose from and then −1, and `JOB_FIGURES` for each in turn.
    shortlist: IntTable
    jobs: FloatTable
    #: `STORE_FIGURES` for each level of each store in turn.
    stores: FloatTable


class SetPointBatch(Bundle):
    """Choices for the stores, and their set-points, with a row for each observation."""

    #: The input: flat observations, the branches wanted closed, and each store's choice.
    observations: FloatTable32
    closed: BoolTable
    choices: IntTable
    #: By store: the share of its rated power to discharge, or NaN for automatic.
    shares: FloatTable


class OutageBatch(Bundle):
    """Sets of assets that are out, and the cost of an average hour with each."""

    #: By set and asset.
    out: BoolTable
    #: By set.
    costs: Floats


@entry
def write_advice(workspace: Workspace, batch: AdviceBatch) -> None:
    """Write every estimate for each observation."""
    jobs = workspace.jobs
    layout = workspace.layout
    for row in range(len(batch.observations)):
        observation = batch.observations[row]
        totals = batch.totals[row]
        read_jobs(workspace, observation, choosing_trade(workspace, observation))
        totals[_WORK_HOURS] = jobs.work_hours
        totals[_FREE] = jobs.free

        read_hour(workspace, observation)
        _restart_outages(workspace, jobs.work_hours)
        _describe_topologies(workspace, batch, row)

        for place in range(len(batch.shortlist[row])):
            batch.shortlist[row][place] = -1
        crews_must_choose = 0 < jobs.free < jobs.waiting
        if crews_must_choose:
            forecasts = observation[layout.forecast : layout.demand]
            take_coming_hour(workspace.model, workspace.outages, forecasts)
            order_greedily(workspace)
            improve_order(workspace)
            _describe_jobs(workspace, observation, batch.shortlist[row], batch.jobs[row])

        take_average_hour(workspace.model, workspace.outages)
        _restart_outages(workspace, 0.0)
        if not crews_must_choose:
            order_greedily(workspace)
        totals[_COST_TO_GO] = price(workspace, jobs.order, MESHED)
        _describe_stores(workspace, batch.stores[row])


@entry
def write_set_points(workspace: Workspace, batch: SetPointBatch) -> None:
    """Write the stores' set-points for each row of choices."""
    for row in range(len(batch.observations)):
        read_hour(workspace, batch.observations[row])
        close_wanted(workspace.model, batch.closed[row], meshed=False)
        set_points(workspace.model, workspace.stores, batch.choices[row], batch.shares[row])


@entry
def write_hourly_costs(workspace: Workspace, batch: OutageBatch) -> None:
    """Write the cost of each set of outages, with the stores at the model's `store_rate`."""
    take_average_hour(workspace.model, workspace.outages)
    for row in range(len(batch.costs)):
        batch.costs[row] = uncached_cost(workspace.model, workspace.outages, batch.out[row])


@kernel
def _restart_outages(workspace: Workspace, work_hours: float) -> None:
    """Put all assets back, and let the stores last through such work or, given 0, as is typical."""
    outages = workspace.outages
    stores = workspace.stores
    outages.key = outages.base_key
    clear(outages.out)
    for store in range(len(stores.stored)):
        if work_hours:
            hours = max(_OUTAGE_SHARE * work_hours, 1.0)
            spread_energy(workspace, store, stores.stored[store], hours)
        else:
            spread_energy(workspace, store, stores.capacity[store], _TYPICAL_HOURS)


@kernel
def _describe_topologies(workspace: Workspace, batch: AdviceBatch, row: int) -> None:
    """Close the ties that restore supply. Where branches then limit it, exchange them."""
    model = workspace.model
    totals = batch.totals[row]
    with_ties = batch.with_ties[row]
    close_wanted(model, model.normally_closed, meshed=False)
    totals[_LOST_NORMAL] = lost_value(model)

    close_ties(model, meshed=False)
    keep_forest(model)
    copy_into(with_ties, model.conducts)
    totals[_LOST_WITH_TIES] = lost_value(model)
    congested = model.congested > negligible_cost(model)
    unserved(model, 0)
    for node in range(len(model.piece)):
        piece = model.piece[node]
        need = max(model.piece_need[0][piece], model.tolerance)
        batch.short[row][node] = model.short[piece] / need

    if workspace.can_exchange and congested:
        totals[_STRAIN_EASED] = _balance(workspace, batch.observations[row], with_ties)
    copy_into(batch.balanced[row], model.conducts)


@kernel
def _balance(workspace: Workspace, observation: np.ndarray, with_ties: np.ndarray) -> float:
    """Exchange branches, and return by how much the strain is then less than `with_ties`."""
    model = workspace.model
    for level in range(model.classes):
        inject(model, level)
    strain_with_ties = strain(model)
    # The search goes on from the last hour's topology, unless that is worse.
    for branch in range(len(model.conducts)):
        was_closed = observation[workspace.layout.closed + branch] > 0
        model.conducts[branch] = model.closable[branch] and branch_usable(model, branch)
        model.preferred[branch] = was_closed or not model.switchable[branch]
    connect(model, meshed=False)
    keep_forest(model)
    if strain(model) > strain_with_ties:
        copy_into(model.conducts, with_ties)
    exchange_branches(model, workspace.loop)
    return strain_with_ties - strain(model)


@kernel
def _describe_jobs(
    workspace: Workspace, observation: np.ndarray, shortlist: np.ndarray, figures: np.ndarray
) -> None:
    """List the first jobs of the best order found, in order of failure, with their figures."""
    jobs = workspace.jobs
    queue_place = observation[workspace.layout.queue_place :]
    count = min(len(shortlist), jobs.waiting)
    trial = jobs.trial[: jobs.waiting]
    for rank in range(count):
        asset = jobs.order[rank]
        place = 0
        for other in range(count):
            if queue_place[jobs.order[other]] > queue_place[asset]:
                place += 1
        shortlist[place] = asset
        copy_into(trial, jobs.order[: jobs.waiting])
        _move_job(trial, rank, 0)
        figures[place * _PER_JOB + _REGRET] = price(workspace, trial, MESHED)
        figures[place * _PER_JOB + _RADIAL_REGRET] = price(workspace, trial, RADIAL)

    # The best order is priced last, so that `jobs.start` is its own.
    best_meshed = price(workspace, jobs.order, MESHED)
    best_radial = price(workspace, jobs.order, RADIAL)
    for place in range(count):
        own = figures[place * _PER_JOB :]
        own[_HOURS] = jobs.hours[shortlist[place]]
        own[_STARTS_IN] = jobs.start[shortlist[place]]
        own[_REGRET] -= best_meshed
        own[_RADIAL_REGRET] -= best_radial

    for asset in range(len(jobs.hours)):
        set_out(workspace.outages, asset, False)
    for place in range(count):
        figures[place * _PER_JOB + _HARM_IF_LAST] = _effect_per_hour(workspace, shortlist[place])
    for asset in range(len(jobs.hours)):
        set_out(workspace.outages, asset, queue_place[asset] > 0)
    for place in range(count):
        figures[place * _PER_JOB + _GAIN_IF_FIRST] = _effect_per_hour(workspace, shortlist[place])


@kernel
def _effect_per_hour(workspace: Workspace, asset: int) -> float:
    """How much one asset changes an hour's cost during the outages, for each hour of its repair."""
    outages = workspace.outages
    was_out = outages.out[asset]
    before = hourly_cost(workspace.model, outages, MESHED)
    set_out(outages, asset, not was_out)
    after = hourly_cost(workspace.model, outages, MESHED)
    set_out(outages, asset, was_out)
    return abs(after - before) / workspace.jobs.hours[asset]


@kernel
def _describe_stores(workspace: Workspace, figures: np.ndarray) -> None:
    """Write `STORE_FIGURES`, going back in time through the repairs as they were last priced."""
    outages = workspace.outages
    jobs = workspace.jobs
    stores = workspace.stores
    if len(stores.stored) == 0:
        return
    for span in range(len(_SPANS) - 2, -1, -1):
        first = _SPANS[span]
        stop = min(_SPANS[span + 1], jobs.hours_left)
        if stop <= first:
            continue
        middle = (first + stop - 1) / 2
        for crew in range(jobs.busy):
            asset = jobs.under_way[crew]
            set_out(outages, asset, jobs.hours[asset] > middle)
        for place in range(jobs.waiting):
            asset = jobs.order[place]
            set_out(outages, asset, jobs.start[asset] + jobs.hours[asset] > middle)
        rates = rates_by_level(workspace.model, outages, stores)
        for i in range(len(rates)):
            store = i // LEVELS
            if rates[i] > 0:
                drawn = rates[i] / stores.discharge_efficiency[store]
            else:
                drawn = rates[i] * stores.charge_efficiency[store]
            own = figures[i * _PER_LEVEL :]
            own[_RATE] = rates[i]
            own[_RESERVE] = max(own[_RESERVE] + drawn * (stop - first), 0.0)
