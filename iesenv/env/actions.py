"""The operator's command, and its three views as Gymnasium actions."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from iesenv.case.network import Network
from iesenv.env.state import Phase, State
from iesenv.errors import InputError, suggest
from iesenv.rules.command import Command

CONTROLS = ("switching", "storage", "coupling", "repair", "hardening", "pickup")
_RATES = np.array([0.03, 0.06, 0.1, 0.15, 0.25, 0.35, 0.5, 0.7, 1])
STORAGE_LEVELS = np.array([np.nan, *-_RATES[:1:-1], 0, *_RATES])
COUPLING_LEVELS = np.array([np.nan, 0, 0.25, 0.5, 0.75, 1])


class View(ABC):
    """Translates between commands and actions. In every view, all zeros is the passive command."""

    space: spaces.Space[Any]

    def __init__(self, network: Network, controls: Iterable[str], sizes: Mapping[str, int]) -> None:
        self.network = network
        self.passive = Command.passive(network)
        for shared in vars(self.passive).values():
            shared.flags.writeable = False
        self._normally_closed = network.normally_closed[network.switches]
        #: Where each control lies in the flat action.
        self.layout: dict[str, slice] = {}
        self.size = 0
        for control in controls:
            if sizes[control]:
                self.layout[control] = slice(self.size, self.size + sizes[control])
                self.size += sizes[control]
        if not self.size:
            raise InputError(
                f"controls: case '{network.case.name}' has nothing for {list(controls)} to act "
                "on. Add a control that it has parts for."
            )

    @abstractmethod
    def decode(self, action: Any) -> Command:
        """The command in an action. Raises InputError if it is malformed."""

    @abstractmethod
    def encode(self, command: Command) -> Any:
        """The action that gives this command, or the nearest one."""

    def _switching(self, reversed_: np.ndarray) -> np.ndarray:
        """The wanted state of all branches, given the switches wanted out of their normal one."""
        wanted = self.network.normally_closed.copy()
        wanted[self.network.switches] = self._normally_closed ^ reversed_
        return wanted


def _numbers(action: Any, size: int, place: str = "action", within_one: bool = False) -> np.ndarray:
    try:
        values = np.array(action, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{place}: found {action!r:.60}. Give {size} numbers.") from None
    if values.shape != (size,):
        raise InputError(f"{place}: has shape {values.shape}. Give shape ({size},).")
    if np.abs(values).max() <= 1:
        return values
    if not np.isfinite(values).all():
        entry = np.flatnonzero(~np.isfinite(values))[0]
        raise InputError(f"{place}[{entry}]: is {values[entry]}. Give a finite number.")
    return values.clip(-1, 1) if within_one else values


class BoxView(View):
    """One vector in [-1, 1]. Each store and converter has a flag and then a set-point."""

    def __init__(self, network: Network, controls: Iterable[str]) -> None:
        case = network.case
        sizes = {
            "switching": len(network.switches),
            "storage": 2 * len(case.storages),
            "coupling": 2 * len(case.converters),
            "repair": len(network.assets),
            "hardening": len(case.branches),
            "pickup": len(case.loads),
        }
        super().__init__(network, controls, sizes)
        self.space = spaces.Box(-1, 1, (self.size,), np.float32)
        self._normal = np.where(self._normally_closed, 1.0, -1.0)

    def decode(self, action: Any) -> Command:
        values = _numbers(action, self.size, within_one=True)
        command = Command(**vars(self.passive))
        for control, place in self.layout.items():
            given = values[place]
            if control == "switching":
                given = self._switching(given * self._normal < 0)
            elif control in ("storage", "coupling"):
                least, pairs = -1.0 if control == "storage" else 0.0, given.reshape(-1, 2).tolist()
                given = np.array([max(share, least) if on > 0 else np.nan for on, share in pairs])
            elif control == "pickup":
                given = given >= 0
            setattr(command, control, given)
        return command

    def encode(self, command: Command) -> Any:
        action = np.zeros(self.size, dtype=np.float32)
        for control, place in self.layout.items():
            given = getattr(command, control)
            if control == "switching":
                action[place] = np.where(given[self.network.switches], 1, -1)
            elif control in ("storage", "coupling"):
                manual = ~np.isnan(given)
                action[place][::2] = 2 * manual - 1
                action[place][1::2][manual] = _round_up(given[manual].clip(-1, 1))
            else:
                action[place] = np.where(given, 1, -1) if control == "pickup" else given.clip(-1, 1)
        return action


def _round_up(shares: np.ndarray) -> np.ndarray:
    """To float32, upwards: a hair too little discharge, or too much charge, would shed load."""
    rounded = shares.astype(np.float32)
    return np.where(rounded < shares, np.nextafter(rounded, np.float32(1)), rounded)


class DictView(BoxView):
    """The box view cut into one entry for each control. A control left out is passive."""

    def __init__(self, network: Network, controls: Iterable[str]) -> None:
        super().__init__(network, controls)
        self.space = spaces.Dict(
            {
                control: spaces.Box(-1, 1, (place.stop - place.start,), np.float32)
                for control, place in self.layout.items()
            }
        )

    def decode(self, action: Any) -> Command:
        if not isinstance(action, Mapping):
            raise InputError(f"action: is no dict. Give one with the keys {list(self.layout)}.")
        flat = np.zeros(self.size)
        for control, given in action.items():
            if control not in self.layout:
                raise InputError(
                    f"action: unknown key '{control}'. {suggest(control, self.layout)}"
                )
            place = self.layout[control]
            flat[place] = _numbers(given, place.stop - place.start, f"action['{control}']")
        return super().decode(flat)

    def encode(self, command: Command) -> Any:
        flat = super().encode(command)
        return {control: flat[place] for control, place in self.layout.items()}


class DiscreteView(View):
    """One choice for each switch, store, converter, crew, branch to harden and load."""

    def __init__(self, network: Network, controls: Iterable[str], crews: int) -> None:
        case = network.case
        choices = {
            "switching": [2] * len(network.switches),
            "storage": [len(STORAGE_LEVELS)] * len(case.storages),
            "coupling": [len(COUPLING_LEVELS)] * len(case.converters),
            "repair": [len(network.assets) + 1] * min(crews, len(network.assets)),
            "hardening": [2] * len(case.branches),
            "pickup": [2] * len(case.loads),
        }
        super().__init__(network, controls, {name: len(n) for name, n in choices.items()})
        self.counts = np.array([n for control in self.layout for n in choices[control]])
        self.space = spaces.MultiDiscrete(self.counts)

    def decode(self, action: Any) -> Command:
        values = _numbers(action, self.size)
        picks = values.astype(np.intp)
        wrong = (picks != values) | (picks < 0) | (picks >= self.counts)
        if wrong.any():
            i = np.flatnonzero(wrong)[0]
            raise InputError(
                f"action[{i}]: is {values[i]:g}. "
                f"Give a whole number from 0 to {self.counts[i] - 1}."
            )
        command = Command(**vars(self.passive))
        for control, place in self.layout.items():
            given = picks[place]
            if control == "switching":
                command.switching = self._switching(given > 0)
            elif control == "storage":
                command.storage = STORAGE_LEVELS[given]
            elif control == "coupling":
                command.coupling = COUPLING_LEVELS[given]
            elif control == "repair":
                command.repair = command.repair.copy()
                command.repair_in_order(dict.fromkeys(a - 1 for a in given.tolist() if a))
            elif control == "hardening":
                command.hardening = given.astype(float)
            else:
                command.pickup = given == 0
        return command

    def encode(self, command: Command) -> Any:
        action = np.zeros(self.size, dtype=np.int64)
        for control, place in self.layout.items():
            given = getattr(command, control)
            if control == "switching":
                action[place] = (given != self.network.normally_closed)[self.network.switches]
            elif control in ("storage", "coupling"):
                levels = STORAGE_LEVELS if control == "storage" else COUPLING_LEVELS
                nearest = 1 + np.abs(np.nan_to_num(given)[:, None] - levels[1:]).argmin(axis=1)
                action[place] = np.where(np.isnan(given), 0, nearest)
            elif control == "repair":
                first = np.argsort(-given, kind="stable")[: place.stop - place.start]
                action[place] = np.where(given[first] > 0, first + 1, 0)
            else:
                action[place] = ~given if control == "pickup" else given > 0
        return action

    def masks(self, state: State, free_crews: int) -> np.ndarray:
        """One flat mask of the choices that can have an effect. Choice 0 is always allowed."""
        network, usable = self.network, state.usable
        masks = []
        for control, place in self.layout.items():
            mask = np.zeros((place.stop - place.start, self.counts[place.start]), dtype=bool)
            if control == "switching":
                mask[:, 1] = usable[network.branches][network.switches]
            elif control == "repair":
                mask[:free_crews, np.array(state.waiting, dtype=np.intp) + 1] = True
            elif control == "hardening":
                soft = ~state.hardened[[network.asset_index[b.id] for b in network.case.branches]]
                mask[:, 1] = soft & (state.phase == Phase.PREPARE and state.budget_left > 0)
            else:
                group = {"storage": network.storages, "coupling": network.converters}
                mask[:] = usable[group.get(control, network.loads), None]
            mask[:, 0] = True
            masks.append(mask.ravel())
        return np.concatenate(masks)


def make_view(name: str, network: Network, controls: Iterable[str], crews: int) -> View:
    """The view called `name`, over these controls."""
    if name == "discrete":
        return DiscreteView(network, controls, crews)
    if name not in ("box", "dict"):
        raise InputError(f"actions: unknown view '{name}'. Use 'box', 'discrete' or 'dict'.")
    return (BoxView if name == "box" else DictView)(network, controls)
