"""The checks. Each takes a case and its number, and yields a line for each broken promise."""

from collections.abc import Callable, Collection, Iterator
from itertools import combinations

import numpy as np

from benchmarks.promise.cases import Dice
from benchmarks.promise.episodes import (
    SUBSETS,
    cheapest,
    make_env,
    other_future,
    play,
    random_action,
    random_scenario,
)
from benchmarks.promise.feeders import random_feeder, random_storm
from benchmarks.promise.states import random_stateful_case
from benchmarks.promise.terms import (
    random_case_with_terms,
    with_dear_energy,
    with_directions,
    with_terms,
)
from iesenv.case import Case
from iesenv.env.actions import CONTROLS
from iesenv.env.core import DisasterEnv
from iesenv.hazards import Damage, Scenario
from iesenv_agents import load_agent
from iesenv_baselines import Plan, demand, hindsight
from iesenv_baselines.hardening import harden, trilevel
from iesenv_baselines.hindsight.formulation import formulate
from iesenv_baselines.hindsight.other_solver import solve_stated
from iesenv_baselines.hindsight.problem import foreseen
from iesenv_baselines.plan import Caveat, encode
from iesenv_baselines.restoration.clairvoyant import clairvoyant
from iesenv_baselines.restoration.setting import black_start, start
from iesenv_baselines.restoration.study import restore
from iesenv_baselines.restoration.uncertainty import Uncertainty

#: Two costs are equal within this share of the larger one plus an hour without any supply.
TOLERANCE = 1e-6
#: Seconds for each solve. The cases are so small that hardly any takes a tenth of this.
_TIME_LIMIT = 10.0
#: What may come between a plan and its model's value where the dispatch does not see every cost,
#: and in a case with states.
_WITH_TERMS: tuple[Caveat, ...] = ("unseen cost",)
_WITH_STATES: tuple[Caveat, ...] = ("missing control", "automatic store", "relighting")


def _below(env: DisasterEnv, low: float, high: float) -> bool:
    return low < high - TOLERANCE * (abs(high) + env.cost_scale)


def _equal(env: DisasterEnv, what: str, stepped: float, reported: float) -> Iterator[str]:
    if _below(env, stepped, reported) or _below(env, reported, stepped):
        yield f"{what} is {stepped} in the environment, but was reported as {reported}"


def _unbeaten(env: DisasterEnv, found: float, bound: float) -> Iterator[str]:
    if _below(env, found, bound):
        yield f"actions that cost {found} beat the bound of {bound}"


def _plan(
    env: DisasterEnv, plan: Plan, dice: Dice, caveats: Collection[Caveat] = ()
) -> Iterator[str]:
    """The plan's cost, objective and bound. Only these `caveats` excuse the objective."""
    stepped = play(env, plan.actions)
    yield from _equal(env, "the plan's cost", stepped, plan.cost)
    if plan.caveat not in caveats:
        yield from _equal(env, "the solver's objective", stepped, plan.objective)
    yield from _unbeaten(env, cheapest(env, dice, plan.actions), plan.bound)


def _begun(case: Case, dice: Dice, controls: tuple[str, ...], **fixed: object) -> DisasterEnv:
    """An environment at the start of a random scenario or, after random actions, within it."""
    env = make_env(case, controls)
    env.reset(options={"scenario": random_scenario(case, dice, **fixed)})
    for _ in range(dice.whole(1, env.scenario.horizon - 1) * dice.chance(0.35)):
        env.step(random_action(env, dice))
    return env


def check_hindsight(case: Case, number: int) -> Iterator[str]:
    """Any disaster under each set of controls in turn."""
    dice = Dice(number, 1)
    env = _begun(case, dice, SUBSETS[number % len(SUBSETS)])
    yield from _plan(env, hindsight(env, _TIME_LIMIT, gap=1e-6), dice)


def check_voltages(_: Case, number: int) -> Iterator[str]:
    """A feeder of its own on which voltages and ratings bind, against the stated model's plan."""
    dice, case = Dice(number, 6), random_feeder(number)
    env = make_env(case, ("switching", "repair", "storage"))
    env.reset(options={"scenario": random_storm(case, dice)})
    for _hour in range(dice.pick([0, 0, 0, 2])):
        env.step(random_action(env, dice))
    plan = hindsight(env, _TIME_LIMIT, gap=dice.pick([1e-6, 1e-3]))
    yield from _plan(env, plan, dice)
    other = solve_stated(foreseen(env), _TIME_LIMIT / 5, 1e-6, "highs")[0]
    yield from _unbeaten(env, play(env, encode(env, other.commands())), plan.bound)


def check_states(_: Case, number: int) -> Iterator[str]:
    """A case of its own with states and now and then drop costs, under all controls or a few."""
    dice, case = Dice(number, 7), random_stateful_case(number)
    extras = Dice(number, 9)
    if extras.chance(0.3):
        case = case.replace(drop_hours=extras.pick([0.5, 4]))
    controls = CONTROLS if dice.chance(0.6) else dice.some(CONTROLS, dice.whole(1, 6))
    env = _begun(case, dice, tuple(controls))
    plan = hindsight(env, _TIME_LIMIT, gap=1e-6)
    yield from _plan(env, plan, dice, _WITH_STATES + _WITH_TERMS)


