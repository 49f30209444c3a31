"""The one runner behind every study over many scenarios, from one core to a cluster."""

from iesenv.analysis.batch.job import BatchError
from iesenv.analysis.batch.runner import Runner
from iesenv.analysis.batch.workers import stop_workers

__all__ = ["BatchError", "Runner", "stop_workers"]
