"""The compiled step, for one environment or many.

One step is one hour. In each stage, `hooks.NAME` calls that hook of every mechanism in turn.

    decode      action -> command                               hooks.from_box or from_choices
    carry_out
      prepare   which parts can work                            hooks.prepare
                which of them the switching energises           hooks.arrange
      pose      the hour's LP                                   hooks.limit
                its optimum, by the simplex
      conclude  the cost, the load served, and the new state    hooks.conclude
      enter     the next hour's failures and repairs            hooks.enter
    observe     state -> observation                            hooks.observe

Compiled code cannot call HiGHS or a hazard. So a step may stop early, and Python then resumes it:
after NEEDS_HIGHS with `Dispatcher.settle_episode` and `conclude`, after NEEDS_ATTACK with `enter`.
"""

from iesenv.compiled import bundle_at, clear, copy_into, entry, kernel
from iesenv.engine import hooks
from iesenv.engine.bundles import MaskBatch, ScenarioTables, ServedRecord, StepBatch, ViewArrays
from iesenv.engine.observation import observe_common
from iesenv.hazards.phase import Phase
from iesenv.rules.bundles import Constants, Episode, StepCommand
from iesenv.rules.pickup import is_whole
from iesenv.rules.storage import hold_directions
from iesenv.simplex.dual import solve

#: How far a step got: to its end, to a dispatch that HiGHS must solve, or to the start of an event
#: whose damage the hazard has yet to choose.
DONE = 0
NEEDS_HIGHS = 1
NEEDS_ATTACK = 2

_RECOVERED = int(Phase.RECOVERED)
#: A cost within this share of `cost_scale` is rounding, and is reported as 0.
_NEGLIGIBLE_COST = 1e-9


@entry
def decode(constants: Constants, view: ViewArrays, command: StepCommand) -> None:
    """Write the command that the valid action `command.given` stands for."""
    # Each rule reads its own part of `command.action`, which is all zeros if it is no control.
    clear(command.action)
    if view.discrete:
        for k in range(len(view.place)):
            command.action[view.place[k]] = command.given[k]
        hooks.from_choices(constants, view, command)
    else:
        for k in range(len(view.place)):
            command.action[view.place[k]] = min(max(command.given[k], -1.0), 1.0)
        hooks.from_box(constants, view, command)


@entry
def carry_out(constants: Constants, tables: ScenarioTables, episode: Episode) -> int:
    """Play one hour under `episode.command`. If it needs HiGHS, the lasting state is unchanged."""
    prepare(constants, episode)
    hooks.arrange(constants, episode)
    _load_hour(constants, tables, episode)
    pose(constants, episode)
    if not _dispatch(constants, episode):
        return NEEDS_HIGHS
    return conclude(constants, tables, episode)


@entry
def prepare(constants: Constants, episode: Episode) -> None:
    """Write `episode.ready`: the usable parts that can work in this hour under the command."""
    copy_into(episode.ready, episode.usable)
    hooks.prepare(constants, episode)


@kernel
def _load_hour(constants: Constants, tables: ScenarioTables, episode: Episode) -> None:
    """Write this hour's demand, supply and prices as the LP's upper bounds and costs."""
    lp = episode.lp
    copy_into(lp.upper, constants.upper)
    clear(lp.cost)
    for k in range(len(tables.upper_columns)):
        lp.upper[tables.upper_columns[k]] = tables.upper[episode.t][k]
    for k in range(len(tables.cost_columns)):
        lp.cost[tables.cost_columns[k]] = tables.cost[episode.t][k]


@entry
def pose(constants: Constants, episode: Episode) -> None:
    """Turn an hour's upper bounds and costs into the LP for the energised parts and the command."""
    lp = episode.lp
    for j in range(len(lp.upper)):
        is_energised = episode.energised[constants.part[j]]
        lp.lower[j] = constants.lower[j] if is_energised else constants.off_lower[j]
        lp.upper[j] = lp.upper[j] if is_energised else constants.off_upper[j]
    for j in range(len(lp.cost)):
        lp.cost[j] = lp.cost[j] / constants.scale + constants.preference[j]
    hooks.limit(constants, episode)


@kernel
def _dispatch(constants: Constants, episode: Episode) -> bool:
    """Solve the LP, again and again until no store charges while it discharges.

    False if the simplex finds no optimum, or one that serves a whole load in part.
    """
    while solve(constants.matrix, episode.basis, episode.lp) and is_whole(constants, episode):
        if not hold_directions(constants, episode):
            return True
    return False