def check_terms(case: Case, number: int) -> Iterator[str]:
    """A case of its own with drop costs, few closings or a notice. Now and then one to harden."""
    dice = Dice(number, 8)
    if dice.chance(0.15):
        yield from check_hardening(with_directions(case, dice), number)
    case = random_case_with_terms(number)
    controls = CONTROLS if dice.chance(0.6) else dice.some(CONTROLS, dice.whole(2, 7))
    if not case.notice:
        dark = {"blackout": True, "crews": 0, "hardening_budget": 0} if dice.chance(0.6) else {}
        env = _begun(case, dice, tuple(controls), **dark)
        yield from _plan(env, clairvoyant(env, _TIME_LIMIT, gap=1e-6), dice, _WITH_TERMS)
        return
    env = _begun(case, dice, (*controls, "agreement") if dice.chance(0.7) else tuple(controls))
    yield from _plan(env, hindsight(env, _TIME_LIMIT, gap=1e-6), dice, _WITH_TERMS)


def check_prices(case: Case, number: int) -> Iterator[str]:
    """Terms with energy that is dearer than some loads, against the stated model's bound too."""
    dice = Dice(number, 10)
    case = with_terms(with_dear_energy(case, dice), dice)
    controls = CONTROLS if dice.chance(0.6) else dice.some(CONTROLS, dice.whole(2, 7))
    env = _begun(case, dice, tuple(controls))
    plan = hindsight(env, _TIME_LIMIT, gap=1e-6)
    yield from _plan(env, plan, dice, _WITH_TERMS)
    stated = formulate(foreseen(env)).model.solve(_TIME_LIMIT, 1e-6)
    if stated.status == "infeasible":
        yield "the stated model has no solution"
    else:
        yield from _unbeaten(env, cheapest(env, dice, plan.actions), stated.bound)


def check_hardening(case: Case, number: int) -> Iterator[str]:
    """The study against every attack of its set, and the reference against an adaptive attack."""
    dice = Dice(number, 2)
    horizon = dice.whole(2, 4)
    event, names = dice.whole(0, horizon - 1), [branch.id for branch in case.branches]
    chances = dict.fromkeys(names, 0.0)
    chances |= {name: dice.pick([0.1, 0.3, 0.5, 1.0]) for name in dice.some(names, 4)}
    threshold, faults = dice.pick([0.02, 0.1, 0.5, 1.0]), dice.whole(1, 1 + (len(names) < 7))
    if dice.chance(0.3):
        threat = {"faults": [faults]}
        soft = [branch.id for branch in case.branches if branch.fragility != "none"]
        attacks = [hit for n in range(faults + 1) for hit in combinations(soft, n)]
    else:
        threat = {"probabilities": chances, "threshold": threshold}
        every = (hit for n in range(5) for hit in combinations(filter(chances.get, names), n))
        attacks = [hit for hit in every if np.prod([chances[b] for b in hit]) >= threshold - 1e-12]
    options = {"horizon": horizon, "event_hour": event, "time_limit": _TIME_LIMIT, "tries": 0}
    budget, by_cost = dice.pick([0, 1, 1, 2]), dice.chance(0.3)
    result = harden(case, threat, budget, by_cost=by_cost, **options)

    env = make_env(case, ("storage", "coupling", "pickup"))
    yield from _equal(env, "the day's cost", result.replay_cost, result.cost)
    day = Scenario(horizon=horizon, event_start=event, event_end=event + 1, restore_start=horizon)

    def attacked(hit: tuple[str, ...]) -> DisasterEnv:
        damage = [Damage(part=part, step=event, repair_steps=1) for part in hit]
        env.reset(options={"scenario": day.replace(damage=damage)})
        return env

    yield from _unbeaten(env, cheapest(attacked(result.attack), dice), result.bound)
    for hit in dice.some([hit for hit in attacks if not set(hit) & set(result.hardened)], 6):
        if not _below(env, result.ceiling, play(attacked(hit), np.zeros((horizon, env.view.size)))):
            continue
        if _below(env, result.ceiling, least := hindsight(env, _TIME_LIMIT, 1e-6).bound):
            yield f"the attack on {hit} costs {least}, above the ceiling of {result.ceiling}"

    others = dice.some(["storage", "coupling", "pickup"], dice.whole(0, 3))
    env = make_env(case, ("hardening", *others), "attack")
    risk = {name: chance / 2 for name, chance in chances.items() if chance}
    scenario = day.replace(
        event_start=max(event, 1),
        event_end=horizon,
        adaptive=True,
        hardening_budget=budget,
        budget_by_cost=by_cost,
        warning={"severity": 0.2, "risk": risk},
    )
    env.reset(options={"scenario": scenario})
    yield from _plan(env, trilevel(env, _TIME_LIMIT, gap=1e-6), dice)


