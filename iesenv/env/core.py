"""The Gymnasium environment."""

import copy
import pkgutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv import arguments
from iesenv.case import Case, load_case
from iesenv.engine import step
from iesenv.engine.bundles import ServedRecord
from iesenv.engine.dispatch import Dispatcher
from iesenv.env.forms import ACTIONS, OBSERVATIONS, action_form, observation_form, row_of
from iesenv.env.registry import as_released
from iesenv.env.state import Phase, State
from iesenv.errors import InputError
from iesenv.files import parse
from iesenv.hazards import Hazard, Scenario, load_hazard, load_scenario
from iesenv.hazards.base import checked_scenario
from iesenv.hazards.imagination import Knowledge
from iesenv.hazards.splits import SPLITS, Split
from iesenv.physics import Timeline, compile_period
from iesenv.physics.timeline import Changes
from iesenv.rules.bundles import Episode
from iesenv.rules.catalog import CONTROLS
from iesenv.rules.command import Command
from iesenv.rules.crews import free_crews

ENGINES = ("compiled", "highs")
#: What draws a state in each render mode. It is imported when it is first needed.
_RENDERERS = {"rgb_array": "iesenv.report.maps:picture", "ansi": "iesenv.report.text:describe"}
#: Training draws its scenarios' numbers below this: too many to repeat, and within 64 bits.
_TRAINING_SCENARIOS = 2**62
_NOT_RUNNING = "No episode is running. Call reset() first."


