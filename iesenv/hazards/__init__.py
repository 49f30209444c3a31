"""Disasters: scenarios as data, and the hazards that draw them."""

from iesenv.hazards.base import Hazard, load_hazard
from iesenv.hazards.scenario import Damage, Forecast, Scenario, load_scenario, save_scenario

__all__ = [
    "Damage",
    "Forecast",
    "Hazard",
    "Scenario",
    "load_hazard",
    "load_scenario",
    "save_scenario",
]
