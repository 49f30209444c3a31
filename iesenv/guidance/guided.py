"""The guided view: a few choices, which the estimates turn into an action of the box view."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from iesenv.case import CARRIERS
from iesenv.case.network import Network
from iesenv.compiled import Bundle
from iesenv.engine.observation import consecutive
from iesenv.engine.system import System
from iesenv.env.actions import BoxView, Command, View, whole_numbers
from iesenv.errors import InputError
from iesenv.guidance.estimates.advisor import Advice, Advisor, advisor_for, shortlist_places
from iesenv.guidance.estimates.rationer import Rationer, Shortfall, has_plan
from iesenv.guidance.estimates.scarcity import ASKED
from iesenv.guidance.estimates.sketch import LEVELS
from iesenv.guidance.shedding import expected_cuts
from iesenv.hazards import Hazard
from iesenv.rules.fleet import Fleet
from iesenv.rules.rule import COUNT, Phase

#: The choices of topology.
TOPOLOGIES = ("normal", "with_ties", "balanced")
#: Under `rationing`, how many times as long as seems needed a store is to last, by choice.
#: Choice 0 leaves a store automatic, and a carrier without cuts.
LASTING = np.array([1, 0.5, 0.75, 1, 4 / 3, 2])
#: Under `agreement`, by choice: the factors on the forecast demand and on the warned risk of
#: further damage, for whose shedding reductions are agreed. Choice 0 is none.
MARGINS = np.array([1, 0.96, 1.04, 1, 1, 1])
RISKS = np.array([0, 0, 0, 0, 1, 2])
_AS_NEEDED = 3
_PLANNED = ASKED.index("planned")


def guided_shapes(network: Network, hazard: Hazard) -> dict[str, tuple[int, int]]:
    """For each control that the view can have: its entries, and the choices of each."""
    branches = len(network.ends)
    case = network.case
    carriers = len(set(network.carrier[network.loads]))
    return {
        "switching": (min(len(network.switches), 1), len(TOPOLOGIES)),
        "storage": (sum(store.has_set_point for store in network.case.storages), 1 + LEVELS),
        "coupling": (len(case.converters) * has_plan(network), len(ASKED)),
        "repair": (min(hazard.crews, len(network.assets)), 1 + shortlist_places(hazard.crews)),
        "hardening": (min(math.ceil(hazard.hardening_budget), branches), 1 + branches),
        "rationing": (carriers, len(LASTING)),
        "fleet": Fleet(network).choices(hazard.crews),
        "agreement": (carriers * bool(case.notice), len(MARGINS)),
    }


class GuidedSpace(spaces.MultiDiscrete):
    """A class of its own, so that a saved model tells which view it was trained in."""


class GuidedView(View):
    """One choice of topology, one for each store and crew, and one for each branch to be hardened.

    A case with states or rationing also has one for each converter, carrier and mobile generator.
    One with a notice has one for each carrier's agreements.
    Other controls stay automatic. What a choice does depends on the hour's observation.
    """

    needs_observation = True

    def __init__(self, system: System, controls: Iterable[str], hazard: Hazard) -> None:
        network = system.period.network
        controls = tuple(controls)
        self.crews = hazard.crews
        self.switching = "switching" in controls
        shapes = guided_shapes(network, hazard)
        offered = {name: shapes[name] for name in controls if shapes.get(name, (0,))[0]}
        if not offered:
            raise InputError(
                f"controls: the guided view has nothing for {list(controls)} to act on in case "
                f"'{network.case.name}'. Add a control, or use another view."
            )
        #: The view whose actions these choices stand for.
        self.box = BoxView(system, offered)
        self.system = system
        self.network = network
        self.passive = self.box.passive
        self.layout = consecutive({name: shape[0] for name, shape in offered.items()})
        self.counts = np.concatenate([np.full(*shape) for shape in offered.values()])
        self.size = len(self.counts)
        self.space = GuidedSpace(self.counts)
        self.arrays = self.box.arrays
        plans = has_plan(network) or "rationing" in offered
        self._rationer = Rationer(self.advisor, hazard) if plans else None

    @property
    def as_planned(self) -> np.ndarray:
        """The action that follows the plan for a shortage, and is otherwise passive.

        Converters without a state do better on their own than at the plan's average hour.
        """
        action = np.zeros(self.size, dtype=np.intp)
        at = self.layout
        for control in at.keys() & {"storage", "rationing"} if "rationing" in at else ():
            action[at[control]] = _AS_NEEDED
        if "agreement" in at:
            action[at["agreement"]] = _AS_NEEDED
        if "coupling" in at:
            action[at["coupling"].start + self.system.constants.units.converter] = _PLANNED
        return action

    @property
    def advisor(self) -> Advisor:
        return advisor_for(self.system, self.crews, self.switching)

    def flat(self, action: Any, rows: int | None = None) -> np.ndarray:
        return whole_numbers(super().flat(action, rows), self.counts)

    def lowered(self, actions: Any, observations: np.ndarray) -> np.ndarray:
        """The box actions for rows of choices, each after its flat observation."""
        choices = self.flat(actions, len(observations)).astype(np.intp)
        advice = self.advisor.advise(observations)
        rows = np.arange(len(choices))
        network = self.network
        box = np.zeros((len(rows), self.box.size))
        into = self.box.layout
        picked = {name: choices[:, at] for name, at in self.layout.items()}
        topology = picked["switching"][:, 0] if "switching" in picked else 0
        closed = self.topologies(advice)[rows, topology]
        if "switching" in picked:
            box[:, into["switching"]] = 2 * closed[:, network.switches] - 1
        for name, shares in self._shares(advice.observations, closed, picked).items():
            if name == "rationing":
                box[:, into[name]] = shares
            else:
                box[:, into[name]][:, ::2] = ~np.isnan(shares)
                box[:, into[name]][:, 1::2] = np.where(np.isnan(shares), 0, shares)
        if "repair" in picked:
            listed = np.hstack([np.full((len(rows), 1), -1), advice.shortlist])
            _in_order(box[:, into["repair"]], listed[rows[:, None], picked["repair"]])
        if "hardening" in picked:
            _in_order(box[:, into["hardening"]], picked["hardening"] - 1)
        if "fleet" in picked:
            first = self.system.constants.routes.first
            hookup = first[:-1] + picked["fleet"] - 1
            sent = (picked["fleet"] > 0) & (hookup < first[1:])
            box[np.nonzero(sent)[0], into["fleet"].start + hookup[sent]] = 1
        if "agreement" in picked:
            carrier = np.unique(network.carrier[network.loads], return_inverse=True)[1]
            for action, seen, own in zip(box, observations, picked["agreement"], strict=True):
                for risk in np.unique(RISKS[own[own > 0]]):
                    given = seen, self.box.decode(action), MARGINS[own[carrier]], risk
                    asking = ((own > 0) & (RISKS[own] == risk))[carrier]
                    action[into["agreement"]] += expected_cuts(self.system, *given) * asking
        return box

    def _shares(
        self, observations: np.ndarray, closed: np.ndarray, picked: dict[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        """The set-points of the stores and the converters, and the loads' cuts."""
        network = self.network
        settable = self.system.constants.settable
        found = {}
        stores = np.zeros((len(closed), len(network.case.storages)), dtype=np.intp)
        stores[:, settable] = picked.get("storage", 0)
        if self._rationer and picked.keys() & {"rationing", "coupling"}:
            carriers = np.zeros((len(closed), len(CARRIERS)), dtype=np.intp)
            carriers[:, np.unique(network.carrier[network.loads])] = picked.get("rationing", 0)
            own = LASTING[stores] if "rationing" in picked else 1
            lasting = own * LASTING[carriers[:, network.carrier[network.storages]]]
            asked = np.zeros((len(closed), len(network.case.converters)), dtype=np.intp)
            asked[:] = picked.get("coupling", 0)
            orders = self._rationer.orders(self.advisor, observations, closed, lasting, asked)
            found["coupling"] = orders.coupling
            found["rationing"] = (
                orders.rationing * (carriers > 0)[:, network.carrier[network.loads]]
            )
            found["storage"] = np.where(stores > 0, orders.storage, np.nan)[:, settable]
        if "storage" in picked and "rationing" not in picked:
            found["storage"] = self.advisor.set_points(observations, closed, stores)[:, settable]
        return {name: shares for name, shares in found.items() if name in picked}

    def prospect(self, observations: np.ndarray) -> Shortfall | None:
        """What the plan for a shortage sees, if the case has one."""
        return self._rationer.prospect(self.advisor, observations) if self._rationer else None

    def topologies(self, advice: Advice) -> np.ndarray:
        """By observation and choice, the branches wanted closed."""
        normal = self.network.normally_closed | self.network.hookups
        normal = np.broadcast_to(normal, advice.balanced.shape)
        return np.stack([normal, advice.with_ties, advice.balanced], axis=1)

    def decode(self, action: Any, observation: np.ndarray | None = None) -> Command:
        if observation is None:
            raise InputError("observation: a guided action needs one. Call env.unwrapped.decode.")
        return self.box.decode(self.lowered(self.flat(action)[None], observation[None])[0])

    def masks(self, episodes: Sequence[Bundle]) -> np.ndarray:
        seen = np.array([e.observation for e in episodes])
        at = self.system.observer.layout
        listed = self.advisor.advise(seen).shortlist >= 0
        free, budget = (COUNT * seen[:, at["resources"]].T[:, :, None, None]).round(3)
        first = self.system.constants.first_branch_asset
        exposed = seen[:, at["hardened"]][:, None, first : first + len(self.network.ends)] == 0
        in_time = seen[:, at["phase"].start + Phase.PREPARE, None, None] > 0
        allowed = []
        for name, entries in self.layout.items():
            count = entries.stop - entries.start
            choices = self.counts[entries.start]
            mask = np.ones((len(seen), count, choices), dtype=bool)
            turn = np.arange(count)[:, None]
            if name == "repair":
                mask[..., 1:] = listed[:, None] & (turn < free)
            elif name == "hardening":
                mask[..., 1:] = exposed & in_time & (budget > 0)
            allowed.append(mask.reshape(len(seen), -1))
        return np.hstack(allowed)

    def encode(self, command: Command) -> Any:
        if not np.array_equal(self.box.encode(command), self.box.encode(self.passive)):
            raise InputError(
                "actions: the guided view cannot express a plan or a rule's command. Make the "
                "environment with actions='box'."
            )
        return np.zeros(self.size, dtype=np.int64)


def _in_order(priorities: np.ndarray, picks: np.ndarray) -> None:
    """Give each row's picks falling priorities. -1 is no pick."""
    for turn in reversed(range(picks.shape[1])):
        rows = np.flatnonzero(picks[:, turn] >= 0)
        priorities[rows, picks[rows, turn]] = 1 - turn / picks.shape[1]
