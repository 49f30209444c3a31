"""A rule for a black start: grow towards supply and value, and pick up only what can be kept."""

from iesenv_agents.rules.sequence import SequenceRule

agent = SequenceRule
