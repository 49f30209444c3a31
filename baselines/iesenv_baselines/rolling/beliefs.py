"""What the operator expects of the rest of an episode, as a problem that a planner can solve."""

from iesenv.env.core import DisasterEnv
from iesenv.env.expectation import expected_errors
from iesenv.env.state import Phase
from iesenv.rules.crews import Outage
from iesenv_baselines.hindsight.problem import Problem

#: Until they are known: the steps that assessment takes, and repair times over normal ones.
#: Both are assumed.
ASSESSMENT_STEPS = 3
SLOWDOWN = 2.0


def believed(env: DisasterEnv) -> Problem:
    """The problem as the operator sees it: the damage so far, the warning and the forecasts."""
    state = env.state
    scenario = env.scenario
    event_start = state.t
    if state.phase == Phase.PREPARE:
        event_start = max(scenario.warning.start, state.t + 1)
    errors = expected_errors(env)
    timeline = env.builder.build(scenario.horizon, scenario.start_hour, event_start, errors=errors)
    outages = [Outage(asset, state.t, _repair_steps(env, asset)) for asset in state.waiting]
    return Problem.expecting(env, timeline, _restore_start(env, event_start), outages)


def _restore_start(env: DisasterEnv, event_start: int) -> int:
    """The step at which the crews are expected to begin."""
    state = env.state
    if state.phase >= Phase.RESTORE:
        return state.t
    if state.phase == Phase.DEGRADED:  # half of the assessment is taken to be done
        return state.t + (ASSESSMENT_STEPS + 1) // 2
    # A warning that is updated is of a shortage, which outlasts the damage.
    damage_end = event_start if env.scenario.updates else env.scenario.warning.end
    return max(damage_end, state.t + 1) + ASSESSMENT_STEPS


def _repair_steps(env: DisasterEnv, asset: int) -> int:
    """A damaged asset's repair time: as assessed, or else as expected."""
    if asset in env.state.repair_steps:
        return env.state.repair_steps[asset]
    network = env.network
    usual_hours = network.repair_hours(network.parts[network.assets[asset]])
    return max(round(SLOWDOWN * usual_hours), 1)