@entry
def conclude(constants: Constants, tables: ScenarioTables, episode: Episode) -> int:
    """Take the LP's solution as the hour's dispatch, let the rules act on it, and move on."""
    lp = episode.lp
    for j in range(len(episode.x)):
        episode.x[j] = min(max(lp.found[j], lp.lower[j]), lp.upper[j])
    episode.report[constants.told.phase] = episode.phase
    _report_cost(constants, tables, episode)
    _report_service(constants, tables, episode)
    hooks.conclude(constants, episode)
    episode.t += 1
    return enter(constants, episode)


@kernel
def _report_cost(constants: Constants, tables: ScenarioTables, episode: Episode) -> None:
    """The dispatch's cost at the hour's true prices, without the LP's tie-breakers and rewards."""
    prices = tables.cost[episode.t]
    cost = 0.0
    for k in range(len(prices)):
        cost += prices[k] * episode.x[tables.cost_columns[k]]
    cost += tables.constant[episode.t]
    if abs(cost) <= _NEGLIGIBLE_COST * constants.cost_scale:
        cost = 0.0
    episode.report[constants.told.cost] = cost


@kernel
def _report_service(constants: Constants, tables: ScenarioTables, episode: Episode) -> None:
    """What each load demanded and was served, and the sums for each carrier."""
    t = episode.t
    demand_mwh = episode.report[constants.told.demand_mwh :]
    served_mwh = episode.report[constants.told.served_mwh :]
    for carrier in range(len(tables.demand_mwh[t])):
        demand_mwh[carrier] = tables.demand_mwh[t][carrier]
        served_mwh[carrier] = 0.0
    for load in range(len(constants.draw)):
        episode.demand[load] = tables.demand[t][load]
        episode.served[load] = episode.x[constants.draw[load]] * tables.delivered[t][load]
        served_mwh[constants.load_carrier[load]] += episode.served[load]


@entry
def enter(constants: Constants, episode: Episode) -> int:
    """Begin hour `episode.t`, unless the hazard must first choose its damage."""
    if episode.adaptive and episode.t == episode.event_start:
        return NEEDS_ATTACK
    hooks.enter(constants, episode)
    return DONE


@entry
def observe(constants: Constants, tables: ScenarioTables, episode: Episode) -> None:
    """Write `episode.observation`."""
    observe_common(constants, tables, episode, episode.observation)
    hooks.observe(constants, episode, episode.observation)


# Many hours, or many environments, in one call from Python.


@entry
def carry_on(
    constants: Constants, tables: ScenarioTables, episode: Episode, record: ServedRecord, least: int
) -> int:
    """Play hour after hour under one command, up to hour `least` and on until all is repaired."""
    horizon = len(tables.constant)
    outcome = DONE
    while outcome == DONE and episode.t < horizon:
        if episode.t >= least and episode.phase == _RECOVERED:
            break
        served = record.served[episode.t]
        outcome = carry_out(constants, tables, episode)
        copy_into(served, episode.served)
    return outcome


@entry
def step_many(
    constants: Constants,
    view: ViewArrays,
    like_tables: ScenarioTables,
    like_episode: Episode,
    batch: StepBatch,
    first: int,
    stop: int,
) -> None:
    """Step the members of a batch from `first` up to `stop`.

    The batch has only addresses. `like_tables` and `like_episode` give the types that lie there.
    """
    for k in range(first, stop):
        member = first + stop - 1 - k if batch.backwards else k
        tables = bundle_at(batch.tables[member], like_tables)
        episode = bundle_at(batch.episodes[member], like_episode)
        horizon = len(tables.constant)
        batch.outcomes[member] = DONE
        if not batch.stepping[member] or episode.t >= horizon:
            continue
        copy_into(episode.command.given, batch.actions[member])
        decode(constants, view, episode.command)
        if batch.by_simplex:
            batch.outcomes[member] = carry_out(constants, tables, episode)
        else:
            batch.outcomes[member] = NEEDS_HIGHS
        observe(constants, tables, episode)
        batch.t[member] = episode.t
        batch.horizon[member] = horizon
        copy_into(batch.observations[member], episode.observation)
        copy_into(batch.reports[member], episode.report)


@entry
def mask_many(
    constants: Constants, view: ViewArrays, like_episode: Episode, batch: MaskBatch
) -> None:
    """Mark each member's discrete choices that can have an effect, and each entry's first."""
    for member in range(len(batch.episodes)):
        episode = bundle_at(batch.episodes[member], like_episode)
        allowed = batch.allowed[member]
        hooks.mask(constants, view, episode, allowed)
        for k in range(len(view.first_choices)):
            allowed[view.first_choices[k]] = True
