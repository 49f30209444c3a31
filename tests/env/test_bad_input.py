"""No argument, scenario or edit gives a raw error, or lets compiled code reach out of place."""

import sys
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import iesenv
from iesenv import DisasterEnv, InputError
from iesenv.compiled import kernel
from iesenv.hazards import Hazard, load_hazard, load_scenario, save_scenario
from iesenv.hazards.scenario import ENDLESS
from iesenv.rules.coupling import Coupling
from iesenv.rules.rule import Mechanism
from iesenv_baselines import hindsight

TIMES = {"horizon": 6, "event_start": 1, "event_end": 2, "restore_start": 3}
FAULTS = [{"part": part, "step": 1, "repair_steps": 2} for part in ("e2-e3", "e7-e8", "e9-e10")]
ODD = [None, np.nan, -1, 2.5, "x", [None], {"x": 1}, object()]


def started(name="Windstorm33", **options):
    env = gym.make(f"iesenv/{name}-v0", **options).unwrapped
    env.reset(seed=0)
    return env


def idle(env):
    return np.zeros(env.action_space.shape)


def vector(**options):
    return gym.make_vec("iesenv/Windstorm33-v0", **({"num_envs": 2} | options))


#: For each argument: a call with a value for it, and the odd values that it does take.
CALLS = {
    **{
        name: (lambda value, name=name: DisasterEnv(**{name: value}), [])
        for name in ("case", "hazard", "actions", "split", "engine", "observations")
    },
    "controls": (lambda value: DisasterEnv(controls=value), [None]),
    "render_mode": (lambda value: DisasterEnv(render_mode=value), [None]),
    "corrected": (lambda value: DisasterEnv(corrected=value), [None]),
    "reset: seed": (lambda value: started().reset(seed=value), [None]),
    "reset: options": (lambda value: started().reset(options=value), [None]),
    "reset: scenario": (lambda value: started().reset(options={"scenario": value}), [None]),
    "action": (lambda value: started().step(value), []),
    "command": (lambda value: started().apply(value), []),
    "imagine: seed": (lambda value: started().imagine(value), [None]),
    "unseen": (lambda value: started().seen_errors(value), [None, np.nan, -1, 2.5, [None]]),
    "timeline": (lambda value: setattr(started(), "timeline", value), []),
    "state": (lambda value: setattr(started(), "state", value), []),
    "state.t": (lambda value: setattr(started().state, "t", value), []),
    "state.phase": (lambda value: setattr(started().state, "phase", value), []),
    **{
        name: (lambda value, name=name: vector(**{name: value}), takes)
        for name, takes in (
            *(("workers", []), ("autoreset_mode", [])),
            *(("context", [None]), ("max_episode_steps", [None])),
        )
    },
    "vector reset: seed": (lambda value: vector().reset(seed=value), [None]),
    "vector reset: options": (lambda value: vector().reset(options=value), [None]),
    "load: hazard": (load_hazard, []),
    "load: scenario": (load_scenario, []),
    "network": (lambda value: load_scenario(TIMES, value), [None]),
    "save: scenario": (lambda value: save_scenario(value, "unwritten.yaml"), []),
    **{
        f"evaluate: {name}": (lambda value, name=name: iesenv.evaluate(**{name: value}), takes)
        for name, takes in (
            *(("env", []), ("episodes", []), ("seed", []), ("split", []), ("runner", [None])),
            *(("time_limit", [None, 2.5]), ("solver", [None]), ("agents", [None])),
        )
    },
}


@pytest.mark.parametrize("argument", CALLS)
def test_an_odd_value_is_refused_by_its_arguments_name(argument):
    call, taken = CALLS[argument]
    name = argument.split()[-1]
    for value in (value for value in ODD if repr(value) not in map(repr, taken)):
        with pytest.raises(InputError) as refusal:
            call(value)
        # A text may be taken for a file's name.
        assert name in str(refusal.value).lower() or value == "x", value


@pytest.mark.parametrize(
    "call",
    [
        lambda: vector(num_envs=10**9),
        lambda: iesenv.evaluate(episodes=10**12),
        lambda: DisasterEnv(hazard={"kind": "windstorm", "horizon": 10**9}),
        lambda: load_scenario(TIMES | {"start_hour": 2**63}),
    ],
)
def test_a_size_past_its_limit_is_refused(call):
    with pytest.raises(InputError, match=r"to [\d,]+"):
        call()


def test_an_unknown_argument_of_evaluate_is_refused():
    with pytest.raises(InputError, match="Did you mean 'episodes'"):
        iesenv.evaluate(epsiodes=3)


@pytest.mark.parametrize(
    "name",
    [
        *("action_masks", "render", "seen_errors", "observe", "fork", "imagine"),
        *("free_crews", "served_share", "timeline"),
    ],
)
def test_a_call_before_the_first_reset_asks_for_one(name):
    with pytest.raises(gym.error.ResetNeeded):
        getattr(DisasterEnv(actions="discrete", render_mode="ansi"), name)()


def test_the_vector_takes_what_gym_make_takes_and_refuses_what_is_no_batch():
    envs = vector(disable_env_checker=True, actions="discrete")
    with pytest.raises(gym.error.ResetNeeded):
        envs.action_masks()
    envs.reset(seed=0)
    for actions in (np.array(0.0), 0, None, {1, 2}):
        with pytest.raises(InputError, match="one for each of the 2"):
            envs.step(actions)


