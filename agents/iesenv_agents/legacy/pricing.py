"""Labels for a black start, from the prices of an LP that knows no more than the agent."""

from collections.abc import Iterator

import numpy as np

from iesenv.env.actions import COUPLING_LEVELS, Command
from iesenv.env.core import DisasterEnv
from iesenv_agents.rules.energy_budget import EnergyBudget
from iesenv_agents.training.labels import WRONG, Regrets, Sample, imitate
from iesenv_baselines.restoration.task import widest_layouts
from iesenv_baselines.rolling.beliefs import believed
from iesenv_baselines.rolling.horizon import HorizonDispatch

#: A loss that matters, as a share of the cost of an hour's total blackout.
_MATTERS = 2e-3
#: The share of the last hour's demand that is planned for, so that good loads remain to take a
#: surplus. Chosen on the validation split.
_LAST_HOUR = 0.8
#: Where drops cost, the share of the later supply that is counted on. It was chosen likewise.
_TRUSTED = 0.85
#: A converter is set to run if the LP has it above this share.
_RUNS = 0.1
_AUTOMATIC = 0
_OFF = 1
_FULL = len(COUPLING_LEVELS) - 1


class PriceTeacher:
    """Switches as the features assume, leaves stores automatic, and prices the other parts."""

    def __init__(self, env: DisasterEnv) -> None:
        self.env = env
        self.rationing = EnergyBudget(env)
        self.horizon = HorizonDispatch(env, believed(env).timeline)
        self._advice: dict[int, tuple[Command, Regrets]] = {}

    def play(self, observation: np.ndarray) -> Command:
        return self.rationing.balanced(observation, self._advised()[0])

    def label(self, observation: np.ndarray, taken: Command, due: bool) -> Iterator[Sample]:
        """Prices are quick to find, so each step gets a label."""
        yield observation, self._advised()[1]

    def _advised(self) -> tuple[Command, Regrets]:
        t = self.env.state.t
        if t not in self._advice:
            self._advice = {t: self._advise()}
        return self._advice[t]

    def _advise(self) -> tuple[Command, Regrets]:
        """The best command for the present step, and the regret of each choice."""
        env = self.env
        solved = self.env.dispatcher
        t = self.env.state.t
        timeline = believed(env).timeline
        left = env.scenario.horizon - t
        seen = env.observe()
        usable = np.tile(env.state.usable, (left, 1))
        widest = widest_layouts(env, usable)
        active = np.array([layout.active for layout in widest])
        working = widest[0].active & widest[0].live[env.network.node_of]
        if env.case.closings_per_step:
            active = self.rationing.reachable(seen).copy()
            working = active[0]
        # The LP would fill every limit with a part of a load, and so save too much for later.
        active[1:, env.network.loads] &= self.rationing.fitting(seen)[1:]
        if env.case.drop_hours:
            timeline.upper[t + 1 :, env.period.column("output")[env.network.sources]] *= _TRUSTED
            self.horizon = HorizonDispatch(env, timeline, drops=True)
        elif left > 1:
            timeline.upper[-1, solved.draw] *= _LAST_HOUR
        self.horizon.believe(timeline, active)
        x = self.horizon.solve()
        size = timeline.upper[t] * working[env.period.part]
        # The loss from running each column flat out instead of not at all. In the last step the
        # environment's own choice is the best, unless drops cost.
        priced = left > 1 or env.case.drop_hours > 0
        loss = self.horizon.reduced_costs() * size / (_MATTERS * env.cost_scale) * priced
        share = x / size.clip(1e-9 * env.period.units.mw)

        load = (
            loss[solved.draw] + 0.5 - share[solved.draw]
            if priced
            else -WRONG * (size[solved.draw] > 0)
        )
        unit = loss[solved.throughput]
        coupling = np.full((len(unit), len(COUPLING_LEVELS)), WRONG) + np.abs(unit)[:, None]
        coupling[:, _AUTOMATIC] = np.abs(unit)
        coupling[unit > 0.1, _OFF] = coupling[unit < -0.1, _FULL] = 0
        if env.case.drop_hours:  # there, a converter that is set gets only spare power anyway
            wanted = (share[solved.throughput] > _RUNS) | (unit < -0.1)
            coupling[:] = WRONG
            coupling[wanted, _FULL] = coupling[~wanted, _AUTOMATIC] = 0

        command = Command.passive(env.network)
        command.switching = self.rationing.switching(seen)
        command.pickup = load <= 0
        command.coupling = COUPLING_LEVELS[coupling.argmin(axis=1)]
        own = {"pickup": np.column_stack([load, -load]).clip(0), "coupling": coupling}
        own["pickup"][size[solved.draw] == 0] = np.nan
        return command, {name: own.get(name, r) for name, r in imitate(env, command).items()}
