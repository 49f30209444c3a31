"""What every rule provides. To add one, subclass `Rule` and list it in `catalog.py`."""

import difflib
from abc import ABC, abstractmethod
from enum import IntEnum
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from iesenv.case.network import Network
from iesenv.compiled import is_kernel
from iesenv.errors import suggest
from iesenv.physics import Period
from iesenv.read_only import Shared

if TYPE_CHECKING:
    from iesenv.hazards import Hazard, Scenario

#: The observation shows durations as a share of this many hours, and counts as a share of COUNT.
HOURS = 48.0
COUNT = 10.0
#: The names of the kernels that `Mechanism` and `Rule` describe.
_STEP_HOOKS = ("prepare", "arrange", "limit", "conclude", "enter", "observe")
_ACTION_HOOKS = ("from_box", "from_choices", "mask")
#: The likeness from which a name counts as a misspelling: one wrong letter in five.
_NEARLY_THE_SAME = 0.8


class Phase(IntEnum):
    PREPARE = 0
    EVENT = 1
    DEGRADED = 2
    RESTORE = 3
    RECOVERED = 4


def _check_hook(cls: Any, name: str, member: Any) -> None:
    """Every static method must be a compiled hook, and no other name nearly that of a hook."""
    place = f"{cls.__name__}.{name}"
    is_static = isinstance(member, staticmethod)
    if name in cls.KERNEL_HOOKS:
        if not (is_static and is_kernel(member.__func__)):
            raise TypeError(f"{place}: is a compiled hook. Put @staticmethod and @kernel above it.")
    elif is_static:
        raise TypeError(f"{place}: is no hook. {suggest(name, cls.KERNEL_HOOKS)}")
    else:
        inherited = {known for base in cls.__bases__ for known in dir(base)}
        hooks = inherited.union(cls.KERNEL_HOOKS)
        if name not in hooks and difflib.get_close_matches(name, hooks, cutoff=_NEARLY_THE_SAME):
            raise TypeError(f"{place}: is no hook. {suggest(name, hooks)}")


class Mechanism(Shared):
    """Something that happens in a step, with its state and its entries in the observation.

    The step's part is compiled. It is given as static methods under `@kernel`, with any of the
    names below. They get bundles: `s` holds all mechanisms' `constants`, and `e` their `state` in
    this episode.

    prepare(s, e)                First: clear `e.ready` for each usable part that cannot work.
    arrange(s, e)                Before the dispatch: decide `e.energised`.
    limit(s, e)                  Then: narrow `e.lp.lower` and `e.lp.upper`, or change `e.lp.cost`.
    conclude(s, e)               After it: read `e.x`, update its state, and write to `e.report`.
    enter(s, e)                  When the next hour `e.t` begins.
    observe(s, e, out)           Write its entries, each from 0 to 1, from `s.seen.GROUP` on.

    Only `conclude` and `enter` may change its state. The same file states it as constraints, for
    the baselines.
    """

    #: The names that its kernels may have.
    KERNEL_HOOKS: ClassVar[tuple[str, ...]] = _STEP_HOOKS

    def __init_subclass__(cls) -> None:
        """Refuse a misspelt hook, which would never be called."""
        super().__init_subclass__()
        if cls.__module__ == __name__:  # `Rule` declares hooks of its own
            return
        for name, member in vars(cls).items():
            if not name.startswith("_"):
                _check_hook(cls, name, member)

    def __init__(self, network: Network) -> None:
        self.network = network
        self.case = network.case

    def constants(self, period: Period) -> dict[str, Any]:
        """The numbers and arrays that its kernels read from `s`."""
        return {}

    def state(self) -> dict[str, Any]:
        """The numbers and arrays that it keeps in `e`, as they are before any episode."""
        return {}

    def begin(self, e: Any, scenario: "Scenario") -> None:
        """Write how a scenario begins into `e`."""

    def foresee(self, e: Any, scenario: "Scenario") -> None:
        """Write what it needs of a scenario's future into `e`. That may be replaced at any step."""

    def observed(self) -> dict[str, list[str]]:
        """The names of its entries in the observation, by group."""
        return {}


class Rule(Mechanism, ABC):
    """A mechanism that is a control, and so has entries in the action.

    It has three more kernels. `c`, which is also `e.command`, has an array under each rule's name.

    from_box(s, c, values)       Write its entry of the command from its part of a box action.
    from_choices(s, c, picks)    The same from a discrete action. All zeros must be passive in both.
    mask(s, e, allowed)          Mark the discrete choices that can have an effect, one row each.
    """

    KERNEL_HOOKS = _STEP_HOOKS + _ACTION_HOOKS
    #: Its name in `controls`, in `Command` and in a dict action.
    name: ClassVar[str]
    #: Whether `info` has its `reported` entries even while it is not among the controls.
    always_reports: ClassVar[bool] = True

    def offered(self, hazard: "Hazard") -> bool:
        """Whether an environment has this control by default."""
        return True

    @abstractmethod
    def acts_on(self) -> np.ndarray:
        """The parts that its entries of a box action are for, in order. Each may have several."""

    def chooses_for(self) -> np.ndarray:
        """The same for a discrete action."""
        return self.acts_on()

    @abstractmethod
    def passive(self) -> np.ndarray:
        """Its entry of the passive operator's command."""

    @abstractmethod
    def to_box(self, wanted: np.ndarray) -> np.ndarray:
        """Its part of the box action that gives this entry of a command."""

    @abstractmethod
    def choices(self, crews: int) -> tuple[int, int]:
        """How many entries of a discrete action it has, and how many choices each has."""

    @abstractmethod
    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        """Its part of the discrete action that is nearest to this entry of a command."""

    def reported(self) -> dict[str, np.ndarray]:
        """Its entries in `info`, as zeros. Each lies in `e.report` from `s.told.KEY` on."""
        return {}
