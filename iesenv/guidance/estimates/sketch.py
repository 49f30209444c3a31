"""Moved to `tree_model`."""  # ALIAS

from iesenv.guidance.estimates.tree_model import LEVELS  # ALIAS

__all__ = ["LEVELS"]  # ALIAS
