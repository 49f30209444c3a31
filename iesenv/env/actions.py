"""The operator's command as a Gymnasium action, in the box, dict and discrete views."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from iesenv.case.network import Network
from iesenv.compiled import address
from iesenv.engine import step
from iesenv.engine.bundles import MaskBatch, ViewArrays
from iesenv.engine.observation import consecutive
from iesenv.engine.system import System, system_of
from iesenv.errors import InputError, suggest
from iesenv.physics import compile_period
from iesenv.read_only import read_only
from iesenv.rules.bundles import Episode
from iesenv.rules.catalog import CONTROLS
from iesenv.rules.command import Command
from iesenv.rules.coupling import LEVELS as COUPLING_LEVELS
from iesenv.rules.storage import LEVELS as STORAGE_LEVELS

__all__ = ["CONTROLS", "COUPLING_LEVELS", "STORAGE_LEVELS", "Command", "View", "make_view"]


class View:
    """Translates between commands and actions. In every view, all zeros is the passive command.

    `shapes` gives each rule's entries in an action, and the choices of each, or 0 for a number.
    `kept` names the entries that an action has of some rules. Their others stay passive.
    """

    space: spaces.Space[Any]
    #: Whether what an action does depends on the observation.
    needs_observation = False

    def __init__(
        self,
        system: System,
        controls: Iterable[str],
        shapes: Mapping[str, tuple[int, int]],
        kept: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        #: By rule, which of its entries an action has.
        self.kept = {name: np.arange(shape[0]) for name, shape in shapes.items()} | dict(kept or {})
        self.system = system
        self.network = system.period.network
        self.passive = Command.passive(self.network)
        read_only(vars(self.passive))
        #: Where each control lies in the flat action.
        sizes = {name: len(self.kept[name]) for name in controls}
        self.layout = consecutive({name: size for name, size in sizes.items() if size})
        if not self.layout:
            raise InputError(
                f"controls: case '{self.network.case.name}' has nothing for {list(controls)} to "
                "act on. Add a control that it has parts for."
            )
        self._rules = [
            (rule, self.layout[rule.name]) for rule in system.rules if rule.name in self.layout
        ]
        #: The number of choices of each entry, and of entries.
        self.counts = np.concatenate(
            [np.full(*shapes[name])[self.kept[name]] for name in self.layout]
        )
        self.size = len(self.counts)
        masks = consecutive({name: int(self.counts[at].sum()) for name, at in self.layout.items()})
        places = [system.box[name].start + self.kept[name] for name in self.layout]
        #: The same for the compiled step.
        self.arrays = ViewArrays(
            discrete=bool(self.counts.any()),
            entries=np.array([shapes[name][0] for name in CONTROLS]),
            place=np.concatenate(places),
            masks=np.array([masks.get(name, slice(0)).indices(2**62)[:2] for name in CONTROLS]),
            first_choices=self.counts.cumsum() - self.counts,
        )
        read_only([self.arrays, self.counts])

    def flat(self, action: Any, rows: int | None = None) -> np.ndarray:
        """An action, or so many of them, as numbers. Raises InputError if it is malformed."""
        return _numbers(action, self.size, rows)

    def lowered(self, actions: Any, observations: np.ndarray) -> np.ndarray:
        """One action for each of some flat observations, as the compiled step reads them."""
        return self.flat(actions, len(observations))

    def decode(self, action: Any, observation: np.ndarray | None = None) -> Command:
        """The command in an action. Only the guided view needs the flat observation."""
        found = self.system.command.copy()
        given, *controls = found.unpack(("given", *CONTROLS))
        given[: self.size] = self.flat(action)
        step.decode(self.system.constants, self.arrays, found)
        return Command(*controls)

    def masks(self, episodes: Sequence[Episode]) -> np.ndarray:
        """For each episode, one flat mask of the discrete choices that can have an effect."""
        if not self.arrays.discrete:
            raise InputError(
                "Only the discrete and guided views have masks. Pass actions='discrete'."
            )
        allowed = np.zeros((len(episodes), self.counts.sum()), dtype=bool)
        batch = MaskBatch(episodes=np.array([address(e) for e in episodes]), allowed=allowed)
        step.mask_many(self.system.constants, self.arrays, episodes[0], batch)
        return batch.allowed

    def encode(self, command: Command) -> Any:
        """The action that gives this command, or the nearest one."""
        discrete = self.arrays.discrete
        action = np.zeros(self.size, dtype=np.int64 if discrete else np.float32)
        for rule, at in self._rules:
            wanted = getattr(command, rule.name)
            if wanted is None:
                continue
            if discrete:
                action[at] = rule.to_choices(wanted, at.stop - at.start)
            else:
                action[at] = rule.to_box(wanted)[self.kept[rule.name]]
        return action


def _numbers(action: Any, size: int, rows: int | None, place: str = "action") -> np.ndarray:
    try:
        values = np.array(action, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{place}: found {action!r:.60}. Give {size} numbers.") from None
    shape = (size,) if rows is None else (rows, size)
    if values.shape != shape:
        raise InputError(f"{place}: has shape {values.shape}. Give shape {shape}.")
    if np.count_nonzero(np.isfinite(values)) < values.size:  # which is quicker than `all`
        entry = np.argwhere(~np.isfinite(values))[0].tolist()
        raise InputError(f"{_at(place, entry)}: is {values[*entry]}. Give a finite number.")
    return values


def _at(place: str, entry: list[int]) -> str:
    """The name of an entry of one action, or of one of a vector environment's actions."""
    return "".join(f"member {member}: " for member in entry[:-1]) + f"{place}[{entry[-1]}]"


