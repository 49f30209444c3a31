"""Reads a flat observation into a `Workspace`."""

import numpy as np

from iesenv.compiled import kernel
from iesenv.guidance.estimates.bundles import Workspace
from iesenv.guidance.estimates.outages import find_usable, set_mw
from iesenv.guidance.estimates.supply import gather_demand
from iesenv.hazards.phase import Phase
from iesenv.rules.rule import COUNT, HOURS

#: Places within the observation's groups `time` and `warning`.
_HOURS_LEFT = 1
_ENDS_IN = 2
_DEGRADED = int(Phase.DEGRADED)
_RESTORE = int(Phase.RESTORE)
#: Assumed until they are known: the hours that assessment takes, and repair times over normal ones.
_ASSESSMENT_HOURS = 3.0
_SLOWDOWN = 2.0
#: A source's present share of its capacity is rounded to so many steps, so that hours recur in the
#: cache.
_SHARE_STEPS = 8


@kernel
def whole_hours(observation: np.ndarray, place: int) -> float:
    """The hours that an entry stands for."""
    return np.rint(observation[place] * HOURS)


@kernel
def hours_left(workspace: Workspace, observation: np.ndarray) -> float:
    """The hours until the episode ends."""
    return whole_hours(observation, workspace.layout.time + _HOURS_LEFT)


@kernel
def warned_hours(workspace: Workspace, observation: np.ndarray) -> float:
    """The hours until the event is forecast to end."""
    return whole_hours(observation, workspace.layout.warning + _ENDS_IN)


@kernel
def observed_mw(workspace: Workspace, observation: np.ndarray, load_or_source: int) -> float:
    """A load's demand, or the offer of a source, which is numbered after the loads."""
    share = observation[workspace.layout.demand + load_or_source]
    return share * workspace.full_scale[load_or_source]


@kernel
def read_hour(workspace: Workspace, observation: np.ndarray) -> None:
    """Take this hour's damage, demand, supply and stores."""
    stores = workspace.stores
    _read_equipment(workspace, observation)
    read_damage(workspace, observation)
    read_demand_and_supply(workspace, observation)
    for store in range(len(stores.stored)):
        stores.stored[store] = observation[workspace.layout.stored + store] * stores.capacity[store]
    gather_demand(workspace.model)


@kernel
def read_damage(workspace: Workspace, observation: np.ndarray) -> None:
    """Take the damaged assets out. That leaves `outages.key` out of date."""
    outages = workspace.outages
    for asset in range(len(outages.out)):
        outages.out[asset] = observation[workspace.layout.damaged + asset] > 0
    find_usable(workspace.model, outages)


@kernel
def read_demand_and_supply(workspace: Workspace, observation: np.ndarray) -> None:
    """Take the MW of each load and source."""
    for i in range(len(workspace.full_scale)):
        set_mw(workspace.model, i, observed_mw(workspace, observation, i))


@kernel
def _read_equipment(workspace: Workspace, observation: np.ndarray) -> None:
    """Take each generator to be where it is sent, and the firm sources' cuts to last."""
    outages = workspace.outages
    equipment = workspace.equipment
    outages.base_key = 0
    for hookup in range(len(equipment.hookups)):
        part = equipment.hookups[hookup]
        outages.absent[part] = observation[workspace.layout.sent_to + hookup] == 0
        if outages.absent[part]:
            outages.base_key ^= outages.part_key[part]
    for i in range(len(equipment.firm_sources)):
        source = equipment.firm_sources[i]
        mw = observed_mw(workspace, observation, source)
        mean_mw = outages.mean_mw[source]
        steps = round(_SHARE_STEPS * mw / mean_mw) if mean_mw > 0 else _SHARE_STEPS
        outages.share_left[source] = steps / _SHARE_STEPS
        outages.base_key ^= outages.part_key[workspace.model.first_load + source] * (steps + 1)


@kernel
def choosing_trade(workspace: Workspace, observation: np.ndarray) -> int:
    """The first trade that has a free crew, and more jobs waiting than such crews. Otherwise 0."""
    equipment = workspace.equipment
    if not equipment.by_trade:
        return 0
    for trade in range(len(equipment.trade_crews)):
        free = equipment.trade_crews[trade]
        waiting = 0
        for asset in range(len(equipment.trade_needed)):
            if equipment.trade_needed[asset] != trade:
                continue
            if observation[workspace.layout.in_repair + asset] > 0:
                free -= 1
            if observation[workspace.layout.queue_place + asset] > 0:
                waiting += 1
        if 0 < free < waiting:
            return trade
    return 0


@kernel
def read_jobs(workspace: Workspace, observation: np.ndarray, trade: int) -> None:
    """Take a trade's repairs, in order of failure, and its crews."""
    jobs = workspace.jobs
    equipment = workspace.equipment
    layout = workspace.layout
    crew_hours = _list_jobs(workspace, observation, trade)
    crews = workspace.crews
    if equipment.by_trade and crews:
        crews = equipment.trade_crews[trade]
    jobs.free = round(observation[layout.resources] * COUNT)
    if equipment.by_trade and jobs.free:
        jobs.free = crews - jobs.busy

    if observation[layout.phase + _RESTORE]:
        jobs.delay = 0.0
        jobs.crews = jobs.busy + jobs.free
    elif observation[layout.phase + _DEGRADED]:  # assessment is under way
        jobs.delay = _ASSESSMENT_HOURS - 1
        jobs.crews = crews
    else:
        event_hours = min(max(warned_hours(workspace, observation), 1.0), workspace.longest_event)
        jobs.delay = event_hours + _ASSESSMENT_HOURS
        jobs.crews = crews

    jobs.hours_left = hours_left(workspace, observation)
    jobs.work_hours = jobs.hours_left
    if jobs.crews:
        jobs.work_hours = min(jobs.delay + crew_hours / jobs.crews, jobs.hours_left)


@kernel
def _list_jobs(workspace: Workspace, observation: np.ndarray, trade: int) -> float:
    """Write a trade's jobs under way and waiting. Returns the sum of their hours."""
    jobs = workspace.jobs
    layout = workspace.layout
    trade_needed = workspace.equipment.trade_needed
    crew_hours = 0.0
    queued = 0
    jobs.busy = 0
    for asset in range(len(jobs.hours)):
        if not observation[layout.damaged + asset] > 0:
            continue
        jobs.hours[asset] = _job_hours(workspace, observation, asset)
        if trade_needed[asset] == trade:
            crew_hours += jobs.hours[asset]
        if observation[layout.in_repair + asset] == 0:
            # The observation has 1 for the first in the queue, 1/2 for the second, and so on.
            place = round(1 / observation[layout.queue_place + asset]) - 1
            jobs.order[place] = asset
            queued += 1
        elif trade_needed[asset] == trade:
            jobs.under_way[jobs.busy] = asset
            jobs.busy += 1
    jobs.waiting = 0
    for place in range(queued):
        if trade_needed[jobs.order[place]] == trade:
            jobs.order[jobs.waiting] = jobs.order[place]
            jobs.waiting += 1
    return crew_hours


@kernel
def _job_hours(workspace: Workspace, observation: np.ndarray, asset: int) -> float:
    """The hours of travel and repair that a damaged asset still needs."""
    hours = whole_hours(observation, workspace.layout.repair_hours + asset)
    if not hours:  # not yet assessed
        hours = max(np.rint(_SLOWDOWN * workspace.usual_hours[asset]), 1.0)
    if workspace.equipment.by_trade:
        hours += whole_hours(observation, workspace.layout.travel_hours + asset)
    return hours
