"""Every rule. Their order is that of the action's entries, and of their work within a step."""

from iesenv.rules import coupling, crews, hardening, pickup, storage, switching
from iesenv.rules.rule import Rule

#: A new rule goes last, so that the entries of the released actions stay where they are.
RULES: tuple[type[Rule], ...] = (
    switching.Switching,
    storage.Stores,
    coupling.Coupling,
    crews.Crews,
    hardening.Hardener,
    pickup.Pickup,
)
CONTROLS = tuple(rule.name for rule in RULES)
