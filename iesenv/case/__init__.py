"""The typed data model of an integrated energy system, and its files."""

from iesenv.case.fragility import Curve, Fragility
from iesenv.case.io import bundled_cases, load_case, save_case
from iesenv.case.model import Case, Notice
from iesenv.case.parts import (
    CARRIERS,
    THERMAL,
    Branch,
    Candidate,
    Converter,
    Crew,
    Drive,
    Load,
    Node,
    Part,
    Source,
    Storage,
    Unit,
)

__all__ = [
    "CARRIERS",
    "THERMAL",
    "Branch",
    "Candidate",
    "Case",
    "Converter",
    "Crew",
    "Curve",
    "Drive",
    "Fragility",
    "Load",
    "Node",
    "Notice",
    "Part",
    "Source",
    "Storage",
    "Unit",
    "bundled_cases",
    "load_case",
    "save_case",
]
