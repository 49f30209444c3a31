"""The rest of an episode as an optimisation problem, and the crews' schedule within it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iesenv.env.core import DisasterEnv
from iesenv.physics import Timeline

#: The rows that tie flows to voltages and angles, and those that tie them to pressures.
POWER_LAWS = ("voltage_law", "angle_law")
GAS_LAWS = ("weymouth", "compression", "segment_flow", "segment_order")
LAWS = (*POWER_LAWS, *GAS_LAWS)


class Outage(NamedTuple):
    """Damage that no crew has started on."""

    asset: int
    fails: int
    repair_steps: int


@dataclass(frozen=True)
class Problem:
    """What is taken as known. The environment supplies the present state and the rules."""

    env: DisasterEnv
    timeline: Timeline
    steps: range
    #: The first step at which a crew may start.
    restore_start: int
    #: In order of failure.
    outages: tuple[Outage, ...]
    #: The families of rows that relaxations leave out.
    dropped: tuple[str, ...] = LAWS
    #: Whether relaxations stop units in an island that nothing can form.
    islanding: bool = False
    #: The relative gap at which a search for the plan may end.
    gap: float = 0.0

    @classmethod
    def clairvoyant(cls, env: DisasterEnv) -> "Problem":
        """The problem of someone who knows the whole scenario."""
        state, scenario = env.state, env.scenario
        outages = [
            Outage(asset, damage.step, damage.repair_steps)
            for damage in sorted(scenario.damage, key=lambda damage: damage.step)
            if (asset := env.network.asset_index[damage.part]) in state.waiting
            or (damage.step > state.t and not state.hardened[asset])
        ]
        steps = range(state.t, scenario.horizon)
        return cls(env, env.timeline, steps, max(scenario.restore_start, state.t), tuple(outages))

    def free_crews(self, t: int) -> int:
        """The crews that are not still on a job begun before the problem starts."""
        return self.env.scenario.crews - sum(done > t for done in self.env.state.jobs.values())

    def schedule(self, order: Sequence[int], hardened: Collection[int] = ()) -> dict[int, int]:
        """When each repair starts, as the environment would send crews under these priorities."""
        rank = {asset: i for i, asset in enumerate(order) if "repair" in self.env.controls}
        queue = sorted(
            (outage for outage in self.outages if outage.asset not in hardened),
            key=lambda outage: rank.get(outage.asset, len(rank)),
        )
        starts: dict[int, int] = {}
        ends: list[int] = []
        for t in range(self.restore_start, self.steps.stop):
            free = self.free_crews(t) - sum(end > t for end in ends)
            for outage in [o for o in queue if o.fails <= t][:free]:
                queue.remove(outage)
                starts[outage.asset] = t
                ends.append(t + outage.repair_steps)
        return starts

    def damaged(self, starts: dict[int, int], hardened: Collection[int] = ()) -> np.ndarray:
        """Which assets are out at each step of the whole episode, given when repairs start."""
        stop = self.steps.stop
        out = np.zeros((stop, len(self.env.network.assets)), dtype=bool)
        for asset, done in self.env.state.jobs.items():
            out[:done, asset] = True
        for asset, fails, repair_steps in self.outages:
            if asset not in hardened:
                out[fails : starts.get(asset, stop) + repair_steps, asset] = True
        return out
