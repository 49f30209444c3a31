"""Hardens against a rule-of-thumb attacker, one branch at a time, and then acts as `priority`."""

from iesenv_agents.rules.greedy import Greedy

agent = Greedy
