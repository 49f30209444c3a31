"""The baselines' models in the user's hands: out as Pyomo, and back as a plan."""

import sys
import time
from collections import defaultdict
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import gymnasium as gym
import numpy as np

from iesenv import arguments
from iesenv.env.core import DisasterEnv, unwrap
from iesenv.errors import InputError, suggest
from iesenv.files import fingerprint
from iesenv.model import Model
from iesenv.rules.fleet import routes_of
from iesenv.rules.needs import Need
from iesenv_baselines.hindsight.caveats import with_objective
from iesenv_baselines.hindsight.commitment.decisions import commands_for
from iesenv_baselines.hindsight.commitment.playthrough import play
from iesenv_baselines.hindsight.commitment.schedule import Decisions
from iesenv_baselines.hindsight.formulation import formulate
from iesenv_baselines.hindsight.heuristics.realise import Realisation
from iesenv_baselines.hindsight.problem import Problem, foreseen
from iesenv_baselines.plan import Plan, make_plan

if TYPE_CHECKING:
    import pyomo.environ as pyo

#: A solver's binaries are 0 or 1 only within its tolerance, so they are compared with this.
_HALF = 0.5


@runtime_checkable
class Stated(Protocol):
    """The result of a study. Its `env`, if it has one, is where its one-day model replays."""

    def models(self) -> dict[str, Model]:
        """The models that the study solved, by name. The first is its main one."""


def build_model(
    source: "gym.Env[Any, Any] | Stated", name: str | None = None
) -> "pyo.ConcreteModel":
    """The rest of an episode, or a study's problem, as a Pyomo model.

    Variables and constraints are indexed by part id and then by hour, as in
    `model.flow["e1-e2", 5]`. The ids and the hours are sets, such as `model.branches` and
    `model.hours`. Each component has a `doc`. The objective is `model.cost`, in the case's
    currency.

    Args:
        source: An environment at any step, which is left untouched, or the result of a study.
        name: Which of a study's models, such as `master` or `operator`. By default the first.

    Returns:
        A model to read, to change and to give to any solver. For an environment it is the MILP
        that `hindsight` solves.

    Example:
        >>> env = gym.make("iesenv/Windstorm33-v0")
        >>> _ = env.reset(seed=7)
        >>> build_model(env).closed["e21-e8", 0].is_binary()
        True
    """
    arguments.instance("name", name, str | None, "a model's name, such as 'operator'")
    if isinstance(source, Stated):
        models = source.models()
        env = getattr(source, "env", None)
    else:
        arguments.instance("source", source, gym.Env, "an iesenv environment or a study's result")
        problem = foreseen(source)
        _check_name(name, ["hindsight"])
        models = {"hindsight": formulate(problem).model}
        env = problem.env
    _check_name(name, models)
    name = next(iter(models)) if name is None else name
    if env and not models[name].sets:  # a master problem may hold no physics to declare them
        models[name].sets = unwrap(env).period.label_sets
    model = models[name].to_pyomo(name)
    model.inputs = env and _inputs(unwrap(env))
    return model


def _check_name(name: str | None, names: Collection[str]) -> None:
    if name is not None and name not in names:
        raise InputError(f"name: there is no model '{name}'. {suggest(name, names)}")


