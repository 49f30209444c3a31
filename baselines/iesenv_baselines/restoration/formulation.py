"""The two-stage robust restoration of Chen, Lou and Guo (2019), with their equation numbers.

    max over schedules   min over outcomes   max over dispatches   value restored        (41)

The schedule is the switching, the pick-ups and the lossy stores' directions. The outcomes are those
of `Uncertainty` (37-40). `master` chooses a schedule for a list of outcomes, and `operator`
dispatches a given schedule in one outcome. The searches solve these two models and no others,
apart from the adversary, which solves the operator's dual.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from iesenv.case import CARRIERS
from iesenv.model import Model, Variables, constant
from iesenv.physics import Timeline
from iesenv.physics.hours import Hours, add_hours, new_model
from iesenv.physics.period import LAWS
from iesenv.rules import drops, pickup, protection, storage, switching
from iesenv.rules.logic import joined
from iesenv_baselines.restoration.task import FirstStage, Task
from iesenv_baselines.restoration.uncertainty import uncertain_columns

#: How the master treats the switches:
#:
#: - "free": it chooses them. Where protection can trip a part, it may trip that part at will.
#: - "untripped": the same, but nothing trips.
#: - "relaxed": all that energisation can have reached is active at once, and flows obey only their
#:   limits. No real topology can beat that.
#: - A schedule: they are set as in that one.
Switches = Literal["free", "untripped", "relaxed"] | FirstStage
#: The operator's penalty for failing the least valuable load, over the highest value or price.
_PENALTY = 1e3
#: The last step's penalty is lower than the first's by this share, which only breaks ties.
_LATE_DISCOUNT = 1e-4
#: The decimals kept of a share of a load. The further ones are a solver's noise.
_SHARE_DECIMALS = 9


@dataclass(frozen=True)
class MasterProblem:
    """The master problem, and the variables of its first stage. Each has a row for each step."""

    task: Task
    switches: Switches
    model: Model
    layout: switching.Switched
    picked_up: Variables
    charging: Variables

    def read(self, x: np.ndarray) -> FirstStage:
        """The schedule in a solution. The relaxed model wants every branch closed."""
        network = self.task.env.network
        if isinstance(self.switches, FirstStage):
            wanted = self.switches.switching
            layouts = self.switches.layouts
        else:
            closed = self.layout.active[:, network.branches].value(x) > 0.5
            outlook = self.task.outlook(closed | ~network.switchable | (self.switches == "relaxed"))
            wanted = outlook.wanted
            layouts = outlook.layouts
        decimals = 0 if network.case.whole_loads else _SHARE_DECIMALS
        shares = self.picked_up.value(x).round(decimals).clip(0, 1)
        return FirstStage(wanted, layouts, shares, self.charging.value(x) > 0.5)

    def start(self, schedule: FirstStage) -> tuple[np.ndarray, np.ndarray]:
        """A schedule as the columns and values of a warm start."""
        variables = joined(self.layout.active, self.picked_up, self.charging)
        active = [layout.active for layout in schedule.layouts]
        values = np.hstack([active, schedule.pickup, schedule.charging])
        columns, first = np.unique(variables.column[variables.free], return_index=True)
        return columns, values[variables.free][first]


def master(
    task: Task, outcomes: Sequence[Timeline], switches: Switches = "free", priced: bool = False
) -> MasterProblem:
    """One schedule, and for each outcome a dispatch that serves all that the schedule picks up.

    With the forecast as the only outcome, this is the paper's deterministic model.

    Args:
        task: What is planned for.
        outcomes: The last index of a dispatch's variables is its outcome's place in this list.
        switches: See `Switches`.
        priced: Minimise the environment's cost in the first outcome, prices included. Otherwise
            the cost is minus the value restored.
    """
    env = task.env
    network = task.env.network
    steps = task.steps
    model = new_model(env.period)
    relaxed = switches == "relaxed"

    usable, layout = _energise(model, task, switches)  # (30-36), (42)
    picked_up = _pick_up(model, task, layout.live, task.traditional and not relaxed)  # v in (2)
    charging = storage.directions(model, network, steps, storage.lossy(network))  # (11)
    if task.hold:  # Table 9
        _keep_loads_on(model, task, picked_up)
    if task.hold and not relaxed and "switching" in env.controls:
        _keep_switches_closed(model, task, usable, layout)

    for number, outcome in enumerate(outcomes):  # (43)
        pays = priced and number == 0
        with model.scope(number):
            hours = add_hours(  # power (2-8), gas (14-21, 26), coupling (27-28)
                model,
                outcome,
                steps,
                layout.active,
                weight=float(pays),
                without=LAWS if relaxed else (),
                unsure=relaxed,
            )
            storage.carry_levels(model, hours, env.state.stored)  # (12-13), (22-25)
            storage.one_direction(model, hours, charging)  # (9-10)
            pickup.serve(model, hours, picked_up)  # the right-hand sides of (2-3) and (14)
            if pays:
                drops.pay_for_drops(model, hours, env.state.had)

    if not priced:
        model.minimise(-task.worth * picked_up)  # (1)
    return MasterProblem(task, switches, model, layout, picked_up, charging)


def _energise(model: Model, task: Task, switches: Switches) -> tuple[Variables, switching.Switched]:
    """The parts that can work, and the layout: a forest that grows by a branch a step."""
    env = task.env
    if isinstance(switches, FirstStage):
        active = np.array([env.topology.energised(layout) for layout in switches.layouts])
        live = np.array([layout.live for layout in switches.layouts])
        usable = constant(task.usable & (active | ~env.dispatcher.protection.trippable))
        return usable, switching.Switched(constant(active), constant(live))
    # What cannot have been reached yet needs no variable.
    usable = constant(np.array([widest.active for widest in task.widest]))
    reached = constant(np.array([widest.live for widest in task.widest]))
    if switches == "relaxed":
        return usable, switching.Switched(usable, reached)
    if switches == "free":
        usable = protection.allow_trips(model, env.dispatcher.protection, task.steps, usable)
    before = env.state.layout.live
    chosen = "switching" in env.controls
    layout = switching.switch(model, env.topology, task.steps, usable, before, chosen)
    model.fix(layout.live[~reached.possible], 0)
    return usable, layout._replace(live=layout.live.where(reached.possible, reached))


def _pick_up(model: Model, task: Task, live: Variables, traditional: bool) -> Variables:
    """picked_up ≤ live, so a shed load may lie inside a live tree. Traditionally it may not."""
    network = task.env.network
    axes = task.steps, network.ids[network.loads]
    fed = live[:, network.node_of[network.loads]]
    possible = fed.possible & task.usable[:, network.loads]
    picked_up = pickup.choices(model, network, task.steps, possible)
    model.upper[picked_up.column[possible]] = (task.ceiling * np.ones(possible.shape))[possible]
    model.require(
        "picked_up_if_live",
        picked_up <= fed,
        *axes,
        where=possible & fed.free,
        doc="A load is picked up only at a live node",
    )
    if traditional:
        electric = network.carrier[network.loads] == CARRIERS.index("electricity")
        model.require(
            "no_live_bus_sheds",
            picked_up >= fed,
            *axes,
            where=possible & electric,
            doc="The traditional radiality rule: each electric load at a live bus is picked up",
        )
    return picked_up


def _keep_loads_on(model: Model, task: Task, picked_up: Variables) -> None:
    """picked_up_t ≥ picked_up_t−1, unless the load itself fails."""
    loads = task.env.network.loads
    ids = task.env.network.ids
    stays = picked_up[1:] >= picked_up[:-1]
    model.require(
        "load_stays_on",
        stays,
        task.steps[1:],
        ids[loads],
        where=task.usable[1:, loads],
        doc="A load that is picked up stays on, unless it fails (Table 9)",
    )


def _keep_switches_closed(
    model: Model, task: Task, usable: Variables, layout: switching.Switched
) -> None:
    """closed_t ≥ closed_t−1, unless the branch fails or both of its ends go dead."""
    network = task.env.network
    closed = layout.active[:, network.branches]
    works = usable[1:, network.branches]
    held = network.switchable & closed[:-1].possible & works.possible
    axes = task.steps[1:], network.ids[network.branches]
    for side, node in zip(("start", "end"), network.ends.T, strict=True):
        stays = closed[1:] >= closed[:-1] - (1 - works) - (1 - layout.live[1:, node])
        model.require(
            f"stays_closed_while_live_at_its_{side}",
            stays,
            *axes,
            where=held,
            doc=f"A closed switch stays closed while it works and its {side} is live (Table 9)",
        )


@dataclass(frozen=True)
class SecondStage:
    """The operator's problem. Each array has a row for each step."""

    model: Model
    hours: Hours
    #: The MW by which each load misses what was picked up.
    short: Variables
    #: For each load and then each source: the row that the outcome sets, and the share of the
    #: outcome's MW that counts there.
    rows: np.ndarray
    share: np.ndarray

    def limits(self, outcome: Timeline) -> np.ndarray:
        """The right-hand sides of `rows` in an outcome."""
        return _megawatts(outcome, self.hours.steps) * self.share


