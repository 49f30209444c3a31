"""Moved to `advice`."""  # ALIAS

from iesenv.guidance.estimates.advice import JOB_FIGURES, TOTALS  # ALIAS

__all__ = ["JOB_FIGURES", "TOTALS"]  # ALIAS
