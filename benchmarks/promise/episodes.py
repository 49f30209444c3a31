"""Random disasters on a random case, and a search for cheap actions that knows only `env.step`."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from benchmarks.promise.cases import Dice
from iesenv import InputError
from iesenv.case import Case
from iesenv.case.network import Network
from iesenv.env.core import DisasterEnv
from iesenv.hazards import Damage, Scenario
from iesenv.physics import compile_period

CONTROLS = ("switching", "storage", "coupling", "repair", "hardening", "pickup")
#: Every set of the controls that any case can have.
SUBSETS = [chosen for n in range(1, len(CONTROLS) + 1) for chosen in combinations(CONTROLS, n)]


def breakable(network: Network) -> list[str]:
    """The parts that a scenario may damage."""
    return [name for name, asset in network.asset_index.items() if asset not in network.relit]


def random_scenario(case: Case, dice: Dice, **fixed: Any) -> Scenario:
    """A few hours with up to four faults, some of them after the crews have started."""
    network, horizon = compile_period(case).network, dice.whole(2, 6)
    start = fixed.get("event_start", dice.whole(0, min(2, horizon - 1)))
    end = start + dice.whole(0, 1)
    hit = dice.some(breakable(network), dice.whole(0, 4))
    last = horizon - 1 if dice.chance(0.3) else min(end, horizon - 1)
    scaled = [*case.profiles, *network.ids[network.loads.start : network.sources.stop]]
    fields = {
        "horizon": horizon,
        "start_hour": dice.whole(0, 30),
        "event_start": start,
        "event_end": end,
        "restore_start": end + dice.whole(0, 1),
        "crews": dice.pick([0, 1, 1, 1, 2]),
        "hardening_budget": dice.pick([0, 1, 1.5]),
        "budget_by_cost": dice.chance(0.4),
        "blackout": dice.chance(0.3),
        "damage": [
            {"part": part, "step": dice.whole(start, last), "repair_steps": dice.whole(1, 3)}
            for part in hit
        ],
        "warning": {"severity": 0.5, "start": start, "end": end, "risk": dict.fromkeys(hit, 0.5)},
        "factors": {
            name: [dice.number(0.3, 1.4) for _ in range(horizon)]
            for name in dice.some(scaled, dice.whole(0, 3))
        },
    }
    return Scenario(**fields | fixed)


def other_future(env: DisasterEnv, real: Scenario, now: int, dice: Dice) -> Scenario:
    """A scenario that differs in all that cannot be seen by step `now`."""
    times = {
        key: getattr(real, key) + (getattr(real, key) > now)
        for key in ("event_start", "event_end", "restore_start")
    }
    damage = [hit for hit in real.damage if hit.step <= now]
    if now < real.restore_start:
        damage = [hit.replace(repair_steps=hit.repair_steps + 2) for hit in damage]
    if (later := max(now + 1, times["event_start"])) < real.horizon:
        spare = sorted({*breakable(env.network)} - {hit.part for hit in damage})
        damage += [Damage(part=part, step=later, repair_steps=2) for part in dice.some(spare, 2)]
    # The error of a profile shows in the demand and the supply that it scales. That of a price
    # shows only afterwards, in what was dispatched.
    factors, steps = dict(real.factors), np.arange(real.horizon)
    for name, profile in env.case.profiles.items():
        shown = any(part.profile == name for part in (*env.case.loads, *env.case.sources))
        hidden = steps > now if shown else steps >= now
        hidden |= np.take(profile, real.start_hour + steps, mode="wrap") == 0
        drawn = dice.rng.uniform(0.2, 1.8, real.horizon)
        factors[name] = np.where(hidden, drawn, factors.get(name, 1.0)).tolist()
    return real.replace(damage=damage, factors=factors, **times)


def make_env(case: Case, controls: Sequence[str], hazard: Any = "windstorm") -> DisasterEnv:
    """An environment with these controls, and with `pickup` if they have nothing to act on."""
    try:
        return DisasterEnv(case, hazard, controls=controls)
    except InputError as error:
        if "has nothing for" not in str(error):
            raise
        return DisasterEnv(case, hazard, controls=[*controls, "pickup"])


def random_action(env: DisasterEnv, dice: Dice, base: np.ndarray | None = None) -> np.ndarray:
    """`base`, or the passive action, with a few or with all of its entries drawn again."""
    size, rng = env.view.size, dice.rng
    drawn = np.where(rng.random(size) < 0.5, rng.uniform(-1, 1, size), rng.choice([-1, 1], size))
    changed = rng.random(size) < dice.pick([1 / size, 2 / size, 0.3, 1.0])
    return np.where(changed, drawn, 0.0 if base is None else base)


def play(env: DisasterEnv, actions: Iterable[Any]) -> float:
    """What these actions cost from the present state, which is left untouched."""
    twin = env.fork()
    return float(sum(twin.step(action)[4]["cost"] for action in actions))


def cheapest(env: DisasterEnv, dice: Dice, near: Sequence[Any] = (), allowed: Any = None) -> float:
    """The lowest cost that a search finds for the rest of the episode, in the box view.

    A beam keeps the cheapest few states of each hour. It tries the passive action, random ones,
    and changes of the actions in `near`. Then whole episodes are changed in one or two hours.
    `allowed` may rewrite an action before it is taken.
    """
    allowed = allowed or (lambda action: action)
    hours, passive = env.scenario.horizon - env.state.t, np.zeros(env.view.size)
    near = [np.asarray(action, dtype=float) for action in near] or [passive] * hours
    beam: list[tuple[float, DisasterEnv, list[np.ndarray]]] = [(0.0, env, [])]
    for guide in near:
        reached: dict[Any, tuple[float, DisasterEnv, list[np.ndarray]]] = {}
        for cost, here, taken in beam:
            tries = [random_action(env, dice, dice.pick([guide, None])) for _ in range(5)]
            for action in map(allowed, [guide, passive, *tries]):
                twin = here.fork()
                total, state = cost + twin.step(action)[4]["cost"], twin.state
                arrays = (state.stored, state.hardened, state.layout.live, state.damaged)
                arrays += (state.running, state.warm_hours, state.last_mw, state.sent_to)
                arrays += (state.had, state.agreed)
                key = (*state.jobs.items(), *(array.tobytes() for array in arrays))
                if total < reached.get(key, (np.inf,))[0]:
                    reached[key] = (total, twin, [*taken, action])
        beam = sorted(reached.values(), key=lambda found: found[0])[:3]
    guided = list(map(allowed, near))
    lowest, best = min((beam[0][0], beam[0][2]), (play(env, guided), guided), key=lambda x: x[0])
    for _ in range(10):
        actions = list(best)
        for t in dice.some(range(hours), dice.whole(1, 2)):
            actions[t] = allowed(random_action(env, dice, actions[t]))
        if (cost := play(env, actions)) <= lowest:
            lowest, best = cost, actions
    return lowest
