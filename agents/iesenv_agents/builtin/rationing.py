"""An operator's rule for scarce fuel: make the stores last until the forecast says it is over."""

from iesenv_agents.rules.rationing import RationingRule

agent = RationingRule
