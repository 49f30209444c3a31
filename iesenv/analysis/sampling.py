"""Playing the samples of an assessment. This is all of it that a worker has to import."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from iesenv.analysis.episodes import Agent, Setup
from iesenv.analysis.recovery import play
from iesenv.env.core import unwrap
from iesenv.env.state import Phase
from iesenv.hazards import Hazard
from iesenv.hazards.splits import SPLITS

OUTCOMES = ("faults", "recovered_at_h", "lost_mwh", "lost_value")


@dataclass(frozen=True)
class AssessmentTask:
    """What is assessed. Sample n depends only on the seed, n, the hazard and the exposed parts.

    Attributes:
        setup: The environment.
        hazard: Draws the disasters. The environment keeps its spaces, whichever hazard this is.
        agent: The operator. None repairs in random order.
        seed: Of the samples.
    """

    setup: Setup
    hazard: Hazard
    agent: Agent | None = None
    seed: int = 0

    def __call__(self, span: list[int]) -> dict[str, Any]:
        """Play a range of samples, as a batch task. Curves and nodes come back as moments."""
        env = self.agent.make_env(self.setup) if self.agent else self.setup.make()
        inner = unwrap(env)
        rows = []
        nodes = []
        curves = []
        phases = []
        for number in range(*span):
            # The first entry keeps these streams apart from those of the numbered scenarios.
            disaster, operator = np.random.default_rng([len(SPLITS), self.seed, number]).spawn(2)
            scenario = self.hazard.sample(inner.network, disaster)
            course, value = play(env, scenario, self.agent, operator)
            outcomes = (len(scenario.damage), course.end, float(course.lost[:-1].sum()), value)
            rows.append(course.metrics() | dict(zip(OUTCOMES, outcomes, strict=True)))
            nodes.append(moments_of(course.nodal_curtailment()))
            curves.append(moments_of(1 - course.supply()))
            starts = [course.event_start, course.event_end, course.restore_start, course.end]
            phase = np.searchsorted(starts, np.arange(course.end + 1), side="right")
            phases.append(np.eye(len(Phase))[phase])
        totals = {"nodes": nodes, "curves": curves, "phases": phases}
        return {"samples": rows} | {key: total(v).tolist() for key, v in totals.items()}


def moments_of(values: np.ndarray) -> np.ndarray:
    """Each value and its square, on a new last axis."""
    return np.stack([values, values**2], axis=-1)


def total(arrays: list[Any]) -> np.ndarray:
    """Their sum. One that ends before the others holds its last row, as a recovered system does."""
    rows = np.arange(max(map(len, arrays)))
    return np.asarray(sum(np.asarray(a)[np.minimum(rows, len(a) - 1)] for a in arrays))
