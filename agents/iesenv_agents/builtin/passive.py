"""Normal topology, automatic dispatch, repairs in order of failure: a score of 0."""

from iesenv.analysis.evaluation import passive as agent

__all__ = ["agent"]
