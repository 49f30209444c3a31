"""The bundles of optional mechanisms: units, mobile generators, crews by trade, pressures."""

import numpy as np

from iesenv.compiled import Bundle
from iesenv.compiled.fields import Floats, FloatTable, Ints, IntTable


class Units(Bundle):
    """The converters that have a `unit`. Each array has one entry for each. See `units_of`."""

    #: Its number among all parts, and among the converters.
    parts: Ints
    converter: Ints
    #: MW of throughput: the most, the least while it runs, and the most it rises or falls per hour.
    capacity: Floats
    minimum: Floats
    ramp: Floats
    #: The hours of start-up, without a break, after which it runs.
    start_hours: Ints
    #: The bus that must be live in each hour of start-up, or −1 if none must.
    starts_from: Ints
    #: The LP's columns of its throughput, and of the part of that which counts towards its floor.
    #: Only the step's `Constants` have them. Elsewhere they are −1.
    throughput: Ints
    held: Ints


class Routes(Bundle):
    """The mobile generators. Their hook-ups are numbered generator by generator: `routes_of`."""

    #: The part of each generator, and of each hook-up.
    generators: Ints
    hookups: Ints
    #: Where each generator's hook-ups begin, and in a last entry where all end.
    first: Ints
    #: The hours of a drive, at least 1, from the row's hook-up to the column's. A last row has
    #: those from the depot of the column's generator.
    hours: IntTable

    @property
    def owner(self) -> np.ndarray:
        """The generator of each hook-up."""
        return np.repeat(np.arange(len(self.generators)), np.diff(self.first))

    def hookups_of(self, generator: int) -> slice:
        """The numbers of one generator's hook-ups."""
        return slice(self.first[generator], self.first[generator + 1])


class Roster(Bundle):
    """The crews by trade, and what they mend. It is empty in a case without `crews`."""

    #: By crew: its trade, as an index into `TRADES`, and its speed in km/h.
    trade: Ints
    speed: Floats
    #: By crew: where it is or drives to, in km east and north, and the step from which it is free.
    place: FloatTable
    free_at: Ints
    #: By asset: the trade that mends it, and where it stands, in km east and north.
    needs: Ints
    site: FloatTable


class GasPipes(Bundle):
    """The pipes that follow Weymouth's law. It is empty in a case without `exact_pressures`."""

    #: By pipe: its part, and its two nodes as indices into `pressure`.
    pipes: Ints
    ends: IntTable
    #: By pipe: the LP's column of its flow, and that of its compressor's boost or −1.
    flow: Ints
    boost: Ints
    #: By pipe: the drop in squared pressure for each squared MW.
    resistance: Floats
    #: By node of these pipes: the LP's column of its squared pressure.
    pressure: Ints
