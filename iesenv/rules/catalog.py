"""Every rule. Their order is that of the action's entries, and of their work within a step."""

from iesenv.case import Case
from iesenv.errors import InputError
from iesenv.rules import (
    agreement,
    coupling,
    crews,
    drops,
    fleet,
    hardening,
    pickup,
    pressures,
    rationing,
    relighting,
    storage,
    switching,
    trades,
    units,
)
from iesenv.rules.needs import Need
from iesenv.rules.rule import Mechanism, Rule

#: A new rule goes last, so that the entries of the released actions stay where they are.
RULES: tuple[type[Rule], ...] = (
    switching.Switching,
    storage.Stores,
    coupling.Coupling,
    crews.Crews,
    hardening.Hardener,
    pickup.Pickup,
    rationing.LoadCuts,
    fleet.Fleet,
    agreement.Agreements,
)
CONTROLS = tuple(rule.name for rule in RULES)
#: What has no action of its own. It works after the rules.
MECHANISMS: tuple[type[Mechanism], ...] = (
    units.UnitStates,
    trades.Trades,
    relighting.Relighting,
    drops.Drops,
    pressures.Pressures,
)


def needs_by_option(case: Case) -> dict[str, Need]:
    """What each option that this case uses asks of a planner."""
    needs: dict[str, Need] = {}
    for mechanism in (*RULES, *MECHANISMS):
        needs |= mechanism.needs(case)
    return needs


def require_support(case: Case, study: str, supported: Need = Need.NOTHING) -> Case:
    """The case, if a study that meets these needs can model it. Raises InputError otherwise."""
    beyond = [option for option, need in needs_by_option(case).items() if need not in supported]
    if beyond:
        raise InputError(
            f"case '{case.name}': has {', '.join(beyond)}, which {study} cannot model. "
            "Give a case without."
        )
    return case