class DisasterEnv(gym.Env[Any, Any]):
    """Coupled energy networks through one disaster, an hour a step.

    `state` is what the operator knows. `scenario` and `timeline` hold the future too: they are for
    clairvoyant baselines, and an agent that reads them is not comparable.

    Args:
        case: A bundled case's name, a case file, a `Case`, or its data.
        hazard: A name, `module:Class`, a dict of `kind` and settings, or a `Hazard`.
        actions: The view of the actions: "box", "discrete", "dict" or "guided".
        controls: What the agent sets. The rest is automatic. By default, all that the case offers.
        split: "train", "validation" or "test".
        render_mode: "rgb_array" or "ansi".
        engine: "compiled" dispatches with our own simplex, checks its answer, and asks HiGHS only
            if that fails. "highs" always asks HiGHS.
        observations: "flat", "graph", "raw-graph" or "summary".
        corrected: Whether `iegs-13-6` means the corrected case under the `blackout` hazard too,
            rather than the data that Restore13-v0 was released with.

    Example:
        >>> env = DisasterEnv("ries-33-20-32", "earthquake")
        >>> observation, info = env.reset(seed=0)
        >>> env.step(np.zeros(env.action_space.shape))[4]["cost"]
        0.0
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 4}  # noqa: RUF012
    state: State

    def __init__(
        self,
        case: str | Path | Case | dict[str, Any] = "ries-33-20-32",
        hazard: str | dict[str, Any] | Hazard = "windstorm",
        actions: str = "box",
        controls: Sequence[str] | None = None,
        split: str = "train",
        render_mode: str | None = None,
        engine: str = "compiled",
        observations: str = "flat",
        corrected: bool = False,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode: unknown '{render_mode}'. Use 'rgb_array' or 'ansi'.")
        arguments.choice("engine", engine, ENGINES)
        arguments.choice("actions", actions, ACTIONS)
        arguments.choice("observations", observations, OBSERVATIONS)
        arguments.choice("split", split, SPLITS)
        corrected = arguments.flag("corrected", corrected)
        self.render_mode = render_mode
        self.engine = engine
        self.hazard = load_hazard(hazard)
        case = case if corrected else as_released(case, self.hazard.data())
        case = parse(Case, case, "case") if isinstance(case, dict) else load_case(case)
        self.period = compile_period(case)
        self.network = self.period.network
        self.case = self.network.case  # the same, but read-only
        self.split = Split(split, self.network, self.hazard)
        self.dispatcher = Dispatcher(self.period)
        self.system = self.dispatcher.system
        self.topology = self.dispatcher.topology
        self.builder = self.system.builder
        self.observer = self.system.observer
        self.controls = self._check_controls(controls)
        self.view = action_form(actions, self.system, self.controls, self.hazard)
        #: Turns rows of flat observations into the form that was asked for, unless that is flat.
        self.present: Any = observation_form(
            observations, self.system, self.controls, self.hazard, self.view
        )
        self.action_space = self.view.space
        self.observation_space = (self.present or self.observer).space
        #: Of the flat observation.
        self.observation_names = list(self.observer.names)
        self.observation_layout = dict(self.observer.layout)
        #: The reward is minus the cost over this: the cost of one hour without any supply at peak.
        self.cost_scale = self.system.cost_scale
        left_out: set[str] = set()
        for rule in self.system.rules:
            if not (rule.always_reports or rule.name in self.controls):
                left_out.update(rule.reported())
        #: The key, the place in an episode's report and the type of each array of `info`.
        self.info_arrays = [
            (key, self.system.told[key], blank.dtype)
            for key, blank in self.system.blanks.items()
            if key not in left_out
        ]
        self._number = -1
        self._started = False

    def __setattr__(self, name: str, value: Any) -> None:
        # Compiled code reads a state by the sizes of this case.
        if name == "state" and not (isinstance(value, State) and value.is_of(self.system)):
            raise arguments.wrong("state", value, "the state of an environment of the same case")
        super().__setattr__(name, value)

    @property
    def by_simplex(self) -> bool:
        """Whether a step tries the compiled simplex first."""
        return self.engine == "compiled" and self.system.suits_simplex

    def _check_controls(self, controls: Sequence[str] | None) -> tuple[str, ...]:
        if controls is None:
            return tuple(rule.name for rule in self.system.rules if rule.offered(self.hazard))
        if isinstance(controls, str):
            controls = controls.split(",")
        chosen = arguments.texts("controls", controls, "a list of names, such as ['repair']")
        for name in chosen:
            arguments.choice("controls", name, CONTROLS)
        return tuple(control for control in CONTROLS if control in chosen)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start scenario number `seed` of the split, or the one in `options["scenario"]`.

        Without a seed, training draws a scenario at random and the other splits take the next.
        """
        if seed is not None:
            seed = arguments.count("seed", seed, 0)
        scenario = None if options is None else self._scenario_in(options)
        super().reset(seed=seed)
        if scenario is None:
            if seed is None and self.split.name == "train":
                seed = int(self.np_random.integers(_TRAINING_SCENARIOS))
            self._number = self._number + 1 if seed is None else seed
            scenario = self.split[self._number]
        self._follow(scenario)
        self.state = State(self.system.episode(scenario, self.tables))
        self._started = True
        self.dispatcher.forget()
        episode = self.state.episode()
        self.complete(step.enter(self.system.constants, episode))
        episode.report[self.system.told["phase"]] = episode.phase
        return self.observe(), self._info(episode)

    def _scenario_in(self, options: Any) -> Scenario | None:
        """The scenario that a reset's options ask for, if any."""
        arguments.instance("options", options, Mapping, "a dict, such as {'scenario': FILE}")
        for key in options:
            if key != "scenario":
                raise InputError(f"options: unknown key '{key}'. The only option is 'scenario'.")
        given = options.get("scenario")
        if isinstance(given, str):
            given = self.hazard.named(self.network).get(given, given)
        return None if given is None else load_scenario(given, self.network)

    def _follow(self, scenario: Scenario) -> None:
        """Take this scenario's demand, supply and prices."""
        changes = self.builder.changes(
            scenario.horizon, scenario.start_hour, scenario.event_start, scenario.factors
        )
        self.scenario = scenario
        self.tables = self.system.tables(scenario, changes)
        # The timeline is made when it is first asked for, by this environment or by a fork.
        self._timeline: list[Timeline] = []

    @property
    def timeline(self) -> Timeline:
        """The actual demand, supply and prices of every step. To change it, assign another."""
        self._check_started()
        if not self._timeline:
            self._timeline.append(self.system.timeline(self.tables))
        return self._timeline[0]

    @timeline.setter
    def timeline(self, timeline: Timeline) -> None:
        self._check_started()
        arguments.instance("timeline", timeline, Timeline, "a Timeline, as builder.build returns")
        timeline.check(self.period, self.scenario.horizon)
        self.tables = self.system.tables(self.scenario, Changes.of(timeline))
        self._timeline = [timeline]

    def raise_values(self, shares: np.ndarray) -> None:
        """Raise each load's value by a share of itself, for the rest of this episode."""
        tables = self.tables.copy()
        tables.cost[:, : len(shares)] *= 1 + shares  # the loads come first
        tables.constant += tables.demand @ (shares * self.builder.value)
        tables.lock()
        self.tables = tables
        self._timeline = []

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Apply an action for one hour."""
        info = self.apply(self.decode(action))
        terminated = self.state.episode().t == self.scenario.horizon
        return self.observe(), -info["cost"] / self.cost_scale, terminated, False, info

    def decode(self, action: Any) -> Command:
        """The command that an action stands for now. Raises InputError if it is malformed."""
        if not self.view.needs_observation:
            return self.view.decode(action)
        self.running()
        return self.view.decode(action, self.flat_observation())

    def apply(self, command: Command) -> dict[str, Any]:
        """Carry out a command, with every control whatever the view, and return the step's info."""
        episode = self._commanded(command)
        if self.by_simplex:
            outcome = step.carry_out(self.system.constants, self.tables, episode)
        else:
            outcome = step.NEEDS_HIGHS
        self.complete(outcome)
        return self._info(episode)

    def hold(self, command: Command, least: int) -> np.ndarray:
        """Repeat a command up to step `least`, and on until all is repaired or the episode ends.

        Returns the MW served, by step and load.
        """
        episode = self._commanded(command)
        horizon = self.scenario.horizon
        first = episode.t
        record = ServedRecord(served=np.zeros((horizon, len(episode.served))))
        while episode.t < horizon and (episode.t < least or episode.phase != Phase.RECOVERED):
            if self.by_simplex:
                outcome = step.carry_on(self.system.constants, self.tables, episode, record, least)
            else:
                outcome = step.NEEDS_HIGHS
            self.complete(outcome)
            record.served[episode.t - 1] = episode.served
        return record.served[first : episode.t]

    def _commanded(self, command: Command) -> Episode:
        """The running episode with this command in it. A control that is None is passive."""
        episode = self.running()
        if not isinstance(command, Command):
            raise arguments.wrong("command", command, "a Command. For an action, call step()")
        for name in self.system.controls_with_entries:
            wanted = getattr(command, name)
            held = getattr(episode.command, name)
            try:
                held[:] = getattr(self.view.passive, name) if wanted is None else wanted
            except (TypeError, ValueError):
                raise arguments.wrong(f"command.{name}", wanted, f"{len(held)} numbers") from None
        if not (self.case.whole_loads or "pickup" in self.controls):
            episode.command.pickup[:] = True
        return episode

    def running(self) -> Episode:
        """The compiled episode, which is about to take a step."""
        self._check_started()
        episode = self.state.episode(stepping=True)
        if episode.t >= min(self.scenario.horizon, len(self.tables.constant)):
            raise gym.error.ResetNeeded(_NOT_RUNNING)
        return episode

    def _check_started(self) -> None:
        if not self._started:
            raise gym.error.ResetNeeded(_NOT_RUNNING)

    def complete(self, outcome: int) -> None:
        """Do what the compiled step has left undone: a dispatch by HiGHS, and a hazard's answer."""
        if outcome == step.DONE:
            return
        constants = self.system.constants
        episode = self.state.episode(stepping=True)
        if outcome == step.NEEDS_HIGHS:
            self.dispatcher.settle_episode(episode, self.timeline)
            episode.steps_by_highs += 1
            outcome = step.conclude(constants, self.tables, episode)
            if self.engine == "highs" and not (self.case.drop_hours or self.case.notice):
                self._add_up_as_released(episode)
        if outcome == step.NEEDS_ATTACK:
            hardened = [self.network.ids[part] for part in self.network.assets[episode.hardened]]
            answer = self.hazard.respond(self.network, self.scenario, hardened)
            self.scenario = checked_scenario(self.hazard, answer, self.network)
            self.system.foresee(episode, self.scenario)
            episode.adaptive = False
            step.enter(constants, episode)

    def _add_up_as_released(self, episode: Episode) -> None:
        """NumPy adds in another order than the compiled step, which shows in the last bit."""
        told = self.system.told
        t = episode.t - 1
        if episode.report[told["cost"]].any():
            episode.report[told["cost"]] = (
                self.timeline.cost[t].dot(episode.x) + self.timeline.constant[t]
            )
        episode.report[told["served_mwh"]] = episode.served.dot(self.system.by_carrier)

    def _info(self, episode: Episode) -> dict[str, Any]:
        """What happened in the step. After a reset it has the same keys, and zeros."""
        report = episode.report
        info: dict[str, Any] = {"cost": report.item(0), "phase": int(report.item(1))}
        for key, place, kind in self.info_arrays:
            info[key] = report[place].astype(kind)
        return info

    @property
    def free_crews(self) -> int:
        """The crews that can start a job in this step."""
        self._check_started()
        return int(free_crews(self.state.episode()))

    @property
    def served_share(self) -> np.ndarray:
        """The share of each load's demand that was served in the last step."""
        self._check_started()
        demand = self.tables.demand[max(self.state.t - 1, 0)]
        return np.divide(self.state.served, demand, out=np.ones(len(demand)), where=demand > 0)

    def seen_errors(self, unseen: np.ndarray | float = 1.0) -> np.ndarray:
        """Actual over forecast MW of each load and then each source, as this step shows them.

        Where the forecast is zero nothing can be seen, and the entry is `unseen`.
        """
        self._check_started()
        errors = self._errors_so_far()[-1]
        try:
            filling = np.broadcast_to(np.asarray(unseen, dtype=float), errors.shape)
        except (TypeError, ValueError):
            raise arguments.wrong("unseen", unseen, f"one number, or {len(errors)}") from None
        return np.where(np.isnan(errors), filling, errors)

    def _errors_so_far(self) -> np.ndarray:
        """The same with one row for each step up to this one, and NaN where nothing was seen."""
        count = min(self.state.t + 1, self.scenario.horizon)
        expected = self.builder.changes(count, self.scenario.start_hour)
        forecast = np.hstack([expected.demand, expected.available])
        actual = np.hstack([self.tables.demand[:count], self.tables.available[:count]])
        shown = np.minimum(actual, self.observer.full_scale)
        return np.divide(shown, forecast, out=np.full(shown.shape, np.nan), where=forecast > 0)

    def observe(self) -> Any:
        """The observation of the present state."""
        flat = self.flat_observation()
        return row_of(self.present(flat[None]), 0) if self.present else flat

    def flat_observation(self) -> np.ndarray:
        """The same as one vector, from which every other form is worked out."""
        self._check_started()
        episode = self.state.episode()
        horizon = len(self.tables.constant)
        if episode.t > horizon:
            raise arguments.wrong("state.t", episode.t, f"a step from 0 to {horizon}")
        step.observe(self.system.constants, self.tables, episode)
        return episode.observation.copy()

    def action_masks(self) -> np.ndarray:
        """The choices that can have an effect, flat as MaskablePPO wants them."""
        self._check_started()
        if self.view.needs_observation:
            self.flat_observation()
        return self.view.masks([self.state.episode()])[0]

    def fork(self) -> "DisasterEnv":
        """An independent copy that continues identically. Faster than `copy.deepcopy`."""
        self._check_started()
        twin = copy.copy(self)
        twin.dispatcher = copy.copy(self.dispatcher)
        twin.state = copy.copy(self.state)
        twin._np_random = copy.deepcopy(self._np_random)
        return twin

    def imagine(self, seed: int | None = None) -> "DisasterEnv":
        """A fork whose future is drawn from what the operator knows, to look ahead fairly.

        Args:
            seed: Which future. Two episodes that look the same so far give the same for one seed.

        Returns:
            An environment in the present state, whose `scenario` may be read and planned on.

        Example:
            >>> env = DisasterEnv()
            >>> _ = env.reset(seed=0)
            >>> env.imagine(seed=1).scenario == env.scenario
            False
        """
        if seed is not None:
            seed = arguments.count("seed", seed, 0)
        twin = self.fork()
        known = self._knowledge()
        # A stream that no split draws from, so that no seed imagines the true scenario.
        twin.np_random = np.random.default_rng(None if seed is None else [len(SPLITS), seed])
        hazard = self.hazard.for_split(self.split.name)
        future = hazard.imagine(self.network, known, twin.np_random)
        twin._follow(checked_scenario(hazard, future, self.network))
        self.system.foresee(twin.state.episode(), twin.scenario)
        return twin

    def _knowledge(self) -> Knowledge:
        """All that the operator knows now."""
        scenario = self.scenario
        state = self.state
        names = list(self.network.asset_index)
        issued = [update for update in scenario.updates if update.step <= state.t]
        out = [*state.jobs, *state.waiting]
        broken = [asset for asset in out if asset not in self.network.relit]
        return Knowledge(
            given=scenario.model_dump(include=set(Knowledge.GIVEN)) | {"updates": issued},
            t=state.t,
            phase=state.phase,
            damage={names[asset]: state.repair_steps.get(asset) for asset in broken},
            hardened=[names[asset] for asset in np.flatnonzero(state.hardened)],
            errors=self._errors_so_far(),
        )

    def render(self) -> Any:
        """The networks now: an RGB image or text, as `render_mode` says."""
        if self.render_mode not in _RENDERERS:
            return None
        self._check_started()
        draw = pkgutil.resolve_name(_RENDERERS[self.render_mode])
        return draw(self.network, self.state, self.served_share)


def unwrap(env: gym.Env[Any, Any]) -> DisasterEnv:
    """The iesenv environment inside any wrappers."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, DisasterEnv):
        raise InputError(f"env: {env!r:.60} is no iesenv environment. Make one with gym.make.")
    return inner
