"""The defender-attacker-defender model of Wu, Gu, Liu and Jin (2023), by their equation numbers.

    min over plans h (4)   max over attacks u (5)   min over dispatches z (6-48)   cost(z)       (3)

Column-and-constraint generation solves it with three problems:

    the master (57, 58)     `master`, below
    the attacker (50)       `iesenv.attacker.search`, over an `AttackSet` (5, or 59 for N-K)
    the operator (51)       `operator`, below. The attacker prices attacks with it too, so its
                            constraints stand in `iesenv.attacker.formulation`.

The paper's master holds a copy z_w of the operator's problem for each attack w found so far. Here
each w is priced once instead, and the master keeps only that figure:

    minimise    σ                                                                            (57)
    subject to  Σ_b price_b·h_b ≤ budget                                                      (4)
                σ ≥ cost_w·(1 − Σ_{b in w} h_b)     for each attack w                        (58)

So w counts in full unless the plan hardens one of its branches. What is left of w then is another
attack, which joins the master when it matters.
"""

import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from iesenv.attacker.formulation import formulate_operator
from iesenv.attacker.sets import Attack, branch_names
from iesenv.case.network import Network
from iesenv.engine.course import Outlook
from iesenv.engine.planned import solve_dispatch
from iesenv.model import Model, Variables
from iesenv.rules import hardening, storage

#: The reward for a stored MWh, as a share of the model's scale: small enough only to break ties.
_STORAGE_REWARD = 1e-6
#: The stores' levels serve only a picture, so their dispatch gets no more than these seconds.
_LEVELS_SECONDS = 5


class Defences(NamedTuple):
    """What the defender can choose from, and can spend."""

    network: Network
    #: What hardening each branch takes from the budget.
    prices: np.ndarray
    budget: float
    #: The branches that can be attacked, and that the budget can pay for.
    useful: np.ndarray


class Master(NamedTuple):
    """The model, and its variables."""

    model: Model
    #: h, for each branch.
    hardened: Variables
    #: σ, as a share of the costliest attack's cost. So the model suits a case of any size.
    worst_share: Variables


def master(defences: Defences, costs: Mapping[Attack, float]) -> Master:
    """The plan whose worst case among these attacks costs least. No plan does better than that."""
    network = defences.network
    harmful = {attack: cost for attack, cost in costs.items() if cost > 0}
    cost = np.array(list(harmful.values()))
    highest = float(cost.max(initial=0))
    labels = list(enumerate("+".join(branch_names(network, attack)) for attack in harmful))

    model = Model(scale=highest or 1.0)
    hardened = hardening.within_budget(
        model, network, defences.prices, defences.budget, defences.useful
    )
    worst_share = model.variables(
        "worst_share", doc="The worst case's cost, as a share of the costliest attack's (57)"
    )
    model.minimise(highest * worst_share)
    # Equation 58, divided by cost_w.
    stopped = hardened @ incidence(network, list(harmful)).T
    model.require(
        "stopped_or_borne",
        stopped + highest / cost * worst_share >= 1,
        labels,
        doc="The worst case covers each attack, unless one of its branches is hardened (58)",
    )
    return Master(model, hardened, worst_share)


def master_below(defences: Defences, costs: Mapping[Attack, float], level: float) -> Master:
    """The same model as the question whether σ can be below a level, which is faster to answer.

    The cheaper attacks then cannot bind, and none of the others may be borne. That leaves a hitting
    set: harden a branch of each. Its goal, the least price, only guides the solver.
    """
    costly = {attack: cost for attack, cost in costs.items() if cost >= level}
    problem = master(defences, costly)
    problem.model.fix(problem.worst_share, 0)
    problem.model.minimise(problem.model.scale * problem.hardened * defences.prices)
    return problem


def operator(outlook: Outlook, energised: np.ndarray) -> Model:
    """The day under one attack. Which parts are energised follows from equations 6-12."""
    model, hours = formulate_operator(outlook, energised)  # equations 2 and 13-47
    storage.one_direction(model, hours)  # equation 48
    return model


def fullest_stores(outlook: Outlook, energised: np.ndarray) -> np.ndarray | None:
    """The stores' levels in that day. Of equally cheap dispatches, the one that keeps most."""
    model, hours = formulate_operator(outlook, energised)
    model.minimise(-_STORAGE_REWARD * model.scale * hours.stored)
    found = solve_dispatch(model, hours, deadline=time.monotonic() + _LEVELS_SECONDS)
    return hours.stored.value(found.x) if len(found.x) else None


def incidence(network: Network, attacks: list[Attack]) -> np.ndarray:
    """The attacks as rows of 0 and 1 over the branches: the paper's û_w."""
    rows = np.zeros((len(attacks), len(network.case.branches)))
    for row, attack in zip(rows, attacks, strict=True):
        row[list(attack)] = 1
    return rows
