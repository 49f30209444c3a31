"""How a user's agent is called: as policy(observation), policy(observation, env) or factory(env).

The signature rules out what it can. Where several kinds remain, as for any function of one
parameter, they are tried at the first step: a policy returns an action, and a factory a callable.
The plain policy comes first, so that it never gets a call that is not a real step.
"""

import inspect
import re
import traceback
import warnings
from collections.abc import Callable
from functools import partial
from inspect import Parameter
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.errors import IesenvError, InputError, suggest

Policy = Callable[[np.ndarray], Any]

#: The values of `agent_kind`, and how each is called.
KINDS = {
    "policy": "policy(observation)",
    "policy_with_env": "policy(observation, env)",
    "factory": "factory(env)",
}
_SAY_WHICH = f"To say which it is, set its attribute agent_kind to one of: {', '.join(KINDS)}."
_ANY_ARGUMENTS = inspect.Signature([Parameter("arguments", Parameter.VAR_POSITIONAL)])


class _WrongResult(InputError):
    """A call returned what its kind of agent cannot return."""


class Starter:
    """Gives each episode's policy from a callable of any kind. `kind` settles which it is."""

    def __init__(self, name: str, target: Callable[..., Any], kind: str | None = None) -> None:
        self.name = name
        self.target = target
        if not callable(target):
            raise InputError(f"agent '{name}': is {target!r:.60}. Give a function or a class.")
        if kind is not None and kind not in list(KINDS):
            raise InputError(
                f"agent '{name}': agent_kind: unknown {kind!r}. {suggest(kind, KINDS)}"
            )
        self._stated = kind is not None
        #: The kinds that it may still be, the likeliest first.
        self.kinds = [k for k in ([kind] if kind else _likely_kinds(target)) if self._caller(k)]
        if not self.kinds:
            forms = KINDS[kind] if kind else ", ".join(KINDS.values())
            raise InputError(
                f"agent '{name}': takes {_signature(target)}, which does not clearly fit {forms}. "
                f"Put the observation first, and bind other parameters with functools.partial. "
                f"{_SAY_WHICH}"
            )

    def __call__(self, env: gym.Env[Any, Any]) -> Policy:
        if len(self.kinds) == 1:
            return self._start(self.kinds[0], env)
        failures: dict[str, Exception] = {}
        if self.kinds[0] == "factory":
            made = self._try_factory(env, failures)
            if made is not None:
                return made
        policy: Policy | None = None

        def act(observation: np.ndarray) -> Any:
            nonlocal policy
            if policy is not None:
                return policy(observation)
            policy, action = self._first_step(env, observation, failures)
            return action

        return act

    def _caller(self, kind: str) -> Callable[..., Any] | None:
        """The target as a function of this kind's arguments, if its signature allows that."""
        target = self.target
        first = next(iter(_signature(target).parameters.values()), None)
        if kind != "factory":
            return _taking(target, 1 if kind == "policy" else 2)
        if first and (self._stated or _is_open(first) or _means_env(first)):
            return _taking(target, 1)
        # A default of None may stand for the environment, or for anything else.
        needs_nothing = _binds(target) and (first is None or first.default is not None)
        return (lambda _: target()) if needs_nothing else None

    def _start(self, kind: str, env: gym.Env[Any, Any]) -> Policy:
        call: Any = self._caller(kind)
        if kind == "policy":
            return call
        if kind == "policy_with_env":
            return lambda observation: call(observation, env)
        policy = call(env)
        if not callable(policy):
            raise self._wrong_result(kind, policy)
        with_env = None if _binds(policy, None) else _taking(policy, 2)
        if with_env:
            return lambda observation: with_env(observation, env)
        return policy

    def _try_factory(self, env: gym.Env[Any, Any], failures: dict[str, Exception]) -> Policy | None:
        try:
            policy = self._start("factory", env)
        except Exception as error:
            if isinstance(error, IesenvError) and not isinstance(error, _WrongResult):
                raise
            failures["factory"] = error
            return None
        self.kinds = ["factory"]
        return policy

    def _first_step(
        self, env: gym.Env[Any, Any], observation: np.ndarray, failures: dict[str, Exception]
    ) -> tuple[Policy, Any]:
        """The policy of the first kind that works, and its first action."""
        for kind in [kind for kind in self.kinds if kind not in failures]:
            if kind == "factory":
                made = self._try_factory(env, failures)
                if made is not None:
                    return made, made(observation)
                continue
            try:
                policy = self._start(kind, env)
                action = policy(observation)
            except Exception as error:
                failures[kind] = error
                continue
            if action is None or callable(action):
                failures[kind] = self._wrong_result(kind, action)
                continue
            if self.kinds[0] == "factory":
                warnings.warn(
                    f"agent '{self.name}': was first called with the environment, but is no "
                    f"factory. It now gets the observation. {_SAY_WHICH}",
                    stacklevel=2,
                )
            self.kinds = [kind]
            return policy, action
        raise self._explain(failures)

    def _wrong_result(self, kind: str, result: Any) -> _WrongResult:
        due = "the policy, a function of the observation" if kind == "factory" else "an action"
        return _WrongResult(
            f"agent '{self.name}': as {KINDS[kind]} it returned {result!r:.60}. Return {due}."
        )

    def _explain(self, failures: dict[str, Exception]) -> Exception:
        """The agent's own error if every call raised one, and otherwise what each call gave."""
        lines = []
        for kind, error in failures.items():
            if isinstance(error, _WrongResult):
                lines.append(str(error))
            else:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                raised = f"raised {error!r:.200} at {frame.filename}:{frame.lineno}"
                lines.append(f"agent '{self.name}': as {KINDS[kind]} it {raised}.")
        message = "\n".join([*lines, _SAY_WHICH])
        if any(isinstance(error, _WrongResult) for error in failures.values()):
            return InputError(message)
        first = next(iter(failures.values()))
        first.add_note(message)
        return first