def check_restoration(case: Case, number: int) -> Iterator[str]:
    """The reference of a black start, and the robust study with its sampled outcomes."""
    dice = Dice(number, 3)
    dark = black_start(case).replace(gas_segments=1, whole_loads=dice.chance(0.85))
    others = dice.some(["storage", "coupling", "pickup", "repair"], dice.whole(1, 4))
    env = _begun(dark, dice, ("switching", *others), blackout=True, crews=int(dice.chance(0.3)))
    yield from _plan(env, clairvoyant(env, _TIME_LIMIT, gap=1e-6), dice)

    env = start(dark, random_scenario(dark, dice, blackout=True))
    budget, hold = dice.pick([0, 0, 1, 1.5]), dice.chance(0.5)
    study = restore(env, Uncertainty(budget=budget), hold=hold, time_limit=_TIME_LIMIT, samples=4)
    data = study.data()
    yield from _equal(env, "the value restored", data["replay_restored"], data["restored"])
    yield from _equal(env, "the plan's cost", play(env, data["actions"]), data["replay_cost"])
    if data["success_rate_inside"] not in (None, 1):
        yield f"a robust plan succeeds in only {data['success_rate_inside']} of its own outcomes"
    if not budget and not hold:
        # Without prices, an episode costs just the value that it does not restore.
        free = {"price_per_mwh": 0, "price_per_mvarh": 0, "curtailment_per_mwh": 0}
        unpriced = dark.replace(
            sources=[source.replace(**free) for source in dark.sources],
            converters=[converter.replace(price_per_mvarh=0) for converter in dark.converters],
        )
        lost = cheapest(start(unpriced, env.scenario), dice, data["actions"])
        yield from _unbeaten(env, lost, data["demanded"] - data["bound"])


def check_demand(case: Case, number: int) -> Iterator[str]:
    """A day's schedule in either scheme, against any set-points and pick-ups."""
    dice = Dice(number, 4)
    env = make_env(case, ("storage", "coupling", "pickup"))
    damaged, first = dice.some(list(env.network.asset_index), dice.whole(0, 2)), dice.whole(0, 9)
    scheme, hours = dice.pick(demand.SCHEMES), range(first, first + dice.whole(1, 4))
    day = demand.schedule(case, damaged, scheme, hours, _TIME_LIMIT)
    yield from _equal(env, "the schedule's cost", play(day.env, day.actions), day.cost)
    yield from _equal(env, "the sum of the terms", day.cost, sum(day.terms.values()))
    commands = [day.env.view.decode(action) for action in day.actions]
    stopped = commands[0].coupling == 0

    def within_the_scheme(action: np.ndarray) -> np.ndarray:
        command = env.view.decode(action)
        command.coupling = np.where(stopped, 0, command.coupling)
        return env.view.encode(command)

    env.reset(options={"scenario": day.env.scenario})
    near = [env.view.encode(command) for command in commands]
    yield from _unbeaten(env, cheapest(env, dice, near, within_the_scheme), day.bound)


def check_fairness(case: Case, number: int) -> Iterator[str]:
    """Up to some hour two disasters look the same, so a fair agent must act the same in both."""
    dice = Dice(number, 5)
    agents = ["priority", "greedy", "learned", "ppo", "search", "rolling", "rolling-quick"]
    if robust := dice.chance(0.15):
        case = black_start(case).replace(gas_segments=1)
    env = make_env(case, SUBSETS[-1] if dice.chance(0.5) else dice.pick(SUBSETS))
    if not robust and number % 4 == 3:
        env = make_env(case := random_stateful_case(number), CONTROLS)
    real = random_scenario(case, dice)
    now = dice.whole(0, real.horizon - 1)
    for name in ["robust"] if robust else dice.some(agents, 2):
        start_agent, seen = load_agent(name).start, []
        for scenario in (real, other_future(env, real, now, dice)):
            observation, _ = env.reset(options={"scenario": scenario})
            policy, observations, actions = start_agent(env), [], []
            for _ in range(now + 1):
                observations.append(observation)
                actions.append(policy(observation))
                observation = env.step(actions[-1])[0]
            seen.append((observations, actions))
        if not np.array_equal(seen[0][1], seen[1][1]):
            yield f"{name} acts differently in two disasters that look the same up to step {now}"
        elif not np.array_equal(seen[0][0], seen[1][0]):
            yield f"the observations up to step {now} show what comes after it"


CHECKS: dict[str, Callable[[Case, int], Iterator[str]]] = {
    "hindsight": check_hindsight,
    "voltages": check_voltages,
    "states": check_states,
    "terms": check_terms,
    "prices": check_prices,
    "hardening": check_hardening,
    "restoration": check_restoration,
    "demand": check_demand,
    "fairness": check_fairness,
}
