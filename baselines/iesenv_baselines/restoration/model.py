"""The restoration MILP: one schedule, and a dispatch for each outcome that it must withstand."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from iesenv.case import CARRIERS
from iesenv.physics import Program, Timeline
from iesenv.physics.period import LAWS
from iesenv_baselines.restoration.sequence import add_sequence
from iesenv_baselines.restoration.task import Schedule, Task


class Model:
    """Minimises the value of lost load at the task's own demand.

    `switching` is given, or "free", or "relaxed": then all that energisation can have reached is
    active at once and flows obey only their limits, which no real topology can beat. With `priced`
    the first outcome's prices and penalties count too, which makes it the environment's cost.
    """

    def __init__(
        self,
        task: Task,
        outcomes: Sequence[Timeline],
        switching: np.ndarray | Literal["free", "relaxed"],
        priced: bool = False,
    ) -> None:
        self.task, env = task, task.env
        self.program = program = Program(env.dispatcher.scale)
        network, steps = env.network, len(task.steps)
        self._given = None if isinstance(switching, str) else switching
        layouts = task.widest if self._given is None else task.layouts(self._given)
        self._active = np.array([layout.active for layout in layouts])
        self.relaxed = isinstance(switching, str) and switching == "relaxed"
        self._without = LAWS if self.relaxed else ()
        free = self._given is None and not self.relaxed
        self.sequence = add_sequence(program, task) if free else None
        home = network.node_of[network.loads]
        reached = np.array([layout.live[home] for layout in layouts])
        possible = reached & task.usable[:, network.loads]
        self.pickup = program.add_columns(
            possible.size, upper=possible.ravel(), integer=env.case.whole_loads
        ).reshape(steps, -1)
        self.charging = program.add_columns(steps * len(task.lossy), integer=True)
        self._add_rules(possible)
        self.x = [self._add_dispatch(o, priced and i == 0) for i, o in enumerate(outcomes)]
        if not priced:
            program.cost[self.pickup] = -task.worth

    def _add_rules(self, possible: np.ndarray) -> None:
        """pickup ≤ live, with equality under the traditional rule; and what is on stays on."""
        task, program, network = self.task, self.program, self.task.env.network
        electric = network.carrier[network.loads] == CARRIERS.index("electricity")
        bound = possible & electric & task.traditional
        if self.sequence:
            live = self.sequence.live[:, network.node_of[network.loads]]
            lowest = np.where(bound, 0, -np.inf).ravel()
            program.add_rows(lowest, 0, (self.pickup.ravel(), 1), (live.ravel(), -1))
        elif self._given is not None:
            program.lower[self.pickup] = bound
        held = [(self.pickup, network.loads)]
        if self.sequence:
            held.append((self.sequence.active[:, network.branches], network.branches))
        for columns, parts in held if task.hold else ():
            intact = task.usable[1:, parts]
            program.add_rows(-np.inf, 0, (columns[:-1][intact], 1), (columns[1:][intact], -1))

    def _add_dispatch(self, outcome: Timeline, priced: bool) -> np.ndarray:
        """draw = pickup·demand,   charge ≤ charging·P_max,   discharge ≤ (1 − charging)·P_max."""
        task, program, solved = self.task, self.program, self.task.env.dispatcher
        timeline, periods = task.divisible(outcome), []
        for row, t in enumerate(task.steps):
            gates = {}
            if self.sequence:
                columns = self.sequence.active[row]
                open_ = np.flatnonzero(program.lower[columns] < program.upper[columns])
                gates = dict(zip(open_.tolist(), columns[open_].tolist(), strict=True))
            active = self._active[row]
            periods.append(program.add_period(timeline, t, active, gates, priced, self._without))
        x = np.array(periods)
        program.link_storage(timeline, x, task.env.state.stored)
        demand = timeline.upper[task.steps][:, solved.draw]
        program.add_rows(
            0, 0, (x[:, solved.draw].ravel(), 1), (self.pickup.ravel(), -demand.ravel())
        )
        charge = x[:, solved.charge[task.lossy]].ravel()
        discharge = x[:, solved.discharge[task.lossy]].ravel()
        program.exclude_cycling(charge, discharge, self.charging)
        return x

    def read(self, values: np.ndarray) -> Schedule:
        """The schedule in a solution. The relaxed model wants every branch closed."""
        env = self.task.env
        switching = self._given
        if self.sequence:
            switching = values[self.sequence.active[:, env.network.branches]] > 0.5
            switching |= ~env.network.switchable
        elif switching is None:
            switching = np.ones_like(self._active[:, env.network.branches])
        pickup = values[self.pickup].round(0 if env.case.whole_loads else 9).clip(0, 1)
        return Schedule(switching, pickup, values[self.charging].reshape(len(pickup), -1) > 0.5)

    def start(self, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
        """A schedule as a warm start."""
        pairs = [(self.pickup, schedule.pickup), (self.charging, schedule.charging)]
        if self.sequence:
            active = np.array([x.active for x in self.task.layouts(schedule.switching)])
            pairs.append((self.sequence.active, active))
        columns = np.concatenate([at.ravel() for at, _ in pairs])
        return columns, np.concatenate([values.ravel() for _, values in pairs])
