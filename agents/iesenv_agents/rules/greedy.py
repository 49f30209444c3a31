"""The `greedy` rule, which hardens branches against a greedy attacker."""

import math

import numpy as np

from iesenv.attacker.hazard import warned_attacks
from iesenv.attacker.sets import Attack, AttackSet
from iesenv.env.state import Phase
from iesenv.rules.command import Command
from iesenv_agents.rules.priority import Priority

#: The imagined attack breaks at most this many branches, which bounds the time to decide.
_MOST_TARGETS = 8
#: Added to what a branch costs the attacker, so that one that costs nothing has a finite ratio.
_LEAST_WEIGHT = 1e-6


class Greedy(Priority):
    """Reads only the operator's state and the warning, and calls no solver."""

    def command(self) -> Command:
        command = super().command()
        state = self.env.state
        if state.t == 0 and state.phase == Phase.PREPARE and state.budget_left:
            for rank, branch in enumerate(self._protected()):
                command.hardening[branch] = 1 / (1 + rank)
        return command

    def _protected(self) -> list[int]:
        """Imagine an attack, protect the branch without which it does least harm, and repeat."""
        attacks = warned_attacks(self.env.network, self.env.scenario)
        chosen: list[int] = []
        for _ in range(math.ceil(self.env.state.budget_left)):
            attack = self._attack(attacks.without(chosen))
            if attack:
                served = self._served([tuple(set(attack) - {spared}) for spared in attack])
                chosen.append(attack[served.argmax()])
        return chosen

    def _attack(self, attacks: AttackSet) -> Attack:
        """Break the branch that sheds most for its share of the limit, as long as one fits."""
        attack: Attack = ()
        weights = attacks.weights.sum(axis=0) + _LEAST_WEIGHT
        while len(attack) < _MOST_TARGETS:
            options = np.flatnonzero(attacks.additions(attack))
            if not len(options):
                break
            extended = [(*attack, branch) for branch in options.tolist()]
            served = self._served([attack, *extended])
            harm = served[0] - served[1:]
            attack = extended[np.argmax(harm / weights[options])]
        return attack

    def _served(self, attacks: list[Attack]) -> np.ndarray:
        """The value served in an average hour under each attack, in the normal topology."""
        network = self.env.network
        first = network.asset_index[network.case.branches[0].id]
        assets_out = [[first + branch for branch in attack] for attack in attacks]
        _, without_ties = self.estimate.values(assets_out)
        return without_ties
