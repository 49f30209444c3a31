"""An order of repairs that costs little by the estimate."""

import numpy as np

from iesenv.compiled import kernel
from iesenv.guidance.estimates.bundles import Jobs, Workspace
from iesenv.guidance.estimates.outages import MESHED, hourly_cost, set_out
from iesenv.guidance.estimates.supply import negligible_cost
from iesenv.guidance.order_search import make_greedy, make_local_search

#: A round of the local search tries about so many orders, and there are at most so many rounds.
#: Both trade the order's quality for the time of a step.
_TRIALS = 240
_ROUNDS = 4
#: Each place of reach gives a job so many trials: a move each way, and a swap.
_TRIALS_PER_PLACE = 3
#: The shortest reach that allows a swap.
_LEAST_REACH = 2


def make_jobs(assets: int) -> Jobs:
    """Room for as many jobs as there are assets."""
    return Jobs(
        **dict.fromkeys(("crews", "free", "busy", "waiting"), 0),
        **dict.fromkeys(("delay", "work_hours", "hours_left"), 0.0),
        **dict.fromkeys(("under_way", "order", "trial", "crew_job"), np.zeros(assets, np.intp)),
        **dict.fromkeys(("hours", "start", "free_at"), np.zeros(assets)),
    )


@kernel
def price(workspace: Workspace, order: np.ndarray, variant: int) -> float:
    """The cost of the rest of the episode under this order. Writes when each job starts."""
    jobs = workspace.jobs
    outages = workspace.outages
    crews = min(jobs.crews, jobs.busy + jobs.waiting)
    for place in range(jobs.waiting):
        set_out(outages, order[place], True)
        jobs.start[order[place]] = jobs.hours_left
    for crew in range(crews):
        jobs.crew_job[crew] = -1
        jobs.free_at[crew] = jobs.delay
    for crew in range(jobs.busy):
        asset = jobs.under_way[crew]
        set_out(outages, asset, True)
        jobs.crew_job[crew] = asset
        jobs.free_at[crew] = jobs.hours[asset]

    total = 0.0
    now = 0.0
    begun = 0
    while now < jobs.hours_left:
        next_crew = -1
        until = jobs.hours_left
        for crew in range(crews):
            if jobs.free_at[crew] < until:
                next_crew = crew
                until = jobs.free_at[crew]
        if until > now:
            total += (until - now) * hourly_cost(workspace.model, outages, variant)
            now = until
        if next_crew < 0:
            break
        if jobs.crew_job[next_crew] >= 0:
            set_out(outages, jobs.crew_job[next_crew], False)
        if begun < jobs.waiting:
            asset = order[begun]
            begun += 1
            jobs.start[asset] = now
            jobs.crew_job[next_crew] = asset
            jobs.free_at[next_crew] = now + jobs.hours[asset]
        else:
            jobs.crew_job[next_crew] = -1
            jobs.free_at[next_crew] = jobs.hours_left
    return total


@kernel
def _harm(workspace: Workspace, asset: int) -> float:
    """What an hour costs more without this asset, for each hour of its repair."""
    model = workspace.model
    outages = workspace.outages
    # The small offset puts the longest of the harmless jobs last.
    with_it = hourly_cost(model, outages, MESHED) - negligible_cost(model)
    set_out(outages, asset, True)
    without_it = hourly_cost(model, outages, MESHED)
    set_out(outages, asset, False)
    return (without_it - with_it) / workspace.jobs.hours[asset]


@kernel
def _leave_out(workspace: Workspace, asset: int) -> None:
    set_out(workspace.outages, asset, True)


@kernel
def _meshed_price(workspace: Workspace, order: np.ndarray) -> float:
    return price(workspace, order, MESHED)


@kernel
def _never_out_of_time(workspace: Workspace) -> bool:
    """An observation must not depend on the clock."""
    return False


_sort_greedily = make_greedy(kernel, _harm, _leave_out, ties_keep_order=True)
_improve = make_local_search(
    kernel, _meshed_price, _never_out_of_time, sweeps_by_target=False, swap_replaces_move=False
)


@kernel
def order_greedily(workspace: Workspace) -> None:
    """From the back: last comes the job whose absence costs least for each hour of its work."""
    jobs = workspace.jobs
    for asset in range(len(jobs.hours)):
        set_out(workspace.outages, asset, False)
    _sort_greedily(workspace, jobs.order[: jobs.waiting])


@kernel
def improve_order(workspace: Workspace) -> None:
    """Move or swap one job at a time while that lowers the price."""
    jobs = workspace.jobs
    _improve(
        workspace,
        jobs.order[: jobs.waiting],
        jobs.trial[: jobs.waiting],
        keep=0,
        reach=max(_TRIALS // (_TRIALS_PER_PLACE * jobs.waiting), _LEAST_REACH),
        rounds=_ROUNDS,
        tolerance=negligible_cost(workspace.model),
    )