@pytest.mark.slow
@pytest.mark.parametrize("huge", [10**12, sys.maxsize, 10**30])
@pytest.mark.parametrize("field", ["repair_steps", "crews", "restore_start", "warning"])
def test_a_huge_number_plays_as_any_that_is_past_the_horizon(field, huge):
    def costs(number):
        changes = {
            "repair_steps": {"damage": [x | {"repair_steps": number} for x in FAULTS]},
            "warning": {"warning": {"start": number, "end": number}},
        }
        env = DisasterEnv()
        scenario = TIMES | {"damage": FAULTS} | changes.get(field, {field: number})
        env.reset(options={"scenario": scenario})
        twin = env.fork()
        steps = [twin.step(idle(env)) for _ in range(6)]
        assert all(env.observation_space.contains(step[0]) for step in steps)
        plan = hindsight(env)
        assert plan.status == "optimal"
        return sum(step[4]["cost"] for step in steps), plan.cost

    assert costs(huge) == pytest.approx(costs(100), rel=1e-3)


def test_a_scenario_that_skipped_validation_is_validated():
    scenario = load_scenario(TIMES | {"damage": FAULTS})
    twice = scenario.model_copy(update={"damage": scenario.damage * 50})
    with pytest.raises(InputError, match="fails twice"):
        DisasterEnv().reset(options={"scenario": twice})
    endless = scenario.model_copy(update={"crews": sys.maxsize})
    assert load_scenario(endless).crews == ENDLESS
    assert load_scenario(scenario) is scenario


class Careless(Hazard):
    mistake: str

    def sample(self, network, rng):
        if self.mistake == "nothing":
            return None
        return self.scenario(**TIMES, damage=[FAULTS[0] | {"part": "e2-e33"}])


@pytest.mark.parametrize(("mistake", "message"), [("nothing", "gave None"), ("part", "no part")])
def test_a_users_hazard_is_checked(mistake, message):
    with pytest.raises(InputError, match=f"hazard Careless: .*{message}"):
        DisasterEnv(hazard=Careless(mistake=mistake)).reset()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("waiting", [-1]), ("waiting", [10**6]), ("waiting", [0.5]), ("waiting", [0] * 999)),
        *(("jobs", {-1: 3}), ("jobs", {0: 2**62}), ("repair_steps", {10**6: 1})),
        *(("sent_to", [99, 99]), ("sent_to", [-2, -2]), ("t", 73)),
    ],
)
def test_an_edited_state_cannot_hold_a_stray_index(name, value):
    env = started("Winter33")
    with pytest.raises(InputError, match=f"state.{name}"):
        setattr(env.state, name, value)
        env.observe()


def test_an_index_that_is_edited_in_place_is_checked_too():
    env = started("Winter33")
    env.state.sent_to[0] = 99
    with pytest.raises(InputError, match=r"state\.sent_to"):
        env.step(idle(env))


def test_a_state_takes_no_field_of_the_hidden_future():
    with pytest.raises(AttributeError, match="no 'failing'"):
        started().state.failing = 10**6


def test_turning_the_clock_back_does_not_overflow_the_queue():
    env = DisasterEnv()
    env.reset(options={"scenario": TIMES | {"damage": FAULTS}})
    for _ in env.network.assets:
        env.state.t = 0
        env.step(idle(env))
    assert len(env.state.waiting) == len(env.network.assets)
    assert env.state.jobs == {}


def test_another_cases_state_or_timeline_is_refused():
    env, other = started(), started("Winter33")
    with pytest.raises(InputError, match="the same case"):
        env.state = other.state
    with pytest.raises(InputError, match=r"timeline\.demand: has shape"):
        env.timeline = env.builder.build(5)
    with pytest.raises(InputError, match=r"timeline\.cost: holds NaN"):
        env.timeline = replace(env.timeline, cost=env.timeline.cost * np.nan)


def test_a_longer_scenario_does_not_outrun_the_tables():
    env = DisasterEnv()
    env.reset(options={"scenario": TIMES})
    env.scenario = env.scenario.replace(horizon=48)
    with pytest.raises(gym.error.ResetNeeded):
        for _ in range(7):
            env.step(idle(env))
    assert env.state.t == 6


@pytest.mark.parametrize(
    ("control", "given", "meant"),
    [("agreement", np.nan, 0), ("agreement", 5, 1), ("coupling", -5, 0)],
)
def test_a_command_outside_its_range_means_the_nearest_inside(control, given, meant):
    def cost(value):
        env = gym.make("iesenv/Demand33-v1").unwrapped
        env.reset(seed=1)
        command = replace(env.view.passive, **{control: value})
        return sum(env.apply(command)["cost"] for _ in range(20))

    assert cost(given) == cost(meant) > 0


def hook(constants, episode):
    pass


@pytest.mark.parametrize(
    ("base", "members", "message"),
    [
        (Mechanism, {"conclud": staticmethod(kernel(hook))}, "Did you mean 'conclude'"),
        (Mechanism, {"after_dispatch": staticmethod(kernel(hook))}, "is no hook"),
        (Mechanism, {"mask": staticmethod(kernel(hook))}, "is no hook"),
        (Mechanism, {"limit": hook}, "@staticmethod and @kernel"),
        (Mechanism, {"limit": staticmethod(hook)}, "@staticmethod and @kernel"),
        (Mechanism, {"constant": hook}, "Did you mean 'constants'"),
        (Coupling, {"reportd": hook}, "Did you mean 'reported'"),
    ],
)
def test_a_misspelt_hook_is_an_error(base, members, message):
    type("Right", (base,), {"conclude": staticmethod(kernel(hook)), "own_helper": hook})
    with pytest.raises(TypeError, match=message):
        type("Wrong", (base,), members)
