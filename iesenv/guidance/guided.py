"""The guided view: a few choices, which the estimates turn into an action of the box view."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from iesenv.case import CARRIERS
from iesenv.case.network import Network
from iesenv.engine.observation import consecutive
from iesenv.engine.system import System
from iesenv.env.actions import BoxView, Command, View, whole_numbers
from iesenv.errors import InputError
from iesenv.guidance.estimates.advisor import Advice, Advisor, advisor_for, shortlist_places
from iesenv.guidance.estimates.rationer import Orders, Rationer, Shortfall, has_plan
from iesenv.guidance.estimates.shortage_plan import ASKED, PLANNED
from iesenv.guidance.estimates.tree_model import LEVELS
from iesenv.guidance.shedding import expected_cuts
from iesenv.hazards import Hazard
from iesenv.hazards.phase import Phase
from iesenv.rules.bundles import Episode
from iesenv.rules.fleet import Fleet
from iesenv.rules.rule import COUNT, Rule

#: The choices of topology.
TOPOLOGIES = ("normal", "with_ties", "balanced")
#: Under `rationing`, how many times as long as seems needed a store is to last, by choice.
#: Choice 0 leaves a store automatic, and a carrier without cuts.
LASTING = np.array([1, 0.5, 0.75, 1, 4 / 3, 2])
#: Under `agreement`, by choice: the factors on the forecast demand and on the warned risk of
#: further damage, for whose shedding reductions are agreed. Choice 0 is none.
MARGINS = np.array([1, 0.96, 1.04, 1, 1, 1])
RISKS = np.array([0, 0, 0, 0, 1, 2])
#: The choice of agreement that hedges at the warned risk.
HEDGED = RISKS.tolist().index(1)
#: The choice of `LASTING` and of `MARGINS` that takes the estimate as it is.
_AS_NEEDED = 3
#: The controls whose entries are for no single part, and those with an entry for each carrier.
_FOR_NO_PART = ("switching", "repair", "hardening")
_BY_CARRIER = ("rationing", "agreement")
#: Counts are read from the observation to so many digits, which undoes its single precision.
_COUNT_DIGITS = 3

#: By control: the choices, with a row for each observation.
Picks = dict[str, np.ndarray]


def guided_shapes(network: Network, hazard: Hazard) -> dict[str, tuple[int, int]]:
    """For each control that the view can have: its entries, and the choices of each."""
    case = network.case
    branches = len(network.ends)
    carriers = len(set(network.carrier[network.loads]))
    return {
        "switching": (min(len(network.switches), 1), len(TOPOLOGIES)),
        "storage": (sum(store.has_set_point for store in case.storages), 1 + LEVELS),
        "coupling": (len(case.converters) if has_plan(network) else 0, len(ASKED)),
        "repair": (min(hazard.crews, len(network.assets)), 1 + shortlist_places(hazard.crews)),
        "hardening": (min(math.ceil(hazard.hardening_budget), branches), 1 + branches),
        "rationing": (carriers, len(LASTING)),
        "fleet": Fleet(network).choices(hazard.crews),
        "agreement": (carriers if case.notice else 0, len(MARGINS)),
    }


class GuidedSpace(spaces.MultiDiscrete):
    """A class of its own, so that a saved model tells which view it was trained in."""


class GuidedView(View):
    """One choice of topology, one for each store and crew, and one for each branch to be hardened.

    A time-coupled or rationing case adds one for each converter, carrier and mobile generator.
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
        sizes = {name: entries for name, (entries, _) in shapes.items() if entries}
        offered = [name for name in controls if name in sizes]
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
        self.layout = consecutive({name: sizes[name] for name in offered})
        self.counts = np.concatenate([np.full(*shapes[name]) for name in self.layout])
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
        layout = self.layout
        if "rationing" in layout:
            action[layout["rationing"]] = _AS_NEEDED
            if "storage" in layout:
                action[layout["storage"]] = _AS_NEEDED
        if "agreement" in layout:
            action[layout["agreement"]] = _AS_NEEDED
        if "coupling" in layout:
            action[layout["coupling"].start + self.system.constants.units.converter] = PLANNED
        return action

    @property
    def advisor(self) -> Advisor:
        return advisor_for(self.system, self.crews, self.switching)

    def describe_entries(self, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
        """For a graph: the part of each entry for a rule or -1, and its choice in `as_planned`."""
        usual = self.as_planned[self.layout[rule.name]]
        if rule.name in _FOR_NO_PART:
            return np.full(len(usual), -1), usual
        parts = rule.chooses_for()
        if rule.name in _BY_CARRIER:  # a carrier's first load stands for it
            _, first_of_carrier = np.unique(self.network.carrier[parts], return_index=True)
            parts = parts[first_of_carrier]
        return parts, usual

    def flat(self, action: Any, rows: int | None = None) -> np.ndarray:
        return whole_numbers(super().flat(action, rows), self.counts)

    def lowered(self, actions: Any, observations: np.ndarray) -> np.ndarray:
        """The box actions for rows of choices, each after its flat observation."""
        choices = self.flat(actions, len(observations)).astype(np.intp)
        picks = {name: choices[:, entries] for name, entries in self.layout.items()}
        advice = self.advisor.advise(observations)
        rows = np.arange(len(choices))
        box = np.zeros((len(rows), self.box.size))
        entries_of = {name: box[:, entries] for name, entries in self.box.layout.items()}

        topology = picks["switching"][:, 0] if "switching" in picks else TOPOLOGIES.index("normal")
        closed = self.topologies(advice)[rows, topology]
        if "switching" in picks:
            entries_of["switching"][:] = np.where(closed[:, self.network.switches], 1, -1)
        for name, shares in self._shares(advice.observations, closed, picks).items():
            if name == "rationing":
                entries_of[name][:] = shares
            else:
                _write_set_points(entries_of[name], shares)
        if "repair" in picks:
            no_job = np.full((len(rows), 1), -1)
            asset_by_choice = np.hstack([no_job, advice.shortlist])
            _write_priorities(entries_of["repair"], asset_by_choice[rows[:, None], picks["repair"]])
        if "hardening" in picks:
            _write_priorities(entries_of["hardening"], picks["hardening"] - 1)
        if "fleet" in picks:
            self._send_generators(entries_of["fleet"], picks["fleet"])
        if "agreement" in picks:  # last, as it rests on the rest of the action
            for row in rows:
                self._agree(box[row], observations[row], picks["agreement"][row])
        return box

    def _send_generators(self, entries: np.ndarray, choices: np.ndarray) -> None:
        """Choice 1 + k sends a generator to its hook-up k, if it has so many."""
        first_hookup = self.system.constants.routes.first
        hookups = first_hookup[:-1] + choices - 1
        sent = (choices > 0) & (hookups < first_hookup[1:])
        rows, _ = np.nonzero(sent)
        entries[rows, hookups[sent]] = 1

    def _agree(self, action: np.ndarray, observation: np.ndarray, by_carrier: np.ndarray) -> None:
        """Add to one box action the reductions for the shedding that each choice expects."""
        _, entry_of_load = np.unique(self.network.carrier[self.network.loads], return_inverse=True)
        choices = by_carrier[entry_of_load]
        agrees = choices > 0
        for risk in np.unique(RISKS[choices[agrees]]):
            command = self.box.decode(action)
            cuts = expected_cuts(self.system, observation, command, MARGINS[choices], risk)
            at_this_risk = agrees & (RISKS[choices] == risk)
            action[self.box.layout["agreement"]] += np.where(at_this_risk, cuts, 0.0)

    def _shares(
        self, observations: np.ndarray, closed: np.ndarray, picks: Picks
    ) -> dict[str, np.ndarray]:
        """The set-points of the stores and the converters, and the loads' cuts, where picked."""
        settable = self.system.constants.settable
        by_store = np.zeros((len(closed), len(self.network.case.storages)), dtype=np.intp)
        by_store[:, settable] = picks.get("storage", 0)
        shares = {}
        if picks.keys() & {"rationing", "coupling"}:
            orders = self._planned_orders(observations, closed, picks, by_store)
            shares["rationing"] = orders.rationing
            shares["coupling"] = orders.coupling
            shares["storage"] = orders.storage[:, settable]
        if "storage" in picks and "rationing" not in picks:  # then a store's choice is a level
            shares["storage"] = self.advisor.set_points(observations, closed, by_store)[:, settable]
        return {name: shares[name] for name in shares if name in picks}

    def _planned_orders(
        self, observations: np.ndarray, closed: np.ndarray, picks: Picks, by_store: np.ndarray
    ) -> Orders:
        """What the plan for a shortage commands. A carrier or store with choice 0 is left alone."""
        assert self._rationer
        network = self.network
        load_carrier = network.carrier[network.loads]
        by_carrier = np.zeros((len(closed), len(CARRIERS)), dtype=np.intp)
        by_carrier[:, np.unique(load_carrier)] = picks.get("rationing", 0)
        lasting = LASTING[by_carrier[:, network.carrier[network.storages]]]
        if "rationing" in picks:
            lasting *= LASTING[by_store]
        asked = np.zeros((len(closed), len(network.case.converters)), dtype=np.intp)
        asked[:] = picks.get("coupling", 0)
        orders = self._rationer.orders(self.advisor, observations, closed, lasting, asked)
        return Orders(
            rationing=np.where(by_carrier[:, load_carrier] > 0, orders.rationing, 0.0),
            coupling=orders.coupling,
            storage=np.where(by_store > 0, orders.storage, np.nan),
        )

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
        box_actions = self.lowered(self.flat(action)[None], observation[None])
        return self.box.decode(box_actions[0])

    def masks(self, episodes: Sequence[Episode]) -> np.ndarray:
        observations = np.array([episode.observation for episode in episodes])
        resources = observations[:, self.system.observer.layout["resources"]]
        free_crews, budget = (COUNT * resources.T).round(_COUNT_DIGITS)
        allowed = []
        for name, entries in self.layout.items():
            count = entries.stop - entries.start
            # By episode, entry and choice. Choice 0 is always allowed.
            mask = np.ones((len(episodes), count, self.counts[entries.start]), dtype=bool)
            if name == "repair":
                listed = self.advisor.advise(observations).shortlist >= 0
                has_crew = np.arange(count) < free_crews[:, None]
                mask[..., 1:] = listed[:, None, :] & has_crew[:, :, None]
            elif name == "hardening":
                mask[..., 1:] = self._can_be_hardened(observations, budget)[:, None, :]
            allowed.append(mask.reshape(len(episodes), -1))
        return np.hstack(allowed)

    def _can_be_hardened(self, observations: np.ndarray, budget: np.ndarray) -> np.ndarray:
        """By observation and branch."""
        layout = self.system.observer.layout
        first = layout["hardened"].start + self.system.constants.first_branch_asset
        exposed = observations[:, first : first + len(self.network.ends)] == 0
        in_time = observations[:, layout["phase"].start + Phase.PREPARE] > 0
        return exposed & (in_time & (budget > 0))[:, None]

    def encode(self, command: Command) -> Any:
        if not np.array_equal(self.box.encode(command), self.box.encode(self.passive)):
            raise InputError(
                "actions: the guided view cannot express a plan or a rule's command. Make the "
                "environment with actions='box'."
            )
        return np.zeros(self.size, dtype=np.int64)


def _write_set_points(entries: np.ndarray, shares: np.ndarray) -> None:
    """A box action has two entries for a device: whether it has a set-point, and that share."""
    automatic = np.isnan(shares)
    entries[:, ::2] = ~automatic
    entries[:, 1::2] = np.where(automatic, 0, shares)


def _write_priorities(priorities: np.ndarray, picks: np.ndarray) -> None:
    """Give each row's picks falling priorities. -1 is no pick."""
    turns = picks.shape[1]
    for turn in reversed(range(turns)):
        rows = np.flatnonzero(picks[:, turn] >= 0)
        priorities[rows, picks[rows, turn]] = 1 - turn / turns
