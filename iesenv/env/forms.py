"""The forms that an environment's actions and observations can take, by name.

Those that rest on hand-made estimates lie in `iesenv.guidance`. The tables name them as
`module:name`, so that they are loaded only for an environment that asks for one.
"""

from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any, Protocol

import numpy as np

from iesenv import arguments
from iesenv.engine.system import System
from iesenv.env.actions import View, make_view
from iesenv.hazards import Hazard

#: The views beyond those of `make_view`. Each is made from (system, controls, hazard).
_VIEWS = {"guided": "iesenv.guidance.guided:GuidedView"}
#: The observers beyond the flat one. Each is made from (system, view, hazard, switching), where
#: the last says whether the agent controls the switches.
_OBSERVERS = {
    "graph": "iesenv.guidance.graph:EstimateGraphObserver",
    "raw-graph": "iesenv.env.graph:RawGraphObserver",
    "summary": "iesenv.guidance.summary:Summary",
}
ACTIONS = ("box", "discrete", "dict", *_VIEWS)
OBSERVATIONS = ("flat", *_OBSERVERS)


class ObservationForm(Protocol):
    """Turns rows of flat observations into a batch of observations that each lie in `space`."""

    space: Any

    def __call__(self, observations: np.ndarray) -> Any: ...


def action_form(name: str, system: System, controls: Sequence[str], hazard: Hazard) -> View:
    """The view called `name`, over these controls."""
    if name in _VIEWS:
        return resolve_name(_VIEWS[name])(system, controls, hazard)
    network = system.period.network
    return make_view(name, network, controls, hazard.crews, hazard.repairable(network))


def observation_form(
    name: str, system: System, controls: Sequence[str], hazard: Hazard, view: View
) -> ObservationForm | None:
    """The observer called `name`. None for the flat observation."""
    arguments.choice("observations", name, OBSERVATIONS)
    if name == "flat":
        return None
    return resolve_name(_OBSERVERS[name])(system, view, hazard, "switching" in controls)


def row_of(batch: Any, row: int) -> Any:
    """One observation of a batch, in any form."""
    if isinstance(batch, dict):
        return {name: array[row].copy() for name, array in batch.items()}
    return batch[row].copy()
