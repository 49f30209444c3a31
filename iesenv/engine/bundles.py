"""What the compiled step is given besides the rules' data, which `rules/bundles.py` declares."""

from iesenv.compiled import Bundle
from iesenv.compiled.fields import (
    Bools,
    BoolTable,
    Floats,
    Floats32,
    FloatTable,
    FloatTable32,
    Ints,
    IntTable,
)


class ScenarioTables(Bundle):
    """What a scenario fixes for each step. An environment shares them with its forks."""

    #: By step: the MW that each load demands, and that each source offers.
    demand: FloatTable
    available: FloatTable
    #: By step and load: the MW that reach it for each MW drawn.
    delivered: FloatTable
    #: By step: the upper bounds of `upper_columns`, and the costs of `cost_columns`.
    upper: FloatTable
    cost: FloatTable
    #: By step: its cost if all columns are 0. Its length is the horizon.
    constant: Floats
    #: The LP's columns whose upper bounds vary, and those that have a cost.
    upper_columns: Ints
    cost_columns: Ints
    #: By step, and for the end: the observation's first entries, which depend on time alone.
    timed: FloatTable32
    #: By asset: its risk of failure, as the warning gives it.
    risk: Floats32
    #: By step and carrier: the MWh demanded.
    demand_mwh: FloatTable


class ViewArrays(Bundle):
    """Where the entries of a view's actions belong. Rules are numbered as in `catalog.RULES`."""

    #: Whether the entries are choices, and not numbers from −1 to 1.
    discrete: bool
    #: By rule: how many entries its decoding kernel reads.
    entries: Ints
    #: By entry of an action: its index into `StepCommand.action`.
    place: Ints
    #: By rule: the start and stop of its part of the flat mask, both 0 if it has none.
    masks: IntTable
    #: By entry of an action: where its first, passive choice lies in the flat mask.
    first_choices: Ints


class StepBatch(Bundle):
    """The members of a vector environment. Each array has one entry or row for each."""

    #: Whether the compiled simplex dispatches. Otherwise each step is left to HiGHS.
    by_simplex: bool
    #: Whether the members are stepped from the last to the first.
    backwards: bool
    #: Whether it takes this step.
    stepping: Bools
    #: The addresses of its `ScenarioTables` and of its `Episode`.
    tables: Ints
    episodes: Ints
    #: How far its step got: DONE, NEEDS_HIGHS or NEEDS_ATTACK.
    outcomes: Ints
    #: Its present step, and the number of steps in its episode.
    t: Ints
    horizon: Ints
    #: Its action, and the flat observation and `Episode.report` that follow.
    actions: FloatTable
    observations: FloatTable32
    reports: FloatTable


class MaskBatch(Bundle):
    """Some episodes whose action masks are asked for."""

    #: The address of each `Episode`.
    episodes: Ints
    #: By episode and choice: whether it can have an effect. It is given as all false.
    allowed: BoolTable


class ServedRecord(Bundle):
    """What is kept of the hours that are played in one call."""

    #: By step and load: the MW served.
    served: FloatTable
