"""The MILP with only the operator's information, planning again as news arrives."""

from iesenv_baselines.rolling import Rolling as agent

__all__ = ["agent"]
