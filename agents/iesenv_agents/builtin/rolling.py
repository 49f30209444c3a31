"""Plans again as news arrives: by a MILP, or in a time-coupled case by a local search over LPs."""

from iesenv_baselines.rolling import Rolling as agent

__all__ = ["agent"]
