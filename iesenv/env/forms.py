"""The forms that an environment's actions and observations can take, by name."""

from collections.abc import Sequence
from typing import Any

from iesenv import arguments
from iesenv.engine.system import System
from iesenv.env.actions import View, make_view
from iesenv.env.graph import GraphObserver
from iesenv.guidance.guided import GuidedView
from iesenv.guidance.summary import Summary
from iesenv.hazards import Hazard

ACTIONS = ("box", "discrete", "dict", "guided")
OBSERVATIONS = ("flat", "graph", "raw-graph", "summary")


def action_form(name: str, system: System, controls: Sequence[str], hazard: Hazard) -> View:
    """The view called `name`, over these controls."""
    if name == "guided":
        return GuidedView(system, controls, hazard)
    network = system.period.network
    return make_view(name, network, controls, hazard.crews, hazard.repairable(network))


def observation_form(
    name: str, system: System, controls: Sequence[str], hazard: Hazard, view: View
) -> Summary | GraphObserver | None:
    """What turns rows of flat observations into this form, with its `space`. None for flat."""
    arguments.choice("observations", name, OBSERVATIONS)
    if name == "summary":
        return Summary(system, hazard, "switching" in controls)
    if name == "flat":
        return None
    return GraphObserver(system, view, hazard, "switching" in controls, estimates=name == "graph")


def row_of(batch: Any, row: int) -> Any:
    """One observation of a batch, in any form."""
    if isinstance(batch, dict):
        return {name: array[row].copy() for name, array in batch.items()}
    return batch[row].copy()
