"""Plans again as news arrives: by a MILP, or in a case with states by a local search over LPs."""

from iesenv_baselines.rolling.planner import Rolling as agent

__all__ = ["agent"]