def _likely_kinds(target: Callable[..., Any]) -> list[str]:
    """The kinds that the parameters suggest, the likeliest first."""
    parameters = list(_signature(target).parameters.values())
    first, second = [*parameters, None, None][:2]
    inner = target.func if isinstance(target, partial) else target
    if first is None or (isinstance(inner, type) and "__call__" in dir(inner)):
        return ["factory"]
    if second and _means_env(second) and first.name != "env":
        return ["policy_with_env"]
    if _means_env(first):
        return ["factory", "policy"]
    has_room = first.kind == first.VAR_POSITIONAL or any(map(_is_open, parameters[1:]))
    misplaced = first.name == "self" or (second and second.name in ("obs", "observation"))
    if has_room and not misplaced:
        return ["policy", "factory", "policy_with_env"]
    return ["policy", "factory"]


def _means_env(parameter: Parameter) -> bool:
    """Whether its name or annotation asks for the environment, and no value of its own is set."""
    if parameter.name == "env" and parameter.kind != parameter.KEYWORD_ONLY:
        return True
    annotated = re.search(r"Env\b", str(parameter.annotation)) is not None
    unset = parameter.default is None or parameter.default is parameter.empty
    return unset and (annotated or parameter.name in ("env", "environment"))


def _is_open(parameter: Parameter) -> bool:
    """Whether it takes an argument without losing a default."""
    return parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD


def _signature(target: Callable[..., Any], follow_wrapped: bool = True) -> inspect.Signature:
    try:
        return inspect.signature(target, follow_wrapped=follow_wrapped)
    except ValueError:  # a compiled function may have none
        return _ANY_ARGUMENTS


def _binds(target: Callable[..., Any], /, *args: Any, **kwargs: Any) -> bool:
    try:  # a decorator may take other arguments than the function inside it
        _signature(target, follow_wrapped=False).bind(*args, **kwargs)
    except TypeError:
        return False
    return True


def _taking(target: Callable[..., Any], count: int) -> Callable[..., Any] | None:
    """The target as a function of `count` positional arguments. The last may go by keyword."""
    blanks = [None] * count
    for name, parameter in _signature(target).parameters.items():
        wanted = _is_open(parameter) or (count == 2 and _means_env(parameter))
        by_keyword = wanted and parameter.kind == parameter.KEYWORD_ONLY
        if by_keyword and _binds(target, *blanks[1:], **{name: None}):
            return partial(_call_with_keyword, target, name)
    return target if _binds(target, *blanks) else None


def _call_with_keyword(target: Callable[..., Any], name: str, *args: Any) -> Any:
    return target(*args[:-1], **{name: args[-1]})
