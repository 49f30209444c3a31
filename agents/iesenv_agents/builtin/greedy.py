"""Hardens against a rule-of-thumb attacker, one branch at a time, and then acts as `priority`."""

import math

import numpy as np
from iesenv.hazards.attack import warned_attacks

from iesenv.attacker.sets import Attack, AttackSet
from iesenv.env.state import Phase
from iesenv.rules.command import Command
from iesenv_agents.builtin.priority import Priority

#: The imagined attack breaks at most this many branches.
_DEPTH = 8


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
            if attack := self._attack(attacks.without(chosen)):
                served = self._served([tuple({*attack} - {b}) for b in attack])
                chosen.append(attack[served.argmax()])
        return chosen

    def _attack(self, attacks: AttackSet) -> Attack:
        """Break the branch that sheds most for its share of the limit, as long as one fits."""
        attack: Attack = ()
        weights = attacks.weights.sum(axis=0) + 1e-6
        while len(attack) < _DEPTH and len(options := np.flatnonzero(attacks.additions(attack))):
            served = self._served([attack, *((*attack, b) for b in options.tolist())])
            attack += (int(options[np.argmax((served[0] - served[1:]) / weights[options])]),)
        return attack

    def _served(self, attacks: list[Attack]) -> np.ndarray:
        """The value served in an average hour under each attack, in the normal topology."""
        network = self.env.network
        first = network.asset_index[network.case.branches[0].id]
        return self.estimate.values([[first + b for b in attack] for attack in attacks])[1]


agent = Greedy