class BoxView(View):
    """One vector in [-1, 1]. Values beyond that are clipped."""

    def __init__(
        self, system: System, controls: Iterable[str], repairable: np.ndarray | None = None
    ) -> None:
        shapes = {name: (at.stop - at.start, 0) for name, at in system.box.items()}
        kept = None if repairable is None else {"repair": repairable}
        super().__init__(system, controls, shapes, kept)
        self.space = spaces.Box(-1, 1, (self.size,), np.float32)


class DictView(BoxView):
    """The box view cut into one entry for each control. A control left out is passive."""

    def __init__(
        self, system: System, controls: Iterable[str], repairable: np.ndarray | None = None
    ) -> None:
        super().__init__(system, controls, repairable)
        self.space = spaces.Dict(
            {
                control: spaces.Box(-1, 1, (place.stop - place.start,), np.float32)
                for control, place in self.layout.items()
            }
        )

    def flat(self, action: Any, rows: int | None = None) -> np.ndarray:
        if not isinstance(action, Mapping):
            raise InputError(f"action: is no dict. Give one with the keys {list(self.layout)}.")
        flat = np.zeros(self.size if rows is None else (rows, self.size))
        for control, given in action.items():
            if control not in self.layout:
                raise InputError(
                    f"action: unknown key '{control}'. {suggest(control, self.layout)}"
                )
            at = self.layout[control]
            flat[..., at] = _numbers(given, at.stop - at.start, rows, f"action['{control}']")
        return flat

    def encode(self, command: Command) -> Any:
        flat = super().encode(command)
        return {control: flat[place] for control, place in self.layout.items()}


class DiscreteView(View):
    """One choice for each switch, store, converter, crew, branch to harden and load."""

    def __init__(self, system: System, controls: Iterable[str], crews: int) -> None:
        super().__init__(
            system, controls, {rule.name: rule.choices(crews) for rule in system.rules}
        )
        self.space = spaces.MultiDiscrete(self.counts)

    def flat(self, action: Any, rows: int | None = None) -> np.ndarray:
        return whole_numbers(super().flat(action, rows), self.counts)


def whole_numbers(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """These values, if each is one of its entry's choices. Raises InputError otherwise."""
    wrong = (values != values.round()) | (values < 0) | (values >= counts)
    if wrong.any():
        entry = np.argwhere(wrong)[0].tolist()
        raise InputError(
            f"{_at('action', entry)}: is {values[*entry]:g}. "
            f"Give a whole number from 0 to {counts[entry[-1]] - 1}."
        )
    return values


def make_view(
    name: str,
    network: Network,
    controls: Iterable[str],
    crews: int,
    repairable: np.ndarray | None = None,
) -> View:
    """The view called `name`, over these controls. For `repairable`, see `Hazard`."""
    system = system_of(compile_period(network.case))
    if name == "discrete":
        return DiscreteView(system, controls, crews)
    if name == "box":
        return BoxView(system, controls, repairable)
    if name == "dict":
        return DictView(system, controls, repairable)
    raise InputError(f"actions: unknown view '{name}'. Use 'box', 'discrete', 'dict' or 'guided'.")
