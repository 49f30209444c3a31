"""The part network's features for a black start."""

import numpy as np

from iesenv_agents.rules.energy_budget import EnergyBudget


class EnergyFeatures(EnergyBudget):
    """The energy budget as features. Their scales are those that the weights were trained on."""

    def fill(self, out: np.ndarray, observation: np.ndarray) -> None:
        """Write the features of loads and converters into their rows."""
        network = self.network
        outlook = self._outlook(observation)
        alone, joint, loading = self._allocate(outlook)
        rows = np.r_[network.loads, network.converters]
        steps = len(outlook.on)
        island = outlook.island[self._homes]

        def worth_over(price: np.ndarray) -> np.ndarray:
            return np.tanh(4 * np.log(self._worth(outlook, price) / price[island]))

        columns = [
            worth_over(alone.price),
            worth_over(joint.price),
            np.tanh(alone.hours / 2),
            np.tanh(2 * joint.hours - 1),
            np.tanh(joint.hours / 3),
            np.tanh(2 * joint.power - 2),
            np.tanh(2 * joint.share - 1),
            np.tanh(joint.share / 3),
            outlook.on[0, rows] * np.where(loading.demand[0] > 0, 1, -1),
            outlook.stored[island] > 0,
            np.full(len(rows), steps == 1),
            np.full(len(rows), 2 / (1 + steps)),
        ]
        out[rows] = np.column_stack(columns)
        if network.case.closings_per_step:
            out[network.branches, 0] = np.where(outlook.wanted, 1, -1)
