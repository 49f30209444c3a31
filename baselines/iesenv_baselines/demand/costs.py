"""The operating cost, split into the nine terms of Xu et al.'s equation 1."""

from typing import Any

import gymnasium as gym
import numpy as np

from iesenv import arguments
from iesenv.env.core import unwrap
from iesenv.errors import InputError
from iesenv.physics import Timeline

#: In the paper's order, i to ix.
TERMS = (
    "active_purchase",
    "reactive_purchase",
    "gas_purchase",
    "chp_reactive",
    "active_subsidy",
    "reactive_subsidy",
    "gas_subsidy",
    "heat_subsidy",
    "wind_curtailment",
)
SUBSIDIES = ("active_subsidy", "reactive_subsidy", "gas_subsidy", "heat_subsidy", "cooling_subsidy")
#: Fewer units of power than this are rounding noise.
POWER_NOISE = 1e-9


def reductions(timeline: Timeline, steps: range, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The MW and the Mvar that each load gives up. `x` has one solution for each step."""
    network = timeline.period.network
    drawn = x[:, timeline.period.column("draw")[network.loads]]
    mw = timeline.demand[steps] - drawn * timeline.delivered[steps]
    mw[mw < POWER_NOISE * timeline.period.units.mw] = 0
    return mw, mw * [abs(load.peak_mvar) / (load.peak_mw or 1) for load in network.case.loads]


def subsidies(timeline: Timeline, steps: range, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each load is paid in each step, for its MW and for its Mvar."""
    loads = timeline.period.network.case.loads
    mw, mvar = reductions(timeline, steps, x)
    return (
        mw * [load.inertia_factor * load.value_per_mwh for load in loads],
        mvar * [load.inertia_factor * load.value_per_mvarh for load in loads],
    )


def _solutions(timeline: Timeline, steps: Any, x: Any) -> np.ndarray:
    """`x` as an array, if it has one solution for each of these steps."""
    hours = len(timeline.cost)
    wanted = f"some of the timeline's steps, such as range({hours})"
    if isinstance(steps, range) and steps[hours:]:
        raise arguments.wrong("steps", steps, wanted)
    try:
        chosen = np.arange(hours)[steps]
    except (IndexError, TypeError, ValueError, OverflowError):
        raise arguments.wrong("steps", steps, wanted) from None
    if chosen.ndim != 1:
        raise arguments.wrong("steps", steps, wanted)
    shape = timeline.cost[chosen].shape
    try:
        solutions = np.asarray(x, dtype=float)
    except (TypeError, ValueError, OverflowError):
        solutions = np.zeros(0)
    if solutions.shape != shape or not np.isfinite(solutions).all():
        raise InputError(f"x: give finite numbers in the shape {shape}: a row for each of `steps`.")
    return solutions


def cost_terms(timeline: Timeline, steps: range, x: np.ndarray) -> dict[str, float]:
    """The cost of some steps, by term.

    Args:
        timeline: The demand, supply and prices, such as an environment's `timeline`.
        steps: Which of its steps.
        x: One solution of the physics for each of them.

    Returns:
        The nine `TERMS`. A case with heat or cooling sources, or cooling loads, also has
        `heat_purchase`, `cooling_purchase` or `cooling_subsidy`, so that the sum is the whole cost.

    Raises:
        InputError: If the steps are not the timeline's, or `x` does not fit them.

    Example:
        >>> from iesenv_baselines.demand import schedule
        >>> day = schedule("ieds-33-20", hours=range(2))
        >>> cost_terms(day.env.timeline, range(1), day.x[:1])["heat_subsidy"]
        0.0
    """
    arguments.instance("timeline", timeline, Timeline, "an environment's `timeline`")
    x = _solutions(timeline, steps, x)
    period = timeline.period
    network = period.network
    case = period.network.case
    terms = dict.fromkeys(TERMS, 0.0)

    def book(part: str, kind: str, amount: float) -> None:
        term = f"{network.carrier_of(part).replace('electricity', 'active')}_{kind}"
        terms[term] = terms.get(term, 0.0) + float(amount)

    output = period.column("output")[network.sources]
    penalty = np.array([source.curtailment_per_mwh for source in case.sources])
    price = timeline.cost[steps][:, output] + penalty  # the column's cost is net of the penalty
    for source, paid in zip(case.sources, (price * x[:, output]).sum(axis=0), strict=True):
        book(source.id, "purchase", paid)
    terms["wind_curtailment"] = float(((timeline.available[steps] - x[:, output]) @ penalty).sum())

    for term, group in (
        ("reactive_purchase", network.sources),
        ("chp_reactive", network.converters),
    ):
        bought = period.column("reactive_bought")[group]
        terms[term] = float((timeline.cost[steps] * x)[:, bought[bought >= 0]].sum())

    active, reactive = subsidies(timeline, steps, x)
    for load, paid in zip(case.loads, active.sum(axis=0), strict=True):
        book(load.id, "subsidy", paid)
    terms["reactive_subsidy"] = float(reactive.sum())
    return terms


def step_terms(env: gym.Env[Any, Any]) -> dict[str, float]:
    """The terms of the last step's `info["cost"]`.

    Args:
        env: Any iesenv environment.

    Returns:
        The cost by term, as `cost_terms` gives it. With a notice there is also `unannounced`,
        which is what shedding without an agreement costs beyond its subsidy.

    Raises:
        gymnasium.error.ResetNeeded: If no step has been taken.

    Example:
        >>> env = gym.make("iesenv/Demand33-v0")
        >>> _ = env.reset(seed=7)
        >>> _ = env.step(np.zeros(env.action_space.shape))
        >>> tuple(step_terms(env)) == TERMS
        True
    """
    inner = unwrap(env)
    state = getattr(inner, "state", None)
    if state is None or state.t == 0:
        raise gym.error.ResetNeeded("No step has been taken. Call reset() and step() first.")
    terms = cost_terms(inner.timeline, range(state.t - 1, state.t), state.x[None])
    if inner.case.notice:
        mw = state.episode().report[inner.system.told["unannounced_mw"]]
        terms["unannounced"] = float(mw @ inner.system.constants.surcharge)
    return terms