def plan_from(env: gym.Env[Any, Any], model: "pyo.ConcreteModel", bound: float = 0.0) -> Plan:
    """The solution in a model as actions, with the cost that they replay at.

    Actions set switches, stores, converters, crews, hardening, pick-ups and, in a case with
    states, rationing and mobile generators. The environment does
    the rest at least cost, so it may not keep a constraint of yours on, say, a line's flow. Then
    `plan.cost` is below `plan.objective`.

    Args:
        env: The environment that the model was built from, still at that step, or a study's `env`.
        model: From `build_model`, solved. It may have further variables and constraints.
        bound: The solver's bound, if the model is unchanged. That of a model with constraints of
            your own does not hold for the environment.

    Returns:
        The plan. Its `objective` is the environment's cost as the model has it. Where the
        model allows more than the environment does, `caveat` says why `cost` is another.

    Raises:
        InputError: If the model is of another episode or step, or holds no solution, or if the
            bound is no number.
        ResetNeeded: If the episode has not begun, or is over.
    """
    wanted_bound = "the solver's bound as a number, or leave it out"
    bound = arguments.number("bound", bound, wanted_bound, -np.inf, sys.float_info.max)
    began = time.monotonic()
    problem = foreseen(env)
    twin = problem.env
    network = problem.env.network
    if getattr(model, "inputs", None) != _inputs(twin):
        raise InputError(
            "model: was not built from this environment as it stands now. Call build_model(env), "
            "solve that model, and call plan_from before the next step or reset."
        )
    x = _dispatch(problem, model)
    wanted = _switching(problem, model)
    hardened = [
        network.asset_index[branch]
        for branch, value in _values(model, "hardened").items()
        if value > _HALF
    ]
    order = _repair_order(problem, model)

    if Need.COMMITMENT in twin.system.needs:
        running = _binaries(problem, model, "running_unit", network.units)
        parked = _binaries(problem, model, "parked", routes_of(network).hookups)
        decisions = Decisions(order, hardened, running, parked)
        played = play(problem, order, commands_for(problem, decisions, wanted, x))
        plan = make_plan(twin, played.commands(), played.cost, bound, 0.0, False, began)
        return with_objective(plan, problem, x)
    outlook = problem.outlook(problem.usable(order, hardened), wanted)
    found = Realisation(problem, order, hardened, outlook, outlook.following(x))
    commands = found.commands()
    for command, drawn in zip(commands, x[:, twin.dispatcher.draw], strict=True):
        command.pickup &= drawn > 1e-9 * twin.period.units.mw
    plan = make_plan(twin, commands, found.cost, bound, 0.0, False, began, converters=True)
    return with_objective(plan, problem, x)


def _switching(problem: Problem, model: "pyo.ConcreteModel") -> np.ndarray:
    """Whether the solution wants each branch closed, with one row for each step."""
    network = problem.env.network
    first_step = problem.env.state.t
    wanted = np.tile(network.normally_closed, (len(problem.steps), 1))
    for (name, t), closed in _values(model, "closed").items():
        branch = network.index[name] - network.branches.start
        wanted[t - first_step, branch] = closed > _HALF or not network.switchable[branch]
    return wanted


def _repair_order(problem: Problem, model: "pyo.ConcreteModel") -> list[int]:
    """The damaged assets, in the order in which the solution starts their repairs."""
    # A repair without a variable has no choice of its start, so it goes first.
    starts: dict[int, int] = defaultdict(int)
    for (part, t), begun in _values(model, "begun").items():
        if begun < _HALF:
            asset = problem.env.network.asset_index[part]
            starts[asset] = max(starts[asset], t + 1)
    return sorted((outage.asset for outage in problem.work.outages), key=starts.__getitem__)


def _binaries(
    problem: Problem, model: "pyo.ConcreteModel", family: str, parts: np.ndarray
) -> np.ndarray:
    """A family of binaries, by step and part.

    An entry without a variable is false: a unit that is off, or a generator that has no choice.
    """
    values = _values(model, family)
    names = [problem.env.network.ids[part] for part in parts]
    rows = [[values.get((name, t), 0) > _HALF for name in names] for t in problem.steps]
    return np.array(rows, dtype=bool)


def _values(model: "pyo.ConcreteModel", family: str) -> dict[Any, float]:
    """A family's values by index. A solver gives none to a variable that nothing depends on."""
    variables = model.component(family)
    if variables is None:
        return {}
    return {index: variable.value or 0.0 for index, variable in variables.items()}


def _dispatch(problem: Problem, model: "pyo.ConcreteModel") -> np.ndarray:
    """The solution of the physics, with one row for each step."""
    period = problem.env.period
    values = {family: _values(model, family) for family in period.columns}
    try:
        x = [[values[f][(*index, t)] for f, index in period.column_names] for t in problem.steps]
    except KeyError:
        raise InputError(
            "model: holds no single dispatch of this episode. Of a study's models, give the "
            "operator's."
        ) from None
    if all(variable.value is None for variable in model.draw.values()):
        raise InputError(
            "model: holds no solution. Solve it first, and check that the solver found one."
        )
    return np.array(x)


def _inputs(env: DisasterEnv) -> str:
    """The fingerprint of all that a model of this environment rests on."""
    state = env.state
    now = [state.t, state.budget_left, list(state.waiting), sorted(state.jobs.items())]
    now += [array.tolist() for array in (state.stored, state.hardened, state.layout.live)]
    now += [array.tolist() for array in (state.running, state.warm_hours, state.last_mw)]
    now += [array.tolist() for array in (state.sent_to, state.arrives_at, state.had, state.agreed)]
    now += [array.tolist() for array in (state.roster.place, state.roster.free_at)]
    return fingerprint(env.period.fingerprint, env.scenario, env.controls, now)
