"""Every rule. Their order is that of the action's entries, and of their work within a step."""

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
