"""The planner that has only the operator's information, and plans again as news arrives."""

from iesenv_baselines.rolling.planner import Rolling

__all__ = ["Rolling"]
