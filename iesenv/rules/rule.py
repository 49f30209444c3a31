"""The base classes of all that acts in a step: `Mechanism`, and `Rule` for one with an action."""

import difflib
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from iesenv.case import Case
from iesenv.case.network import Network
from iesenv.compiled import is_kernel
from iesenv.errors import suggest
from iesenv.hazards import Hazard, Scenario
from iesenv.physics import Period
from iesenv.read_only import Shared
from iesenv.rules.bundles import Episode
from iesenv.rules.needs import Need

#: The observation shows durations as a share of this many hours, and counts as a share of COUNT.
HOURS = 48.0
COUNT = 10.0
#: Less than so many units of power, as in `Constants.unit_mw`, is the solver's rounding.
NEGLIGIBLE_POWER = 1e-9
#: The names of the kernels that `Mechanism` and `Rule` describe.
_STEP_HOOKS = ("prepare", "arrange", "limit", "conclude", "enter", "observe")
_ACTION_HOOKS = ("from_box", "from_choices", "mask")
#: The likeness from which a name counts as a misspelling: one wrong letter in five.
_NEARLY_THE_SAME = 0.8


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

    To add one, subclass this and list it in `catalog.MECHANISMS`. If the agent controls it,
    subclass `Rule` instead. `drops.py` is a short example.

    **Data.** One instance serves all environments of a case, so it keeps no state itself. Its
    methods give the values of its fields. Declare each with one line in `rules/bundles.py`:

        What this method gives    is declared in        and a kernel reads it as
        constants()               Constants             constants.NAME
        state()                   Episode               episode.NAME
        observed()                ObservationOffsets    constants.seen.GROUP

    Every case has every field. Where a case does not use the mechanism, give empty arrays and empty
    groups: its loops then do nothing, and the released observations keep their size.

    **Hooks.** Its part of the step is compiled. Give any of these as methods under `@staticmethod`
    and `@kernel`. They run in this order, each for all mechanisms in the catalog's order:

        prepare(constants, episode)
            Clear `episode.ready` for each part that cannot work in this hour.
        arrange(constants, episode)
            Decide `episode.energised`. Only the switching does.
        limit(constants, episode)
            Narrow `episode.lp.lower` and `episode.lp.upper`, or change `episode.lp.cost`, in which
            the most valuable load is worth 1. The dispatch follows.
        conclude(constants, episode)
            Read the dispatch `episode.x`, and update its state. To charge for something, add to
            `episode.report[constants.told.cost]`.
        enter(constants, episode)
            Begin hour `episode.t`, which may be the first.
        observe(constants, episode, out)
            Write its entries, each from 0 to 1, from `out[constants.seen.GROUP]` on. Those that
            it leaves are 0.

    Only `conclude` and `enter` may change its state: the others can run several times for one hour.
    A step that HiGHS dispatches resolves the switching itself, and does not rely on `arrange`.

    A kernel is plain loops over numbers. It can index an array from 0, slice it and take its `len`,
    but cannot make one. To debug it, set NUMBA_DISABLE_JIT=1, or IESENV_CHECKED=1 to check indices.

    **Constraints.** If it only narrows the dispatch, the baselines' bounds stay valid. If it allows
    something new they do not: state it as constraints in the same module, and add them in
    `operation.py`. `tests/rules/test_rules.py` holds the two forms against each other. If its state
    links one hour to the next, say so in `needs`. Hindsight and `rolling` then search accordingly,
    and a study that cannot model it refuses the case.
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

    @classmethod
    def needs(cls, case: Case) -> dict[str, Need]:
        """What planners must model for this case, by the name of the option that asks for it."""
        return {}

    def constants(self, period: Period) -> dict[str, Any]:
        """The numbers and arrays that its kernels read: its fields of `Constants`."""
        return {}

    def state(self) -> dict[str, Any]:
        """Its fields of `Episode`, as they are before any scenario. Their shapes never change."""
        return {}

    def begin(self, episode: Episode, scenario: Scenario) -> None:
        """Write the state in which a scenario begins."""

    def foresee(self, episode: Episode, scenario: Scenario) -> None:
        """Write what it needs of a scenario's future. That may be replaced at any step."""

    def observed(self) -> dict[str, list[str]]:
        """The names of its entries in the observation, by group."""
        return {}


class Rule(Mechanism, ABC):
    """A mechanism that is a control, and so has entries in the action.

    To add one, do all that `Mechanism` describes, and:

    1. Give it a `name`, and list it last in `catalog.RULES`. `coupling.py` is a short example.
    2. Declare an array of that name in `bundles.StepCommand`. It holds what the operator asks for,
       as `passive` shapes it. The step's hooks read it as `episode.command.NAME`.
    3. Declare each key of `reported`, if it has any, in `bundles.ReportOffsets`.
    4. Write the abstract methods, which turn a command into an action, and three more hooks:

        from_box(constants, command, values)
            Write `command.NAME` from its part of a box action, whose entries are from −1 to 1.
        from_choices(constants, command, picks)
            The same from its part of a discrete action, whose choices come as floats.
        mask(constants, episode, allowed)
            Set `allowed[entry * choices + choice]` for each choice that can have an effect.

    In both kinds of action, all zeros must give the passive command. The rule gets all zeros while
    it is not among an environment's controls. The released environments must keep their actions,
    so `offered` must be false for them.
    """

    KERNEL_HOOKS = _STEP_HOOKS + _ACTION_HOOKS
    #: Its name in `controls`, in `Command` and in a dict action.
    name: ClassVar[str]
    #: Whether `info` has its `reported` entries even while it is not among the controls.
    always_reports: ClassVar[bool] = True

    def offered(self, hazard: Hazard) -> bool:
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
        """How many entries of a discrete action it has, and how many choices each has.

        `crews` is the number of repair crews in the environment.
        """

    @abstractmethod
    def to_choices(self, wanted: np.ndarray, entries: int) -> np.ndarray:
        """Its part of the discrete action that is nearest to this entry of a command."""

    def reported(self) -> dict[str, np.ndarray]:
        """Its arrays in `info`, as zeros. Each lies in `episode.report` at `constants.told.KEY`."""
        return {}
