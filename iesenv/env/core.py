"""The Gymnasium environment."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from iesenv.case import CARRIERS, Case, load_case
from iesenv.engine.dispatch import Dispatcher
from iesenv.env.actions import CONTROLS, Command, DiscreteView, make_view
from iesenv.env.observation import Observer
from iesenv.env.state import Phase, State
from iesenv.errors import InputError, suggest
from iesenv.files import parse
from iesenv.hazards import Hazard, Scenario, load_hazard, load_scenario
from iesenv.hazards.splits import Split
from iesenv.physics import TimelineBuilder, compile_period


class DisasterEnv(gym.Env[np.ndarray, Any]):
    """Coupled energy networks through one disaster, an hour a step.

    `state` is what the operator knows. `scenario` and `timeline` hold the future too: they are for
    clairvoyant baselines, and an agent that reads them is not comparable.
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
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode: unknown '{render_mode}'. Use 'rgb_array' or 'ansi'.")
        self.render_mode = render_mode
        self.case = parse(Case, case, "case") if isinstance(case, dict) else load_case(case)
        self.hazard = load_hazard(hazard)
        self.period = compile_period(self.case)
        self.network = network = self.period.network
        self.split = Split(split, network, self.hazard)
        self.controls = self._check_controls(controls)
        self.view = make_view(actions, network, self.controls, self.hazard.crews)
        self.dispatcher = Dispatcher(self.period)
        self.topology = self.dispatcher.topology
        self.builder = TimelineBuilder(self.period)
        self.observer = Observer(self.builder)
        self.action_space, self.observation_space = self.view.space, self.observer.space
        self.observation_names = self.observer.names
        self.observation_layout = self.observer.layout
        #: The reward is minus the cost over this: the cost of one hour without any supply at peak.
        self.cost_scale = float(self.builder.value @ [x.peak_mw for x in self.case.loads]) or 1.0
        self._by_carrier = np.eye(len(CARRIERS))[network.carrier[network.loads]]
        solved, case = self.dispatcher, self.case
        powers, capacities = (
            [s.power_mw for s in case.storages],
            [c.capacity_mw for c in case.converters],
        )
        self._stores = list(zip(powers, solved.charge, solved.discharge, strict=True))
        self._converters = list(zip(capacities, solved.throughput, strict=True))
        self._number = -1
        self._started = False

    def _check_controls(self, controls: Sequence[str] | None) -> tuple[str, ...]:
        if controls is None:
            optional = {"hardening": self.hazard.hardening_budget, "pickup": self.case.whole_loads}
            return tuple(control for control in CONTROLS if optional.get(control, True))
        chosen = controls.split(",") if isinstance(controls, str) else list(controls)
        for name in chosen:
            if name not in CONTROLS:
                raise InputError(f"controls: unknown '{name}'. {suggest(name, CONTROLS)}")
        return tuple(control for control in CONTROLS if control in chosen)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start scenario number `seed` of the split, or the one in `options["scenario"]`.

        Without a seed, training draws a scenario at random and the other splits take the next.
        """
        for key in (options or {}).keys() - {"scenario"}:
            raise InputError(f"options: unknown key '{key}'. The only option is 'scenario'.")
        given = (options or {}).get("scenario")
        if isinstance(given, str):
            given = self.hazard.named(self.network).get(given, given)
        scenario = None if given is None else load_scenario(given, self.network)
        super().reset(seed=seed)
        if scenario is None:
            if seed is None and self.split.name == "train":
                seed = int(self.np_random.integers(2**62))
            self._number = self._number + 1 if seed is None else seed
            scenario = self.split[self._number]
        self._begin(scenario)
        return self.observe(), self._info(0.0, None)

    def _begin(self, scenario: Scenario) -> None:
        network, dispatcher = self.network, self.dispatcher
        self._foresee(scenario)
        self.timeline = self.builder.build(
            scenario.horizon, scenario.start_hour, scenario.event_start, scenario.factors
        )
        self._demand = self.timeline.demand @ self._by_carrier
        self.observer.start(scenario, self.timeline)
        dispatcher.forget()
        usable = np.ones(len(network.parts), dtype=bool)
        layout = self.topology.resolve(usable & (not scenario.blackout), network.normally_closed)
        self.state = State(
            t=0,
            phase=Phase.PREPARE,
            stored=np.array([store.initial_mwh for store in self.case.storages]),
            damaged=np.zeros(len(network.assets), dtype=bool),
            hardened=np.zeros(len(network.assets), dtype=bool),
            budget_left=scenario.hardening_budget,
            usable=usable,
            layout=layout,
            x=(self.period.lower + self.period.upper) / 2 * (self.period.family != "throughput"),
            served=self.timeline.demand[0] * (not scenario.blackout),
        )
        self._started = True
        self._enter_step()

    def _foresee(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._failures: dict[int, list[int]] = {}
        self._durations: dict[int, int] = {}
        for damage in scenario.damage:
            asset = self.network.asset_index[damage.part]
            self._failures.setdefault(damage.step, []).append(asset)
            self._durations[asset] = damage.repair_steps

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Apply an action for one hour."""
        info = self.apply(self.view.decode(action))
        terminated = self.state.t == self.scenario.horizon
        return self.observe(), -info["cost"] / self.cost_scale, terminated, False, info

    def apply(self, command: Command) -> dict[str, Any]:
        """Carry out a command, with every control whatever the view, and return the step's info."""
        if not self._started or self.state.t == self.scenario.horizon:
            raise gym.error.ResetNeeded("No episode is running. Call reset() first.")
        state, timeline, t = self.state, self.timeline, self.state.t
        pickup = command.pickup if self.case.whole_loads or "pickup" in self.controls else None
        switches = state.usable, command.switching, state.layout.live
        set_points = state.stored, command.storage, command.coupling, pickup
        layout, x = self.dispatcher.settle(timeline, t, *switches, *set_points)
        state.layout, state.x, state.stored = layout, x, x[self.dispatcher.stored]
        state.served = x[self.dispatcher.draw] * timeline.delivered[t]
        if state.budget_left and state.phase == Phase.PREPARE:
            self._harden(command.hardening)
        if state.waiting and (free := self.free_crews):
            for asset in sorted(state.waiting, key=lambda a: -command.repair[a])[:free]:
                state.waiting.remove(asset)
                state.jobs[asset] = t + state.repair_steps[asset]
        cost = float(timeline.cost[t].dot(x) + timeline.constant[t])
        info = self._info(cost if abs(cost) > 1e-9 * self.cost_scale else 0.0, command)
        state.t += 1
        self._enter_step()
        return info

    def _harden(self, wanted: np.ndarray) -> None:
        state = self.state
        for b in sorted(np.flatnonzero(wanted > 0).tolist(), key=lambda b: -wanted[b]):
            branch = self.case.branches[b]
            asset = self.network.asset_index[branch.id]
            price = branch.hardening_cost if self.scenario.budget_by_cost else 1.0
            if not state.hardened[asset] and price <= state.budget_left + 1e-9:
                state.hardened[asset] = True
                state.budget_left = max(state.budget_left - price, 0.0)

    def _enter_step(self) -> None:
        """Finish the repairs, and inflict and assess the damage, that are due at this step."""
        state, scenario, t = self.state, self.scenario, self.state.t
        if scenario.adaptive and t == scenario.event_start:
            hardened = [self.network.ids[part] for part in self.network.assets[state.hardened]]
            self._foresee(self.hazard.respond(self.network, scenario, hardened))
        mended = [asset for asset, done in state.jobs.items() if done == t]
        struck = [asset for asset in self._failures.get(t, ()) if not state.hardened[asset]]
        if mended or struck:
            for asset in mended:
                del state.jobs[asset], state.repair_steps[asset]
            state.waiting += struck
            state.damaged[mended], state.damaged[struck] = False, True
            state.usable = self.network.usable(state.damaged)
        if t >= scenario.restore_start:
            state.repair_steps.update((a, self._durations[a]) for a in state.waiting)
            state.phase = Phase.RESTORE if state.repair_steps else Phase.RECOVERED
        elif t >= scenario.event_start:
            state.phase = Phase.EVENT if t < scenario.event_end else Phase.DEGRADED

    def _info(self, cost: float, command: Command | None) -> dict[str, Any]:
        """What happened in the step. After a reset it has the same keys, and zeros."""
        state, network = self.state, self.network
        if command is None:
            blank = self._info(cost, self.view.passive)
            return {key: np.zeros_like(v) if np.ndim(v) else v for key, v in blank.items()}
        x = state.x
        storage, coupling = np.zeros(len(self._stores)), np.zeros(len(self._converters))
        for k, share in enumerate(command.storage.tolist()):
            if share == share:
                power, charge, discharge = self._stores[k]
                storage[k] = abs(share * power - x[discharge] + x[charge])
        for k, share in enumerate(command.coupling.tolist()):
            if share == share:
                capacity, throughput = self._converters[k]
                coupling[k] = share * capacity - x[throughput]
        info = {
            "cost": cost,
            "phase": int(state.phase),
            "demand_mwh": self._demand[state.t].copy(),
            "served_mwh": state.served.dot(self._by_carrier),
            "refused_switching": (command.switching > state.layout.active[network.branches])[
                network.switches
            ],
            "clipped_storage_mw": storage,
            "clipped_coupling_mw": coupling,
        }
        if "hardening" in self.controls:
            first = network.assets.searchsorted(network.branches.start)
            hardened = state.hardened[first : first + len(command.hardening)]
            info["refused_hardening"] = (command.hardening > 0) > hardened
        if "pickup" in self.controls:
            slack = 1e-6 * self.period.units.mw
            info["dropped"] = command.pickup & (
                state.served < self.timeline.demand[state.t] - slack
            )
        return info

    @property
    def free_crews(self) -> int:
        """The crews that can start a job in this step."""
        return (
            self.scenario.crews - len(self.state.jobs) if self.state.phase >= Phase.RESTORE else 0
        )

    @property
    def served_share(self) -> np.ndarray:
        """The share of each load's demand that was served in the last step."""
        demand = self.timeline.demand[max(self.state.t - 1, 0)]
        return np.divide(self.state.served, demand, out=np.ones(len(demand)), where=demand > 0)

    def seen_errors(self) -> np.ndarray:
        """Actual over forecast MW of each load and then each source, as this step shows them.

        Where the forecast is zero nothing can be seen, and the entry is 1.
        """
        t = min(self.state.t, self.scenario.horizon - 1)
        expected = self.builder.build(1, self.scenario.start_hour + t)
        forecast = np.append(expected.demand, expected.available)
        actual = np.append(self.timeline.demand[t], self.timeline.available[t])
        shown = np.minimum(actual, self.observer.full_scale)
        return np.divide(shown, forecast, out=np.ones(len(forecast)), where=forecast > 0)

    def observe(self) -> np.ndarray:
        """The observation of the present state."""
        return self.observer.observe(self.state, self.free_crews)

    def action_masks(self) -> np.ndarray:
        """The discrete view's choices that can have an effect, flat as MaskablePPO wants them."""
        if not isinstance(self.view, DiscreteView):
            raise InputError("Only the discrete view has masks. Pass actions='discrete'.")
        return self.view.masks(self.state, self.free_crews)

    def fork(self) -> "DisasterEnv":
        """An independent copy that continues identically. Faster than `copy.deepcopy`."""
        if not self._started:
            raise gym.error.ResetNeeded("No episode is running. Call reset() first.")
        twin = copy.copy(self)
        twin.dispatcher, twin.observer = copy.copy(self.dispatcher), copy.copy(self.observer)
        twin.state, twin._np_random = copy.deepcopy((self.state, self._np_random))
        return twin

    def render(self) -> Any:
        """The networks now: an RGB image or text, as `render_mode` says."""
        if self.render_mode == "ansi":
            from iesenv.report.text import describe

            return describe(self.network, self.state, self.served_share)
        if self.render_mode == "rgb_array":
            from iesenv.report.maps import picture

            return picture(self.network, self.state, self.served_share)
        return None


def unwrap(env: gym.Env[Any, Any]) -> DisasterEnv:
    """The iesenv environment inside any wrappers."""
    if not isinstance(inner := getattr(env, "unwrapped", None), DisasterEnv):
        raise InputError(f"env: {env!r:.60} is no iesenv environment. Make one with gym.make.")
    return inner
