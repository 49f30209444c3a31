"""An operator's rule: close ties, charge before the storm, repair by load regained per hour."""

from iesenv_agents.rules.priority import Priority

agent = Priority