def operator(
    task: Task,
    schedule: FirstStage,
    outcome: Timeline,
    goal: Literal["cost", "shortfall"] = "cost",
) -> SecondStage:
    """The dispatch of a schedule: the inner problem of (41), under (43).

    It is an LP, unless gas flows have segments. The outcome appears only on the right-hand side:

        draw + short − over = picked_up·demand,      output + unused − over = available

    Args:
        task: What is planned for.
        schedule: The first stage.
        outcome: The demand and the supply.
        goal: For "cost", `over` is 0, and the environment's cost is minimised with a high penalty
            on `short`. For "shortfall", the sum of `short` and `over` is minimised. That is 0
            exactly if the schedule withstands the outcome.
    """
    env = task.env
    network = task.env.network
    steps = task.steps
    model = new_model(env.period) if goal == "cost" else Model(unit_mw=env.period.units.mw)
    active = np.array([env.topology.energised(layout) for layout in schedule.layouts])
    charging = _fix_first_stage(model, task, schedule)

    hours = add_hours(model, outcome, steps, active, weight=float(goal == "cost"))  # (2-28)
    storage.carry_levels(model, hours, env.state.stored)
    storage.one_direction(model, hours, charging)

    loads = network.ids[network.loads]
    sources = network.ids[network.sources]
    power = joined(hours.draw, hours.output)
    uncertain = [*loads, *sources]
    share = np.hstack([schedule.pickup, active[:, network.sources]])
    model.upper[power.column] = np.where(share > 0, np.inf, 0)  # The rows below limit them.
    short = model.variables(
        "short",
        steps,
        loads,
        upper=np.inf,
        in_mw=True,
        doc="The MW by which a load misses what was picked up",
    )
    unused = model.variables(
        "unused",
        steps,
        sources,
        upper=np.inf,
        in_mw=True,
        doc="The MW that a source could give, and does not",
    )
    over = model.variables(
        "over",
        steps,
        uncertain,
        upper=np.inf,
        in_mw=True,
        where=goal == "shortfall",
        doc="The MW by which a load or a source goes beyond the outcome",
    )
    met = power + joined(short, unused) - over == _megawatts(outcome, steps) * share
    rows = model.require(
        "meets_the_outcome",
        met,
        steps,
        uncertain,
        doc="Each load and source has the outcome's MW, up to its slack (37-38)",
    )

    model.minimise(over)
    model.minimise(short * (_penalties(task) if goal == "cost" else 1.0))
    return SecondStage(model, hours, short, rows, share)


def _fix_first_stage(model: Model, task: Task, schedule: FirstStage) -> Variables:
    """The schedule's switches and directions as variables that are held. Gives the directions."""
    network = task.env.network
    axes = task.steps, network.ids[network.branches]
    closed = model.variables(
        "closed", *axes, where=network.switchable, doc="A switch is wanted closed"
    )
    model.require(
        "as_scheduled",
        closed == schedule.switching,
        *axes,
        where=closed.free,
        doc="Each switch is set as the first stage chose (41)",
    )
    charging = storage.directions(model, network, task.steps, storage.lossy(network))
    model.fix(charging, schedule.charging)
    model.integer[charging.column[charging.free]] = False
    return charging


def _megawatts(outcome: Timeline, steps: Sequence[int]) -> np.ndarray:
    """What each load takes in full, and then what each source can give."""
    return outcome.upper[steps][:, uncertain_columns(outcome)]


def _penalties(task: Task) -> np.ndarray:
    """The cost of each MWh short. Of equally valuable load, the latest is given up."""
    value = task.env.period.value
    sooner = 1 - _LATE_DISCOUNT * np.linspace(0, 1, len(task.steps))
    return _PENALTY * max(value.max(), task.top_price) * np.outer(sooner, value / value.min())
