"""Sequential restoration after a blackout (Chen, Lou and Guo, 2019)."""

from iesenv_baselines.restoration.results import Restoration
from iesenv_baselines.restoration.study import restore
from iesenv_baselines.restoration.uncertainty import Uncertainty

__all__ = ["Restoration", "Uncertainty", "restore"]
