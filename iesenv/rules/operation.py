"""The physics of consecutive hours, with the rules that hold in every formulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iesenv.model import Model, Variables
from iesenv.physics.hours import Hours, add_hours
from iesenv.physics.timeline import Timeline
from iesenv.rules import pickup, storage


def add_operation(
    model: Model,
    timeline: Timeline,
    steps: Sequence[int],
    active: Variables | np.ndarray,
    stored: ArrayLike,
    **options: Any,
) -> Hours:
    """Add these hours, starting from these MWh in the stores. The options are `add_hours`'s.

    The stores may still charge while they discharge. Add `storage.one_direction`, or solve with
    `engine.planned.solve_dispatch`, which adds it only where it is needed.
    """
    hours = add_hours(model, timeline, steps, active, **options)
    storage.carry_levels(model, hours, stored)
    pickup.serve(model, hours)
    return hours
