"""The vector environment that `gym.make_vec` gives.

Its members take a step in one compiled call, which threads can share. Where steps go to HiGHS, and
so through Python, groups of members run in processes instead. One message then carries a group.
"""

import copy
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np
from gymnasium.error import ClosedEnvironmentError, ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from iesenv import arguments as checks
from iesenv.env.core import DisasterEnv
from iesenv.env.members import Members
from iesenv.env.wrappers import ShareScenarios, plays_in_order
from iesenv.errors import IesenvError, InputError

#: A member takes about half a MB on a 33-bus system.
MAX_MEMBERS = 100_000
#: A method of a group, with its positional and keyword arguments.
Call = tuple[str, tuple[Any, ...], dict[str, Any]]


class GroupedVectorEnv(VectorEnv[Any, Any, Any]):
    """Several environments, with the results of `SyncVectorEnv` for any number of workers.

    On the validation and test splits the members share the scenarios, so that each comes once.

    Args:
        num_envs: How many members it has.
        workers: The cores to use.
        autoreset_mode: When a member that has ended starts again, as Gymnasium defines it.
        context: A start method of `multiprocessing`, for workers that are processes.
        max_episode_steps: Truncate each episode after so many steps.
        disable_env_checker: Has no effect, as the members have no checker. `gym.make` takes it.
        **arguments: Those of each environment.

    Example:
        >>> envs = gym.make_vec("iesenv/Windstorm33-v0", num_envs=8)
        >>> observations, info = envs.reset(seed=0)
        >>> envs.step(envs.action_space.sample())[1].shape
        (8,)
    """

    def __init__(
        self,
        num_envs: int = 1,
        workers: int = 1,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        context: str | None = None,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,
        **arguments: Any,
    ) -> None:
        self._pipes: list[Any] = []
        self._processes: list[Any] = []
        num_envs = checks.count("num_envs", num_envs, high=MAX_MEMBERS)
        workers = checks.count("workers", workers)
        if max_episode_steps is not None:
            max_episode_steps = checks.count("max_episode_steps", max_episode_steps)
        if context is not None:
            checks.choice("context", context, multiprocessing.get_all_start_methods())
        if not isinstance(autoreset_mode, AutoresetMode):
            checks.choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        mode = AutoresetMode(autoreset_mode)
        template = DisasterEnv(**arguments)
        workers = min(workers, num_envs)
        threads = 1
        if template.by_simplex and not template.case.whole_loads:
            # The compiled step frees the interpreter, so threads can take the processes' place.
            threads = workers
            workers = 1
        edges = [num_envs * k // workers for k in range(workers + 1)]
        self._spans = [slice(*pair) for pair in pairwise(edges)]
        settings = {"mode": mode, "max_episode_steps": max_episode_steps, "threads": threads}
        make = partial(_make_group, arguments | {"case": template.case}, num_envs, settings)
        self._own = make(self._spans[0])
        self.num_envs = num_envs
        self.render_mode = template.render_mode
        self.metadata = template.metadata | {"autoreset_mode": mode}
        self.single_action_space = template.action_space
        self.single_observation_space = template.observation_space
        self.action_space = batch_space(template.action_space, num_envs)
        self.observation_space = batch_space(template.observation_space, num_envs)
        self._started = False
        self._seeded: frozenset[int] = frozenset()
        self._context = context
        self._start_workers([partial(make, span) for span in self._spans[1:]])

    def _start_workers(self, makers: list[Callable[[], Members]]) -> None:
        """Start one process for each function that makes a group."""
        #: The process that the workers answer to.
        self._owner = os.getpid()
        starter: Any = multiprocessing.get_context(self._context)
        for make in makers:
            ours, theirs = starter.Pipe()
            process = starter.Process(target=_serve, args=(theirs, ours, make), daemon=True)
            process.start()
            theirs.close()
            self._pipes.append(ours)
            self._processes.append(process)

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle holds every group, and starts workers of its own for them."""
        groups = [] if self.closed else self._ask([("itself", (), {})] * len(self._spans))
        return vars(self) | {"_pipes": [], "_processes": [], "_workers_groups": groups[1:]}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        groups = attributes.pop("_workers_groups")
        vars(self).update(attributes)
        self._start_workers([group.itself for group in groups])

    def __copy__(self) -> "GroupedVectorEnv":
        """An independent copy, since two that shared their members would step each other's."""
        return copy.deepcopy(self)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Any = None
    ) -> tuple[Any, dict[str, Any]]:
        """Environment i starts scenario `seed` + i, or the i-th of a list of seeds.

        On the validation and test splits, each later reset without a seed, automatic or not, takes
        a member `num_envs` scenarios further.
        """
        if seed is None or isinstance(seed, int | np.integer):
            seed = [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        checks.instance("options", options, Mapping | None, "a dict, such as {'scenario': FILE}")
        options = dict(options or {})
        chosen = np.asarray(options.pop("reset_mask", [True] * self.num_envs), dtype=bool)
        if not (self._started or chosen.all()):
            raise InputError("reset_mask: not all have started. Call reset() without it first.")
        calls: list[Call] = [
            ("reset", (list(seeds), mask, options), {})
            for seeds, mask in zip(
                self._cut(seed, "seed"), self._cut(chosen, "reset_mask"), strict=True
            )
        ]
        for given in seed:  # before any member is reset
            if given is not None:
                checks.count("seed", given, 0)
        seeds = {i: given for i, given in enumerate(seed) if given is not None and chosen[i]}
        reordered = bool(seeds) and plays_in_order(self._own.envs[0], options)
        if reordered:
            self._reserve(seeds)
        answers = self._ask(calls)
        self._started = True
        if reordered:
            self._keep_apart(seeds)
        return self._gather(answers)

    def _reserve(self, seeds: dict[int, int]) -> None:
        """Have all members pass over these members' seeds. Seeding them all begins a new run."""
        earlier = self._seeded if len(seeds) < self.num_envs else frozenset()
        self._seeded = earlier.union(seeds.values())
        self.set_attr("seeded_scenarios", self._seeded)

    def _keep_apart(self, seeds: dict[int, int]) -> None:
        """Move on each newly seeded member whose next scenarios would be another member's."""
        following = list(self.get_attr("next_scenario"))
        count = self.num_envs
        taken = {number % count for i, number in enumerate(following) if i not in seeds}
        for i in seeds:
            while following[i] % count in taken:
                following[i] += 1
            taken.add(following[i] % count)
        self.set_attr("next_scenario", following)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Apply one action in each environment."""
        if not self._started:
            raise ResetNeeded("No episodes are running. Call reset() first.")
        return self._gather(self._ask([("step", (part,), {}) for part in self._cut(actions)]))

    def action_masks(self) -> np.ndarray:
        """The discrete view's masks, one row for each member."""
        return np.array(self.call("action_masks"))

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each environment's attribute, or the result of its method, such as `action_masks`."""
        answers = self._ask([("call", (name, *args), kwargs)] * len(self._spans))
        return tuple(result for answer in answers for result in answer)

    def call_some(self, members: Iterable[int], name: str, *args: Any, **kwargs: Any) -> list[Any]:
        """The same as `call`, for the members at these places only."""
        places = [range(self.num_envs)[i] for i in members]
        chosen = self._cut(np.isin(np.arange(self.num_envs), places))
        answers = self._ask([("call_some", (mask, name, *args), kwargs) for mask in chosen])
        found = dict(zip(sorted(set(places)), chain(*answers), strict=True))
        return [found[i] for i in places]

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each environment's attribute."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute to one value in all environments, or to one each from a list."""
        each = values if isinstance(values, list | tuple) else [values] * self.num_envs
        self._ask([("set_attr", (name, part), {}) for part in self._cut(each, "values")])

    def render(self) -> tuple[Any, ...]:
        """Each environment's picture or text."""
        return self.call("render")

    def close_extras(self, **kwargs: Any) -> None:
        self._own.close()
        for pipe, process in zip(self._pipes, self._processes, strict=True):
            pipe.close()
            if self._owner == os.getpid():
                process.kill()
                process.join()

    def __del__(self) -> None:
        for pipe in self._pipes:  # a worker ends when its pipe does
            pipe.close()

    def _cut(self, batch: Any, name: str = "actions") -> list[Any]:
        """Each group's part of a batch."""
        if isinstance(batch, Mapping):
            parts = {key: self._cut(value, f"{name}['{key}']") for key, value in batch.items()}
            return [{key: parts[key][k] for key in parts} for k in range(len(self._spans))]
        try:
            fits = len(batch) == self.num_envs and not isinstance(batch, Set)
        except TypeError:  # a number, or an array without dimensions
            fits = False
        if not fits:
            raise InputError(f"{name}: give one for each of the {self.num_envs} environments.")
        return [batch[span] for span in self._spans]

    def _ask(self, calls: Sequence[Call]) -> list[Any]:
        """Run one call in each group at once. An error is raised only after all have answered."""
        if self.closed:
            raise ClosedEnvironmentError("The vector environment is closed. Make a new one.")
        if self._pipes and self._owner != os.getpid():
            raise IesenvError(
                "This vector environment's workers belong to the parent process. Make a new one "
                "here, or pass it to this process as a pickle."
            )
        try:
            for pipe, call in zip(self._pipes, calls[1:], strict=True):
                pipe.send(call)
            answers = [_answer(self._own, calls[0]), *(pipe.recv() for pipe in self._pipes)]
        except BaseException as error:
            if self._pipes:  # answers that are under way would be taken for the next call's
                self.close()
            if isinstance(error, EOFError | OSError):
                raise IesenvError("A worker process died. Make a new vector environment.") from None
            raise
        for answer in answers:
            if isinstance(answer, Exception):
                raise answer
        return answers

    def _gather(self, answers: list[Any]) -> Any:
        if len(answers) == 1:
            return answers[0]
        *columns, infos = zip(*answers, strict=True)
        return *map(_concatenate, columns), self._join(infos)

    def _join(self, infos: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """One info from the groups'. Where a group lacks a key, its mask `_key` is false."""
        joined: dict[str, Any] = {}
        examples = {key: value for info in infos for key, value in info.items()}
        for key, like in examples.items():
            if isinstance(like, dict):
                joined[key] = self._join([info.get(key, {}) for info in infos])
                continue
            joined[key] = np.zeros((self.num_envs, *like.shape[1:]), like.dtype)
            if like.dtype == object:
                joined[key][:] = None
            for span, info in zip(self._spans, infos, strict=True):
                if key in info:
                    joined[key][span] = info[key]
        return joined


def _concatenate(batches: Sequence[Any]) -> Any:
    if isinstance(batches[0], dict):
        return {key: np.concatenate([batch[key] for batch in batches]) for key in batches[0]}
    return np.concatenate(batches)


def _make_group(
    arguments: dict[str, Any], num_envs: int, settings: dict[str, Any], span: slice
) -> Members:
    envs = [ShareScenarios(DisasterEnv(**arguments), num_envs, i) for i in range(num_envs)[span]]
    return Members(envs, **settings)


def _answer(group: Members, call: Call) -> Any:
    """The result of a call, or the error that it raises."""
    method, arguments, keywords = call
    try:
        return getattr(group, method)(*arguments, **keywords)
    except Exception as error:
        return error


def _serve(pipe: Any, callers_end: Any, make: Any) -> None:
    callers_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller handles Ctrl-C
    group = make()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_answer(group, pipe.recv()))
