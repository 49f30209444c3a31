"""A switching order that needs no solver, and the schedule that picks up nothing."""

import numpy as np

from iesenv_baselines.restoration.task import FirstStage, Task


def grow(task: Task) -> np.ndarray:
    """Switching that closes each switch as soon as it can, unless that would ever make a loop."""
    network = task.env.network
    topology = task.env.topology
    fixed = ~network.switchable
    closed = fixed
    live = task.env.state.layout.live
    rows = []
    order = sorted(network.switches.tolist(), key=lambda b: not network.normally_closed[b])
    for usable in task.usable:
        intact = usable[network.branches]
        reached = topology.reached(live)
        closed = closed & intact | fixed
        for branch in order:
            if closed[branch] or not (intact[branch] and reached[branch]):
                continue
            wanted = closed.copy()
            wanted[branch] = True
            conducting = topology.resolve(usable, wanted).active[network.branches]
            if (conducting == wanted & intact).all():  # No switch was refused.
                closed = wanted
        live = topology.resolve(usable, closed, live).live
        rows.append(closed)
    return np.array(rows)


def switching_only(task: Task, wanted: np.ndarray | None = None) -> tuple[FirstStage, float]:
    """The schedule that only switches, by default as `grow` does, and its cost.

    Its layouts are those that protection leaves, so it has a dispatch whatever the case's limits.
    """
    network = task.env.network
    outlook = task.outlook(grow(task) if wanted is None else wanted)
    at_rest = np.zeros((len(task.steps), len(network.case.storages)))
    nothing = np.zeros_like(task.worth)
    course = outlook.rehearse(at_rest, nothing > 0)
    # A tie that was refused must not close once there is load.
    closed = np.array([layout.active[network.branches] for layout in course.layouts])
    switching = outlook.wanted & (closed | network.normally_closed)
    return FirstStage(switching, course.layouts, nothing, at_rest > 0), course.cost
