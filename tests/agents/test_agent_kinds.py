"""An agent gets the arguments that it is written for, whatever it calls them."""

from functools import partial, wraps

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest

from iesenv import InputError
from iesenv.analysis.episodes import Agent, Setup, run_episode
from iesenv_agents import load_agent
from tiny import feeder


def act(seen, world=None):
    """The action that every agent below must come to. It checks what it is given."""
    assert isinstance(seen, np.ndarray) and (world is None or isinstance(world, gym.Env))
    return seen[:2] + (world is not None)


def make(world):
    assert isinstance(world, gym.Env)
    return lambda seen: act(seen, world)


def annotated(e: gym.Env):
    return make(e)


def keyword(o, *, e):
    return act(o, e)


def passes_through(function):
    return lambda *args, **kwargs: function(*args, **kwargs)


def injects(function):
    return wraps(function)(lambda observation: function(observation, None))


def stating(kind, function):
    function.agent_kind = kind
    return function


class Made:
    def __init__(self, world):
        self.world = world

    def __call__(self, seen):
        return act(seen, self.world)


class Tuned:
    def __init__(self, gain=1):
        self.gain = gain

    def __call__(self, seen):
        return act(seen) * self.gain

    def with_env(self, a, b):
        return act(a, b)

    def start(self, a):
        return make(a)


class Bare:
    def __call__(self, a, b):
        return act(a, b)


class Unclear(Made):
    def __init__(self, world=None):
        self.world = world


WITHOUT_ENV = {
    "any name": lambda x: act(x),
    "an option": lambda x, deterministic=True: act(x) * deterministic,
    "an option that is None": lambda x, state=None: act(x, state),
    "env in third place": lambda x, k=1, env=None: act(x, env),
    "env already bound": partial(lambda x, env: act(x) * env, env=1),
    "object": Tuned(),
    "class with options": Tuned,
    "factory without parameters": lambda: act,
    "factory that ignores env": lambda _: act,
    "any arguments": passes_through(lambda x: act(x)),
    "decorator that gives an argument": injects(lambda x, model: act(x, model)),
}
WITH_ENV = {
    "two of any name": lambda a, b: act(a, b),
    "optional env": lambda a, env=None: act(a, env),
    "optional environment": lambda a, environment=None: act(a, environment),
    "keyword": keyword,
    "optional keyword": lambda a, *, env=None: act(a, env),
    "partial by position": partial(lambda k, a, b: act(a, b), 1),
    "partial by keyword": partial(lambda a, k, b: act(a, b), k=1),
    "method": Tuned().with_env,
    "object": Bare(),
    "class without parameters": Bare,
    "factory(env)": lambda env: make(env),
    "factory(environment)": lambda environment: make(environment),
    "factory of any name": make,
    "factory that only keeps env": lambda e: lambda o: act(o, e),
    "annotated factory": annotated,
    "factory method": Tuned().start,
    "class": Made,
    "partial class": partial(Made),
    "decorated factory": passes_through(make),
    "decorated policy": passes_through(lambda a, b: act(a, b)),
    "stated policy": stating("policy_with_env", lambda a, b=None: act(a, b)),
    "stated factory": stating("factory", type("Stated", (Unclear,), {})),
}
SETUP = Setup("iesenv/Windstorm33-v0", options={"case": feeder()})


@pytest.fixture(scope="module")
def env():
    return SETUP.make()


def play(agent, env, gets_env):
    for episode in range(2):
        policy = agent.start(env)
        for step in range(2):
            seen = np.array([episode, step, 9.0])
            assert policy(seen).tolist() == [episode + gets_env, step + gets_env]


@pytest.mark.parametrize(
    ("target", "gets_env"),
    [pytest.param(target, False, id=name) for name, target in WITHOUT_ENV.items()]
    + [pytest.param(target, True, id=name) for name, target in WITH_ENV.items()],
)
def test_each_form_gets_its_arguments(env, target, gets_env):
    play(Agent.of("mine", target), env, gets_env)


def test_an_agent_can_be_sent_to_a_worker_before_and_after_its_kind_is_known(env):
    agent = Agent.of("mine", lambda e: lambda o: o[:2] + (e is not None))
    for _ in range(2):
        play(cloudpickle.loads(cloudpickle.dumps(agent)), env, True)
        play(agent, env, True)


def test_a_policy_gets_no_extra_call_and_a_factory_at_most_one(env):
    calls = []

    def note(given, result):
        calls.append("env" if given is env else "observation")
        return result

    for target, gets_env, expected in (
        (lambda x: note(x, act(x)), False, ["observation"] * 4),
        (lambda environment: note(environment, act), False, ["env"] * 2),
        (lambda x: note(x, act), False, ["observation", "env", "env"]),
        (stating("factory", lambda x: note(x, act)), False, ["env"] * 2),
    ):
        calls.clear()
        play(Agent.of("mine", target), env, gets_env)
        assert calls == expected


@pytest.mark.parametrize("target", [lambda env: act(env), lambda environment: act(environment)])
def test_a_policy_whose_observation_is_named_like_the_environment_works_and_is_told(env, target):
    with pytest.warns(UserWarning, match="is no factory"):
        play(Agent.of("mine", target), env, False)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (lambda a, b, c: 0, r"takes \(a, b, c\)"),
        (lambda env, observation: 0, "Put the observation first"),
        (lambda world, obs: 0, "Put the observation first"),
        (Tuned.__call__, r"takes \(self, seen\)"),
        (Unclear, "set its attribute agent_kind"),
        (lambda env: None, r"as factory\(env\) it returned None"),
        (lambda e: e.action_space.sample(), "Return the policy"),
        (stating("factroy", lambda e: act), "Did you mean 'factory'"),
        (stating("policy_with_env", lambda a: 0), r"fit policy\(observation, env\)\."),
    ],
)
def test_an_unclear_agent_is_refused(env, target, message):
    with pytest.raises(InputError, match=message):
        run_episode(env, Agent.of("mine", target), 0)


def test_a_policys_own_error_is_not_hidden_by_another_reading(env):
    with pytest.raises(ZeroDivisionError):
        run_episode(env, Agent.of("mine", lambda x, safe=False: 0 if safe else len(x) / 0), 0)


def test_a_partial_or_a_method_keeps_the_view_of_what_it_binds():
    class Discrete(Tuned):
        actions, controls = "discrete", ("repair",)

    for target in (partial(Discrete, gain=2), Discrete().with_env, partial(Discrete().with_env)):
        agent = Agent.of("mine", target)
        assert (agent.actions, agent.controls) == ("discrete", ("repair",))
    recorder = Tuned()
    recorder.actions, recorder.controls = [np.zeros(2)], [np.zeros(2)]
    agent = Agent.of("mine", recorder.with_env)
    assert (agent.actions, agent.controls) == ("box", None)


def test_two_files_of_one_name_are_not_taken_for_each_other(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "twin_agent.py").write_text(f"def act(x): return '{folder}'")
    assert load_agent(f"{tmp_path}/a/twin_agent.py:act").start(None)(0) == "a"
    with pytest.raises(InputError, match="has the name of another module"):
        load_agent(f"{tmp_path}/b/twin_agent.py:act")
