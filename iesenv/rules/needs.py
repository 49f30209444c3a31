"""What a case's options ask of whoever plans for it. Each mechanism declares its own needs."""

from enum import Flag, auto


class Need(Flag):
    """Something that a planner must model, beyond repairs, switching and set-points."""

    NOTHING = 0
    #: The option links one hour to the next, as unit commitment does: the case is
    #: *time-coupled*. The hours cannot be priced alone, and automatic dispatch does not follow a
    #: plan. So a planner schedules the whole episode, sets every converter and load, and plays its
    #: plan through the environment.
    COMMITMENT = auto()
    #: Only so many switches may close in one step.
    CLOSING_LIMIT = auto()
    #: Dropping a load that was served costs extra.
    DROP_COSTS = auto()
    #: Cuts cost extra unless they were agreed in time.
    AGREEMENTS = auto()
