"""Reading one element of the circuit in the engine."""

import math
import re
from collections.abc import Iterator

import numpy as np

from iesenv.importers.dss_engine import Engine

ROOT_3 = math.sqrt(3)
#: The nodes of a bus that are phases. Node 0 is the earth, and the others are neutrals.
PHASES = (1, 2, 3)
SERIES = ("line", "reactor", "capacitor")
TRANSFORMERS = ("transformer", "autotrans")


class Element:
    """The engine's active element. It can be read until another is chosen."""

    def __init__(self, engine: Engine, kind: str, name: str) -> None:
        self.api = engine.activate(f"{kind}.{name}")
        self.kind = kind
        self.name = name
        self.id = f"{kind}-{name}"
        self.phases: int = self.api.NumPhases
        self.buses: list[str] = [bus.partition(".")[0] for bus in self.api.BusNames]

    def text(self, key: str) -> str:
        return str(self.api.Properties(key).Val).lower()

    def numbers(self, key: str) -> list[float]:
        return [float(part) for part in self.text(key).strip("[]() ").replace(",", " ").split()]

    def number(self, key: str) -> float:
        return self.numbers(key)[0]

    def nodes(self) -> np.ndarray:
        """The node of each conductor, by terminal. The element must be enabled."""
        return np.reshape(self.api.NodeOrder, (len(self.buses), -1))

    def admittance(self) -> np.ndarray:
        """The matrix in siemens with which OpenDSS solves, over all terminals' conductors."""
        size = len(self.buses) * self.api.NumConductors
        return np.array(self.api.Yprim).view(complex).reshape(size, size)

    def open_phases(self) -> np.ndarray:
        """Whether each phase is open, by terminal."""
        found = np.full((len(self.buses), self.phases), not self.api.Enabled)
        for terminal, row in enumerate(found, 1):
            if self.api.IsOpen(terminal, 0):
                row |= [self.api.IsOpen(terminal, phase + 1) for phase in range(self.phases)]
        return found

    def drawn_mva(self) -> complex:
        """What the element takes from the network in the present solution."""
        return complex(np.array(self.api.Powers).view(complex).sum()) / 1000

    def meets_neutral(self, winding: int) -> bool:
        if self.phases > 1:
            return bool(re.findall(r"\w+", self.text("conns"))[winding] != "delta")
        ends = self.api.BusNames[winding].split(".")[1:3]
        return sum(node in ("1", "2", "3") for node in ends) < 2

    def winding_kv(self) -> list[float]:
        """Each winding's rating between two phases. A single phase may be rated to the neutral."""
        ratings = self.numbers("kvs")
        if self.phases > 1:
            return ratings
        return [kv * (ROOT_3 if self.meets_neutral(at) else 1) for at, kv in enumerate(ratings)]


def elements(engine: Engine, *kinds: str) -> Iterator[Element]:
    """The elements of these classes, in the order of their definition."""
    for full_name in engine.circuit.AllElementNames:
        kind, _, name = full_name.partition(".")
        if kind.lower() in kinds:
            yield Element(engine, kind.lower(), name)
