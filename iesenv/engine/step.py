"""The compiled step, for one environment or many. It calls each rule's kernels in turn.

`s`, `p` and `e` are a system's constants, a scenario's tables and an episode, as `System` makes
them. `view` says where an action's entries belong.
"""

from typing import Any

from iesenv.compiled import Bundle, bundle_at, clear, copy_into, entry, in_turn, unrolled
from iesenv.engine.observation import observe_common
from iesenv.rules.catalog import MECHANISMS, RULES
from iesenv.rules.pickup import is_whole
from iesenv.rules.rule import Phase
from iesenv.rules.storage import hold_directions
from iesenv.simplex.dual import solve

#: How far a step got. The last two are for Python to take further.
DONE = 0
NEEDS_HIGHS = 1
NEEDS_ATTACK = 2
_RECOVERED = int(Phase.RECOVERED)


def _all(hook: str, parameters: str = "s, e") -> Any:
    working = [each for each in (*RULES, *MECHANISMS) if hasattr(each, hook)]
    return in_turn([getattr(each, hook) for each in working], parameters)


def _each(hook: str, parameters: str, line: str) -> Any:
    lines = [line.replace("{i}", str(i)) for i in range(len(RULES))]
    return unrolled(parameters, lines, [getattr(rule, hook) for rule in RULES])


_ITS_PART = "{kernel}(s, c, c.action[s.box_start[{i}] : s.box_start[{i}] + view.entries[{i}]])"
_ITS_MASK = "if view.masks[{i}][1]: {kernel}(s, e, out[view.masks[{i}][0] : view.masks[{i}][1]])"
_from_box, _from_choices = (_each(h, "s, view, c", _ITS_PART) for h in ("from_box", "from_choices"))
_mask = _each("mask", "s, view, e, out", _ITS_MASK)
_arrange, _limit, _conclude, _enter = map(_all, ("arrange", "limit", "conclude", "enter"))
_prepare = _all("prepare")
_observe = _all("observe", "s, e, out")


@entry
def decode(s: Bundle, view: Bundle, c: Bundle) -> None:
    """Write the command that the valid action `c.given` stands for."""
    # Each rule reads its own part of `c.action`, which is all zeros if it is no control.
    clear(c.action)
    for k in range(len(view.place)):
        c.action[view.place[k]] = c.given[k] if view.discrete else min(max(c.given[k], -1.0), 1.0)
    if view.discrete:
        _from_choices(s, view, c)
    else:
        _from_box(s, view, c)


@entry
def prepare(s: Bundle, e: Bundle) -> None:
    """Write `e.ready`: the usable parts that can work in this hour under `e.command`."""
    copy_into(e.ready, e.usable)
    _prepare(s, e)


@entry
def pose(s: Bundle, e: Bundle) -> None:
    """Turn an hour's `e.lp.upper` and `e.lp.cost` into the LP for `e.energised` and `e.command`."""
    for j in range(len(e.lp.upper)):
        on = e.energised[s.part[j]]
        e.lp.lower[j] = s.lower[j] if on else s.off_lower[j]
        e.lp.upper[j] = e.lp.upper[j] if on else s.off_upper[j]
    for j in range(len(e.lp.cost)):
        e.lp.cost[j] = e.lp.cost[j] / s.scale + s.preference[j]
    _limit(s, e)


@entry
def carry_out(s: Bundle, p: Bundle, e: Bundle) -> int:
    """Play one hour under `e.command`. If it needs HiGHS, nothing that counts has changed."""
    prepare(s, e)
    _arrange(s, e)
    copy_into(e.lp.upper, s.upper)
    clear(e.lp.cost)
    for k in range(len(p.upper_columns)):
        e.lp.upper[p.upper_columns[k]] = p.upper[e.t][k]
    for k in range(len(p.cost_columns)):
        e.lp.cost[p.cost_columns[k]] = p.cost[e.t][k]
    pose(s, e)
    while True:
        if not (solve(s.matrix, e.basis, e.lp) and is_whole(s, e)):
            return NEEDS_HIGHS
        if not hold_directions(s, e):
            return conclude(s, p, e)


@entry
def carry_on(s: Bundle, p: Bundle, e: Bundle, record: Bundle, least: int) -> int:
    """Play hour after hour under `e.command`, up to hour `least` and on until all is repaired."""
    outcome = DONE
    while outcome == DONE and e.t < len(p.constant) and (e.t < least or e.phase != _RECOVERED):
        served = record.served[e.t]
        outcome = carry_out(s, p, e)
        copy_into(served, e.served)
    return outcome


@entry
def conclude(s: Bundle, p: Bundle, e: Bundle) -> int:
    """Take `e.lp.found` as the hour's dispatch, let the rules act on it, and enter the next."""
    t = e.t
    cost = 0.0
    prices = p.cost[e.t]
    for j in range(len(e.x)):
        e.x[j] = min(max(e.lp.found[j], e.lp.lower[j]), e.lp.upper[j])
    for k in range(len(prices)):
        cost += prices[k] * e.x[p.cost_columns[k]]
    cost += p.constant[t]
    e.report[s.told.cost] = 0.0 if abs(cost) <= 1e-9 * s.cost_scale else cost
    e.report[s.told.phase] = e.phase
    for carrier in range(len(p.demand_mwh[t])):
        e.report[s.told.demand_mwh + carrier] = p.demand_mwh[t][carrier]
        e.report[s.told.served_mwh + carrier] = 0.0
    for k in range(len(s.draw)):
        e.demand[k] = p.demand[t][k]
        e.served[k] = e.x[s.draw[k]] * p.delivered[t][k]
        e.report[s.told.served_mwh + s.load_carrier[k]] += e.served[k]
    _conclude(s, e)
    e.t = t + 1
    return enter(s, e)


@entry
def enter(s: Bundle, e: Bundle) -> int:
    """Begin hour `e.t`, unless the hazard must first choose its damage."""
    if e.adaptive and e.t == e.event_start:
        return NEEDS_ATTACK
    _enter(s, e)
    return DONE


@entry
def observe(s: Bundle, p: Bundle, e: Bundle) -> None:
    """Write `e.observation`."""
    observe_common(s, p, e, e.observation)
    _observe(s, e, e.observation)


@entry
def step_many(
    s: Bundle, view: Bundle, p: Bundle, e: Bundle, batch: Bundle, first: int, stop: int
) -> None:
    """Step some members of a batch, whose tables and episodes are of the kind of `p` and `e`."""
    for k in range(first, stop):
        i = first + stop - 1 - k if batch.backwards else k
        batch.outcomes[i] = DONE
        tables = bundle_at(batch.tables[i], p)
        episode = bundle_at(batch.episodes[i], e)
        if batch.stepping[i] and episode.t < len(tables.constant):
            copy_into(episode.command.given, batch.actions[i])
            decode(s, view, episode.command)
            batch.outcomes[i] = carry_out(s, tables, episode) if batch.by_simplex else NEEDS_HIGHS
            batch.t[i] = episode.t
            batch.horizon[i] = len(tables.constant)
            observe(s, tables, episode)
            copy_into(batch.observations[i], episode.observation)
            copy_into(batch.reports[i], episode.report)


@entry
def mask_many(s: Bundle, view: Bundle, e: Bundle, batch: Bundle) -> None:
    """Mark each member's discrete choices that can have an effect, and each entry's first."""
    for i in range(len(batch.episodes)):
        _mask(s, view, bundle_at(batch.episodes[i], e), batch.allowed[i])
        for k in range(len(view.first_choices)):
            batch.allowed[i][view.first_choices[k]] = True
