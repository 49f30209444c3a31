"""An agent cannot change its own score, or another's, through its `env`."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import iesenv
from iesenv.analysis import watching
from iesenv.analysis.audit import record
from iesenv.analysis.episodes import Agent
from iesenv.compiled import Bundle

#: An hour of Windstorm33's first test scenario in which repairs wait.
HOUR = 14


def idle(env):
    return np.zeros(env.action_space.shape, np.float32)


def agent_that(deed):
    def agent(observation, env):
        if env.unwrapped.state.t == HOUR:
            assert env.unwrapped.state.waiting
            deed(env.unwrapped)
        return idle(env)

    return agent


def score(agent):
    return iesenv.evaluate("Windstorm33", {"mine": agent}, episodes=1).agents["mine"].score


def assign(target, place, value):
    target[place] = value


TAMPERING = {
    "reset its environment": lambda env: env.reset(),
    "stepped its environment": lambda env: env.step(idle(env)),
    "stepped its environment in step 14": lambda env: env.apply(env.view.passive),
    "changed its environment's state": lambda env: env.state.waiting.pop(0),
    "changed its environment's state in": lambda env: assign(env.state.damaged, ..., False),
    "changed its environment's state in step": lambda env: assign(env.state.stored, 0, 99),
    "replaced its environment's tables": lambda env: setattr(env, "timeline", env.timeline),
    "replaced its environment's engine": lambda env: setattr(env, "engine", "highs"),
    "replaced its environment's step": lambda env: setattr(env, "step", print),
}


@pytest.mark.slow
@pytest.mark.parametrize("message", TAMPERING)
def test_tampering_is_refused(message):
    with pytest.raises(iesenv.InputError, match=f"agent 'mine': it has {message}"):
        score(agent_that(TAMPERING[message]))


def test_a_reset_while_starting_is_refused():
    def factory(env):
        env.reset()
        return lambda observation: idle(env)

    with pytest.raises(iesenv.InputError, match="it has reset its environment"):
        score(factory)


def test_the_audit_and_the_assessment_refuse_it_too():
    agent = Agent.of("mine", lambda observation, env: env.reset() and idle(env))
    with pytest.raises(iesenv.InputError, match="it has reset"):
        record(gym.make("iesenv/Windstorm33-v0"), agent, seed=0)
    with pytest.raises(iesenv.IesenvError, match="it has reset"):
        iesenv.assess(case="hubs-33-20", samples=2, wind=45, agent=agent)


def test_a_cost_below_the_bound_is_refused_whatever_its_cause(monkeypatch):
    monkeypatch.setattr(watching._Snapshot, "change_in", lambda snapshot, env: None)

    def hardens_everything(observation, env):
        env.unwrapped.state.hardened[:] = True
        return idle(env)

    with pytest.raises(iesenv.IesenvError, match="below the proven bound"):
        score(hardens_everything)


def test_reading_copying_and_keeping_notes_are_allowed():
    def looks_around(env):
        env.fork().step(idle(env))
        env.imagine(seed=0).reset()
        copy.deepcopy(env).step(idle(env))
        env.observe(), env.seen_errors(), env.timeline, env.np_random.random(), repr(env.state)
        env.network.normally_closed.copy()[:] = True
        env.network.ids.copy().sort()
        env.my_notes = 1
        saved = copy.copy(env.state)
        env.step(idle(env))
        env.state = saved

    assert score(agent_that(looks_around)) == 0


def containers(value, path, seen):
    """Every array, list and dict that public attributes lead to, with the way there."""
    if id(value) in seen or isinstance(value, str | int | float | np.generic | type):
        return
    seen[id(value)] = value
    if isinstance(value, np.ndarray | list | dict):
        yield path, value
    if isinstance(value, Bundle):
        inner = {name: getattr(value, name) for name in value._fields}
    elif isinstance(value, dict):
        inner = value
    elif isinstance(value, list | tuple):
        inner = dict(enumerate(value))
    else:
        inner = {k: v for k, v in getattr(value, "__dict__", {}).items() if k[0] != "_"}
    for name, item in inner.items():
        yield from containers(item, f"{path}.{name}", seen)


def is_writable(container):
    if isinstance(container, np.ndarray):
        return container.flags.writeable
    return type(container) in (list, dict)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", ["iesenv/Winter33-v0", "iesenv/Demand33-v1"])
@pytest.mark.parametrize("options", [{}, {"actions": "guided", "observations": "graph"}])
def test_whatever_two_environments_share_is_read_only(env_id, options):
    envs = [gym.make(env_id, split="test", **options).unwrapped for _ in range(2)]
    for env in envs:
        env.reset(seed=0)
        assert env.network.regions and env.period.column_names  # which are made on demand
    first, second = (list(containers(env, "env", {})) for env in envs)
    others = {id(container) for _, container in second}
    shared = {path: container for path, container in first if id(container) in others}
    assert len(shared) > 100
    assert [path for path, container in shared.items() if is_writable(container)] == []


EDITS = [
    lambda env: assign(env.network.normally_closed, ..., True),
    lambda env: setattr(env.network, "normally_closed", None),
    lambda env: env.network.ids.sort(),
    lambda env: env.network.asset_index.popitem(),
    lambda env: env.case.profiles.clear(),
    lambda env: env.scenario.warning.risk.clear(),
    lambda env: assign(env.timeline.demand, ..., 0),
    lambda env: assign(env.timeline.cost, ..., 0),
    lambda env: assign(env.period.value, ..., 0),
    lambda env: setattr(env.system.constants, "scale", 1.0),
]


@pytest.mark.slow
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_of_shared_data_fails_and_leaves_the_next_agent_as_it_was(edit):
    with pytest.raises(ValueError, match="read-only"):
        score(agent_that(edit))
    assert score("passive") == 0


def test_an_unpickled_network_is_read_only_too_and_the_users_case_is_not():
    case = iesenv.load_case("ries-33-20-32").model_copy(deep=True)
    network = pickle.loads(pickle.dumps(iesenv.DisasterEnv(case).network))
    assert not network.normally_closed.flags.writeable
    assert network.case == case and type(case.profiles) is dict
